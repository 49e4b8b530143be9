# Redo the trial's estimates, p-values and intervals without mdesign. README.md describes the files.
# It needs R 3.6 or later, and no package.

most_allocations <- 2000  # for your own model; a design with more is sampled, which keeps the test valid

# Put any model here. `rows` is a data frame. Return a number that is near 0 if there is no effect, such as
# median(rows$y[rows$treated == 1]) - median(rows$y[rows$treated == 0]).
my_statistic <- function(rows) {
  NULL
}

# Reading

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
if (length(script)) setwd(dirname(gsub("~+~", " ", script, fixed = TRUE)))

read <- function(...) {  # before R 4, text would become factors
  read.csv(file.path(...), check.names = FALSE, na.strings = "", encoding = "UTF-8", stringsAsFactors = FALSE)
}

read_matrix <- function(figure, name, rows) {
  if (file.exists(file.path(figure$data, name))) as.matrix(read(figure$data, name)) else matrix(0, rows, 0)
}

listed <- scan("allocations.csv", list(0, ""), sep = ",", skip = 1, quiet = TRUE, na.strings = "")
tickets <- listed[[1]]
allocations <- t(vapply(listed[[2]], utf8ToInt, integer(nchar(listed[[2]][1])), USE.NAMES = FALSE)) - 97L
every_arm <- read("arms.csv")$arm

unit_weights <- function(rows) drop(rowsum(rows$weight, rows$unit))

# Each unit's weighted mean of the rows' values, for the units that have a row, as a matrix.
by_unit <- function(rows, values) rowsum(as.matrix(values) * rows$weight, rows$unit) / unit_weights(rows)

gap <- function(values, weights, first, second) {
  drop((weights * first / sum(weights * first) - weights * second / sum(weights * second)) %*% as.matrix(values))
}

# Models with a linear predictor

# Each row's residual and its expected events, and the information about the coefficients.
glm_terms <- function(rows, y, predictor, x, figure) {
  weight <- rows$fit_weight
  k <- figure$dispersion
  if (figure$family == "logistic") {
    mean <- plogis(predictor)
    residual <- y - mean
    curvature <- mean * (1 - mean)
  } else if (figure$family == "poisson") {  # with a dispersion above 0, it is the negative binomial model
    mean <- rows$exposure * max(sum(weight * y), 1e-9) / sum(weight * rows$exposure) * exp(predictor)
    residual <- (y - mean) / (1 + k * mean)
    curvature <- mean * (1 + k * y) / (1 + k * mean)^2
  } else {
    residual <- y - predictor
    curvature <- rep(1, length(y))
  }
  list(residual = residual, expected = curvature, information = crossprod(x, x * weight * curvature))
}

# The same for Cox's model within the strata, with Breslow's rule for ties.
cox_terms <- function(rows, times, predictor, x, figure) {
  ended <- rows$fit_weight * rows$event
  risk <- rows$fit_weight * exp(predictor)
  expected <- numeric(length(times))
  shared <- 0
  for (own in split(seq_along(times), rows$stratum)) {
    own <- own[order(times[own])]
    from_here_on <- function(values) rev(cumsum(rev(values)))[rank(times[own], ties.method = "min")]
    at_risk <- from_here_on(risk[own])
    means <- matrix(apply(x[own, , drop = FALSE] * risk[own], 2, from_here_on), length(own)) / at_risk
    expected[own] <- exp(predictor[own]) * cumsum(ended[own] / at_risk)[rank(times[own], ties.method = "max")]
    shared <- shared + crossprod(means, means * ended[own])
  }
  information <- crossprod(x, x * rows$fit_weight * expected) - shared
  list(residual = rows$event - expected, expected = expected, information = information)
}

# Fits by Newton's method, with the ridge on all but the `free` columns.
fit <- function(rows, y, figure, free, columns = read_matrix(figure, "model.csv", length(y))) {
  x <- cbind(free, columns)
  penalty <- 1e-8 + figure$ridge * (seq_len(ncol(x)) > NCOL(free))
  terms_of <- if (figure$family == "cox") cox_terms else glm_terms
  longest <- if (figure$family %in% c("linear", "ranks")) Inf else 1
  coefficients <- numeric(ncol(x))
  for (round in 1:200) {
    terms <- terms_of(rows, y, drop(x %*% coefficients), x, figure)
    gradient <- crossprod(x, rows$fit_weight * terms$residual) - penalty * coefficients
    step <- drop(solve(terms$information + diag(penalty, ncol(x)), gradient, tol = 0))
    move <- max(abs(x %*% step))
    if (move < 1e-10 * if (longest == 1) 1 else 1 + max(abs(y))) break
    coefficients <- coefficients + step / max(move / longest, 1)
  }
  c(terms, list(coefficients = unname(coefficients)))
}

# The weighted share of rows below each, with ties counting half.
placements <- function(y, weights) {
  shares <- vapply(0:max(y), function(label) sum(weights[y == label]), 0) / sum(weights)
  (cumsum(shares) - shares / 2)[y + 1]
}

# The gap between two arms' own regressions at the mean of x, and its HC2 variance.
lin_gap <- function(y, x, weights, first, second) {
  of_arm <- function(inside) {
    root <- sqrt(weights[inside])
    parts <- svd(cbind(1, x)[inside, , drop = FALSE] * root)
    kept <- parts$d > 1e-6 * parts$d[1]
    basis <- parts$u[, kept, drop = FALSE]
    shares <- drop(basis %*% (parts$v[1, kept] / parts$d[kept]))
    residual <- root * y[inside] - drop(basis %*% crossprod(basis, root * y[inside]))
    left <- 1 - rowSums(basis^2)
    c(sum(shares * root * y[inside]), sum((shares * residual)^2 / ifelse(left > 1e-5, left, Inf)))
  }
  of_arm(first) + c(-1, 1) * of_arm(second)
}

# A function of the units' arms that gives the effect, its variance, and the squares that the arms explain.
# The model is that of lm(y ~ arm + x) or, with slopes of each arm's own, lm(y ~ arm * x) with x centred.
regression_of <- function(rows, y, figure) {
  root <- sqrt(unit_weights(rows) / sum(rows$weight))
  basis <- root * cbind(1, read_matrix(figure, "model.csv", length(root)))
  by_arm <- if (figure$family == "own slopes") basis else root
  others <- c(figure$arm, setdiff(every_arm, c(figure$arm, figure$versus)))
  outcome <- root * by_unit(rows, y)
  outcome <- drop(outcome - basis %*% crossprod(basis, outcome))
  function(arm) {
    terms <- do.call(cbind, lapply(others, function(each) by_arm * (arm == each)))
    parts <- svd(terms - basis %*% crossprod(basis, terms))
    kept <- parts$d^2 > 1e-9
    left <- parts$u[, kept, drop = FALSE]
    shares <- drop(left %*% (parts$v[1, kept] / parts$d[kept]))
    residual <- outcome - drop(left %*% crossprod(left, outcome))
    room <- 1 - rowSums(basis^2) - rowSums(left^2)
    variance <- if (figure$method == "regression, HC2") {
      sum((shares * residual)^2 / ifelse(room > 1e-5, room, Inf))
    } else {
      sum(shares^2) * sum(residual^2) / max(length(root) - ncol(basis) - ncol(terms), 1)
    }
    c(sum(shares * outcome), variance, sum(crossprod(left, outcome)^2))
  }
}

# The flexible fit of a number: each unit's residual from an average of Gaussian processes

standardized <- function(x) {
  x <- x[, vapply(seq_len(ncol(x)), function(k) diff(range(x[, k])) > 0, TRUE), drop = FALSE]
  if (ncol(x)) scale(x) else x
}

projection <- function(x) {
  x <- standardized(x)
  if (!ncol(x)) return(x)
  parts <- svd(x)
  parts$u[, parts$d > 1e-9 * parts$d[1], drop = FALSE]
}

unit_trace <- function(kernel) {
  centred <- kernel - outer(rowMeans(kernel), colMeans(kernel), "+") + mean(kernel)
  centred / max(mean(diag(centred)), 1e-12)
}

# Six kernels, from straight lines to a surface. `variable` says which columns belong together.
kernels_of <- function(x, variable) {
  surface <- function(points) unit_trace(-as.matrix(dist(cbind(0, points))))
  parts <- lapply(unique(variable), function(each) standardized(x[, variable == each, drop = FALSE]))
  slopes <- unit_trace(Reduce("+", lapply(parts, function(part) unit_trace(tcrossprod(part)))))
  bends <- unit_trace(Reduce("+", lapply(parts, surface)))
  joint <- surface(standardized(x))
  whitened <- unit_trace(tcrossprod(projection(x)))
  list(slopes, whitened, bends, (joint + 0.5 * bends + 0.3 * whitened) / 1.8, 0.2 * joint + 0.8 * slopes,
       0.2 * bends + 0.8 * whitened)
}

# Each process's precision matrix and its log determinant, apart from the mean and `fitted`.
processes_of <- function(kernels, signals, fitted) {
  size <- nrow(fitted)
  known <- 1 / size + tcrossprod(fitted)
  rest <- diag(size) - known
  free <- seq_len(size - 1 - ncol(fitted))
  processes <- list()
  for (kernel in kernels) {
    found <- eigen(rest %*% kernel %*% rest - known, symmetric = TRUE)
    for (signal in signals) {
      variances <- 1 + signal * pmax(found$values[free], 0)
      precision <- crossprod(t(found$vectors[, free, drop = FALSE]) / sqrt(variances))
      processes <- c(processes, list(list(precision = precision, log = -sum(log(variances)))))
    }
  }
  list(processes = processes, freedom = length(free) + 2, kept = if (ncol(fitted)) diag(rest) else 1)
}

# A function that gives the residuals of a matrix with a row for each unit. Its first column is the outcome.
one_fit <- function(figure, units, score) {
  basis <- projection(cbind(read_matrix(figure, "model.csv", units), score))
  table <- read_matrix(figure, "kernels.csv", units)
  signals <- c(if (units > 256 || ncol(score)) 0.01, 0.1, 0.3, 1, 3, 10, 30)
  blocks <- lapply(if (ncol(table)) split(seq_len(units), table[, 1]), function(own) {
    kernels <- kernels_of(table[own, -1, drop = FALSE], sub(":.*", "", colnames(table)[-1]))
    fitted <- projection(score[own, rep(units <= 256, ncol(score)), drop = FALSE])
    c(list(own = own), processes_of(kernels, signals, fitted))
  })
  function(values) {
    values <- sweep(values, 2, colMeans(values))
    values <- values - basis %*% crossprod(basis, values)
    for (block in blocks) {
      y <- values[block$own, 1] / max(abs(values[block$own, 1]), 1e-300)
      logs <- vapply(block$processes, function(each) {
        (each$log - block$freedom * log(max(y %*% each$precision %*% y, 1e-300))) / 2
      }, 0)
      precision <- Reduce("+", Map(function(w, each) w * each$precision, exp(logs - max(logs)), block$processes))
      values[block$own, ] <- precision %*% values[block$own, , drop = FALSE] * block$kept / diag(precision)
    }
    values
  }
}

# The same. With a pilot's score it blends two fits, by the chance that the score predicts.
left_out_fit <- function(figure, units) {
  score <- read_matrix(figure, "score.csv", units)
  plain <- one_fit(figure, units, score[, 0, drop = FALSE])
  if (!ncol(score)) return(plain)
  scored <- one_fit(figure, units, score)
  expected <- atanh(0.8 * sqrt(figure$pilot_r_squared))
  function(values) {
    seen <- atanh(max(-0.999, min(cor(values[, 1], score[, 1]), 0.999)))
    trust <- plogis((units - 3) * expected * (seen - expected / 2))
    trust * scored(values) + (1 - trust) * plain(values)
  }
}

# The units' means, less what people's own columns explain by their slopes within the clusters.
unit_outcomes <- function(rows, values, figure) {
  own <- read_matrix(figure, "within.csv", nrow(rows))
  if (ncol(own)) {
    within <- own - apply(own, 2, ave, rows$unit)
    values <- values - own %*% solve(crossprod(within) + diag(ncol(own)), crossprod(within, values))
  }
  by_unit(rows, values)
}

# The effect at which the arms' mean residuals agree, refitting with the last effects taken out.
left_out_estimate <- function(rows, figure) {
  others <- setdiff(sort(unique(rows$arm)), figure$control)
  both <- unit_outcomes(rows, cbind(rows$y, outer(rows$arm, others, "==")), figure)
  arm_of <- round(drop(by_unit(rows, rows$arm)))
  residuals <- left_out_fit(figure, nrow(both))
  left <- both
  for (round in 1:50) {
    gaps <- t(sapply(others, function(arm) gap(left, unit_weights(rows), arm_of == arm, arm_of == figure$control)))
    effects <- solve(gaps[, -1], gaps[, 1])
    left <- residuals(cbind(both[, 1] - both[, -1, drop = FALSE] %*% effects, both))[, -1]
  }
  -diff(c(0, effects)[match(c(figure$arm, figure$versus), c(figure$control, others))])
}

# Estimates

estimate <- function(rows, figure) {
  y <- rows$y
  ones <- rep(1, length(y))
  first <- rows$arm == figure$arm
  second <- rows$arm == figure$versus
  arms <- 1 * outer(rows$arm, sort(unique(rows$arm)), "==")
  places <- match(c(figure$arm, figure$versus), sort(unique(rows$arm)))
  switch(figure$method,
    "regression" = regression_of(rows, y, figure)(round(drop(by_unit(rows, rows$arm))))[1],
    "left-out" = left_out_estimate(rows, figure),
    "coefficient" = exp(fit(rows, y, figure, cbind(first, if (figure$family != "cox") ones))$coefficients[1]),
    "wins" = {
      against <- ifelse(first, placements(y, rows$weight * second), placements(y, rows$weight * first))
      crude <- weighted.mean(against, rows$weight * first)
      max(0, min(fit(rows, against, figure, cbind(first, ones))$coefficients[1] + 1 - crude, 1))
    },
    "standardized" = {
      coefficients <- fit(rows, y, figure, arms)$coefficients
      baseline <- drop(read_matrix(figure, "model.csv", length(y)) %*% coefficients[-seq_len(ncol(arms))])
      risks <- vapply(coefficients[places], function(level) weighted.mean(plogis(baseline + level), rows$weight), 0)
      switch(figure$measure,
        "difference" = -diff(risks), "risk-ratio" = risks[1] / risks[2], "odds-ratio" = exp(-diff(qlogis(risks))))
    },
    "residual difference" = {
      of_outcome <- fit(rows, y, figure, ones)$residual
      of_arm <- fit(rows, 1 * first, modifyList(figure, list(family = "linear")), ones)$residual
      gap(of_outcome, rows$weight, first, second) / gap(of_arm, rows$weight, first, second)
    },
    "lin" = {
      means <- drop(by_unit(rows, y))
      x <- read_matrix(figure, "model.csv", length(means))
      lin_gap(means, x, unit_weights(rows), drop(by_unit(rows, first)) > 0.5, drop(by_unit(rows, second)) > 0.5)[1]
    },
    "regression of means" = {
      x <- by_unit(rows, cbind(arms, read_matrix(figure, "model.csv", length(y))))
      free <- seq_len(ncol(arms))
      units <- list(fit_weight = unit_weights(rows))
      -diff(fit(units, drop(by_unit(rows, y)), figure, x[, free], x[, -free, drop = FALSE])$coefficients[places])
    })
}

# P-values

# Each unit's residual from a fit with no arms, and its expected events.
tested_values <- function(rows, figure) {
  y <- rows$y - figure$null * (rows$arm != figure$control)
  if (figure$family == "ranks") y <- placements(y, rows$weight)
  if (figure$method == "lin") return(list(values = drop(by_unit(rows, y))))
  if (figure$family == "left-out") {
    means <- unit_outcomes(rows, y, figure)
    return(list(values = drop(left_out_fit(figure, nrow(means))(means))))
  }
  fitted <- fit(rows, y, figure, rep(1, length(y)))
  list(values = drop(by_unit(rows, fitted$residual)), expected = drop(by_unit(rows, fitted$expected)))
}

# t / sqrt(1 + t^2) under every allocation or, among several arms, what orders them as F does.
regression_statistics <- function(rows, figure) {
  fitted <- regression_of(rows, rows$y - figure$null * (rows$arm != figure$control), figure)
  found <- apply(allocations[, sort(unique(rows$unit)), drop = FALSE], 1, fitted)
  effect <- ifelse(abs(found[1, ]) > 1e-11 * diff(range(rows$y)), found[1, ], 0)
  if (length(every_arm) > 2) sqrt(found[3, ]) else effect / sqrt(effect^2 + found[2, ] + 1e-300)
}

# The test's statistic under every allocation.
statistics <- function(rows, figure) {
  if (startsWith(figure$method, "regression")) return(regression_statistics(rows, figure))
  tested <- tested_values(rows, figure)
  values <- tested$values
  weights <- unit_weights(rows)
  arms <- allocations[, sort(unique(rows$unit)), drop = FALSE]
  if (figure$method == "rank") values <- rank(round(values / max(diff(range(values)), 1e-300), 7))
  values <- values - weighted.mean(values, weights)

  # An arm's weight, its mean, and that mean's variance.
  moments <- function(arm) {
    sums <- (arms == arm) %*% cbind(weights, weights * values, weights^2, weights^2 * values, (weights * values)^2)
    mass <- pmax(sums[, 1], 1e-100)
    mean <- sums[, 2] / mass
    spread <- pmax(sums[, 5] - 2 * mean * sums[, 4] + mean^2 * sums[, 3], 0)
    list(mass = mass, mean = mean, variance = spread / ifelse(mass^2 > (1 + 1e-9) * sums[, 3], mass^2 - sums[, 3], Inf))
  }
  # t / sqrt(1 + t^2), which orders allocations as t does and stays finite.
  over_error <- function(difference, variance) {
    difference <- ifelse(abs(difference) > 1e-9 * max(abs(values)), difference, 0)
    difference / sqrt(difference^2 + variance + 1e-300)
  }

  if (length(every_arm) > 2) {
    return(sqrt(Reduce("+", lapply(lapply(every_arm, moments), function(each) each$mass * each$mean^2))))
  }
  one <- moments(figure$arm)
  other <- moments(figure$versus)
  difference <- ifelse(pmin(one$mass, other$mass) > 1e-9, one$mean - other$mean, 0)
  switch(figure$method,
    "lin" = {
      x <- read_matrix(figure, "model.csv", length(values))
      gaps <- apply(arms, 1, function(row) {
        if (diff(range(row))) lin_gap(values, x, weights, row == figure$arm, row == figure$versus) else c(0, 0)
      })
      over_error(gaps[1, ], gaps[2, ])
    },
    "whole events" = {
      share <- figure$events * weighted.mean(rowMeans(allocations == figure$arm), tickets)
      events <- round(round(one$mass * one$mean / figure$one_event + share, 6))
      sign(figure$one_event) * (pmin(pmax(events, 0), figure$events) - share)
    },
    "log-rank" = {
      own <- drop((arms == figure$arm) %*% tested$expected)
      over_error(one$mass * one$mean, pmax(own * (1 - own / sum(tested$expected)), 0))
    },
    "t" = {
      squares <- one$variance * one$mass * (one$mass - 1) + other$variance * other$mass * (other$mass - 1)
      over_error(difference, squares / pmax(one$mass + other$mass - 2, 1) * (1 / one$mass + 1 / other$mass))
    },
    "welch" = over_error(difference, one$variance + other$variance),
    difference)
}

# The share of the tickets whose statistic is at least as extreme as the real one's.
p_value <- function(values, tickets, drawn, alternative) {
  tie <- 1e-7 * max(abs(values))
  if (alternative == "equal tails") {
    running <- c(0, cumsum(tickets[order(values)]))
    below <- running[findInterval(values + tie, sort(values)) + 1]
    above <- sum(tickets) - running[findInterval(values - tie, sort(values), left.open = TRUE) + 1]
    extremity <- -pmin(below, above, sum(tickets) / 2)
    tie <- 0
  } else {
    extremity <- switch(alternative, "two-sided" = abs(values), "greater" = values, "less" = -values)
  }
  sum(tickets[extremity >= extremity[drawn] - tie]) / sum(tickets)
}

# The real value of `my_statistic`, and the design's two-sided p-value of no effect for it.
my_p_value <- function(figure) {
  rows <- read("rows.csv")
  chosen <- seq_along(tickets)
  chances <- tickets
  drawn <- figure$drawn
  if (length(tickets) > most_allocations) {
    set.seed(1)
    chosen <- c(drawn, sample(length(tickets), most_allocations - 1, replace = TRUE, prob = tickets))
    chances <- rep(1, most_allocations)
    drawn <- 1
  }
  statistic <- function(number) {
    rows$arm <- allocations[number, rows$unit]
    rows$treated <- as.integer(rows$arm != figure$control)
    unname(my_statistic(rows))
  }
  real <- statistic(chosen[drawn])
  if (is.null(real)) return(NULL)
  if (!is.finite(real)) stop("my_statistic gives no number for the real allocation.")
  values <- vapply(chosen, statistic, 0)
  c(values[drawn], p_value(ifelse(is.na(values), 0, values), chances, drawn, "two-sided"))
}

redone <- function(figure) {
  rows <- read(figure$data, "rows.csv")
  if (figure$figure == "estimate") return(estimate(rows, figure))
  alternative <- if (length(every_arm) > 2) "greater" else figure$alternative
  p_value(statistics(rows, figure), tickets, figure$drawn, alternative)
}

figures <- read("figures.csv")
differing <- 0
for (number in seq_len(nrow(figures))) {
  figure <- as.list(figures[number, ])
  if (figure$figure == "none") {
    cat(sprintf("%s = %.6g is not redone: %s\n", figure$label, as.numeric(figure$reported), figure$why_not))
    next
  }
  value <- redone(figure)
  agrees <- isTRUE(abs(value - figure$reported) <= 1e-5 * abs(figure$reported) + 1e-7)
  differing <- differing + !agrees
  verdict <- if (agrees) "as" else "DIFFERS from"
  cat(sprintf("%s = %.6g (%s reported, %.6g)\n", figure$label, value, verdict, figure$reported))
}
own <- my_p_value(as.list(figures[1, ]))
if (length(own)) cat(sprintf("Your own model: statistic = %.6g, p = %.6g\n", own[1], own[2]))
if (differing && !interactive()) quit(status = 1)
