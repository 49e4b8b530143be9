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
total <- sum(tickets)
allocations <- t(vapply(listed[[2]], utf8ToInt, integer(nchar(listed[[2]][1])), USE.NAMES = FALSE)) - 97L
every_arm <- read("arms.csv")$arm

unit_weights <- function(rows) drop(rowsum(rows$weight, rows$unit))

# Each unit's weighted mean of the rows' values, for the units that have a row, as a matrix.
by_unit <- function(rows, values) rowsum(as.matrix(values) * rows$weight, rows$unit) / unit_weights(rows)

drawn_arms <- function(rows) round(drop(by_unit(rows, rows$arm)))

arms_of_units <- function(rows) allocations[, sort(unique(rows$unit)), drop = FALSE]

numbers <- function(text) as.numeric(strsplit(gsub("[][]", "", text), " ")[[1]])

clip <- function(x, low, high = Inf) pmin(pmax(x, low), high)

# Keeps a function's last result, for as long as `key` gives the same for its arguments.
keeping_last <- function(f, key) {
  force(f)
  last <- NULL
  function(...) {
    if (!identical(last$key, key(...))) last <<- list(key = key(...), value = f(...))
    last$value
  }
}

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
# It is fitted to both y and the real treatment, from which the fit to y less any effect follows.
regression_of <- function(rows, figure) {
  root <- sqrt(unit_weights(rows) / sum(rows$weight))
  basis <- root * cbind(1, read_matrix(figure, "model.csv", length(root)))
  by_arm <- if (figure$family == "own slopes") basis else root
  others <- c(figure$arm, setdiff(every_arm, c(figure$arm, figure$versus)))
  outcome <- root * by_unit(rows, cbind(rows$y, rows$arm != figure$control))
  outcome <- outcome - basis %*% crossprod(basis, outcome)
  function(arm) {
    terms <- do.call(cbind, lapply(others, function(each) by_arm * (arm == each)))
    parts <- svd(terms - basis %*% crossprod(basis, terms))
    kept <- parts$d^2 > 1e-9
    left <- parts$u[, kept, drop = FALSE]
    shares <- drop(left %*% (parts$v[1, kept] / parts$d[kept]))
    residual <- outcome - left %*% crossprod(left, outcome)
    room <- 1 - rowSums(basis^2) - rowSums(left^2)
    variance <- if (figure$method == "regression, HC2") {
      crossprod(residual, residual * shares^2 / ifelse(room > 1e-5, room, Inf))
    } else {
      sum(shares^2) * crossprod(residual) / max(length(root) - ncol(basis) - ncol(terms), 1)
    }
    c(shares %*% outcome, variance, crossprod(crossprod(left, outcome)))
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

left_out_fit <- keeping_last(left_out_fit, function(figure, units) figure[c("data", "pilot_r_squared")])

# The units' means, less what people's own columns explain by their slopes within the clusters.
unit_outcomes <- function(rows, values, figure) {
  own <- read_matrix(figure, "within.csv", nrow(rows))
  if (ncol(own)) {
    within <- own - apply(own, 2, ave, rows$unit)
    values <- values - own %*% solve(crossprod(within) + diag(ncol(own)), crossprod(within, values))
  }
  by_unit(rows, values)
}

# What `contrast_fit` gives, at the effects where the arms' mean residuals agree.
left_out_contrast <- function(rows, figure) {
  others <- setdiff(every_arm, figure$control)
  both <- unit_outcomes(rows, cbind(rows$y, outer(rows$arm, others, "==")), figure)
  inside <- unit_weights(rows) * outer(drawn_arms(rows), every_arm, "==")
  means <- sweep(inside, 2, clip(colSums(inside), 1e-300), "/")
  versus_control <- t(means[, others + 1, drop = FALSE] - means[, figure$control + 1])
  residuals <- left_out_fit(figure, nrow(both))
  left <- sweep(both, 2, colMeans(both))
  effects <- Inf
  for (round in 1:50) {  # each round refits with the last round's effects taken out
    gaps <- versus_control %*% left
    last <- effects
    effects <- qr.coef(qr(gaps[, -1, drop = FALSE]), gaps[, 1])
    effects[is.na(effects)] <- 0  # a subgroup may lack an arm
    if (max(abs(effects - last)) <= 1e-11 * max(abs(left[, 1]))) break
    left <- residuals(cbind(both[, 1] - both[, -1, drop = FALSE] %*% effects, both))[, -1]
  }
  contrast <- numbers(figure$contrast)
  own <- contrast[others + 1]
  shifts <- left[, -1, drop = FALSE]
  column <- drop(shifts %*% (own - contrast[figure$control + 1])) / sum(contrast^2)
  list(effect = sum(own * effects), residuals = left[, 1] - drop(shifts %*% effects), column = column,
       explained = 0 * column, freedom_left = drop(own %*% versus_control %*% column))
}

# Contrasts of a number among several arms. The other arms' estimated effects are taken out first.

# The columns' leading orthonormal directions, apart from those in `beside`.
directions <- function(columns, beside = columns[, 0, drop = FALSE], most = Inf) {
  if (!ncol(columns)) return(columns)
  parts <- svd(columns - beside %*% crossprod(beside, columns))
  parts$u[, parts$d > 1e-8 * sqrt(sum(columns^2)) & seq_along(parts$d) <= most, drop = FALSE]
}

# The contrast's estimate in lm(y ~ arm + x), and what its tests need. Those are the residuals, what the other
# terms leave of the contrast's regressor, the part of the residuals that the design's covariates explain, and
# the share of the degrees of freedom that the slopes leave.
contrast_fit <- function(rows, figure) {
  if (figure$family == "left-out") return(left_out_contrast(rows, figure))
  contrast <- numbers(figure$contrast)
  arm <- drawn_arms(rows) + 1
  root <- sqrt(unit_weights(rows))
  regressor <- contrast / sum(contrast^2)
  other_terms <- diag(length(contrast)) - outer(contrast, regressor)
  others <- directions(root * cbind(other_terms[arm, ], read_matrix(figure, "model.csv", length(root))))
  both <- root * cbind(by_unit(rows, rows$y), regressor[arm])
  both <- both - others %*% crossprod(others, both)
  column <- both[, 2]
  effect <- sum(column * both[, 1]) / sum(column^2)
  residuals <- both[, 1] - effect * column
  fitted <- cbind(others, column / sqrt(sum(column^2)))
  spare <- length(root) - ncol(fitted)
  balanced <- directions(root * read_matrix(figure, "balanced.csv", length(root)), fitted, spare %/% 3)
  list(effect = effect, residuals = residuals / root, column = column / root,
       explained = drop(balanced %*% crossprod(balanced, residuals)) / root,
       freedom_left = (spare - ncol(balanced)) / max(length(root) - length(contrast), 1))
}

# The mean square over the design of each column's contrast, and the same for noise with a variance of 1.
design_variances <- function(arms, contrast, columns) {
  contrasts <- noise <- 0
  for (k in which(contrast != 0)) {
    sums <- (arms == k - 1) %*% cbind(1, columns)
    size <- clip(sums[, 1], 1)
    contrasts <- contrasts + contrast[k] * sums[, -1, drop = FALSE] / size
    noise <- noise + contrast[k]^2 * sum(tickets / size) / total
  }
  list(squares = drop(tickets %*% contrasts^2) / total, noise = noise)
}

extremity <- function(values, alternative) {
  switch(alternative, "two-sided" = abs(values), "greater" = values, "less" = -values)
}

t_p_value <- function(t, freedom, alternative) {
  pt(-extremity(t, alternative), freedom) * if (alternative == "two-sided") 2 else 1
}

# The p-value of any null: Welch's t on the normal scale (Wallace), counted over the design.
welch_test <- function(rows, figure) {
  fit <- contrast_fit(rows, figure)
  contrast <- numbers(figure$contrast)
  compared <- which(contrast != 0)
  w <- unit_weights(rows)
  arms <- arms_of_units(rows)
  drawn <- figure$drawn
  # What the covariates explain varies only as far as the design leaves them unbalanced.
  known <- design_variances(arms, contrast, w * fit$explained)$squares
  known <- known + (1e-9 * diff(range(rows$y)))^2 + 1e-200
  noise <- fit$residuals - fit$explained
  column <- fit$column
  terms <- cbind(w * cbind(size = 1, residual = fit$residuals, column, noise),
                 w^2 * cbind(mass = 1, by_noise = noise, by_column = column, noise_squares = noise^2,
                             products = noise * column, column_squares = column^2))
  sums <- lapply(compared, function(k) (arms == k - 1) %*% terms)
  sum_of <- function(name) sapply(sums, function(each) each[, name])  # a column for each compared arm
  size <- ifelse(sum_of("size") > 1e-9, sum_of("size"), Inf)
  mass <- sum_of("mass") / size^2
  slope <- drop((sum_of("column") / size) %*% contrast[compared])
  level <- drop((sum_of("residual") / size) %*% contrast[compared])
  error_at <- function(shift, scale = 1) {
    centre <- (sum_of("noise") + shift * sum_of("column")) / size
    squares <- sum_of("noise_squares") + 2 * shift * sum_of("products") + shift^2 * sum_of("column_squares")
    about <- 2 * centre * (sum_of("by_noise") + shift * sum_of("by_column"))
    within <- clip((squares - about) / size^2 + centre^2 * mass, 0) / ifelse(mass < 1 - 1e-9, 1 - mass, Inf)
    parts <- sweep(within, 2, contrast[compared]^2 / scale, "*")
    variance <- rowSums(parts) + known
    inverse_freedoms <- pmin(mass / clip(1 - mass, 1e-9), 1)
    list(variance = variance, freedom = 1 / (rowSums((parts / variance)^2 * inverse_freedoms) + 1e-9))
  }
  function(null) {
    shift <- fit$effect - null
    error <- error_at(shift)
    t <- (level + shift * slope) / sqrt(error$variance)
    z <- extremity(sign(t) * sqrt((error$freedom - 0.5) * log1p(t^2 / error$freedom)), figure$alternative)
    p <- sum(tickets[z >= z[drawn] - 1e-6]) / total
    if (min(tabulate(arms[drawn, ] + 1)[compared]) >= 10) return(p)
    # A small arm shows its spread poorly, so Welch's own test must reject too.
    error <- error_at(0, fit$freedom_left)
    t <- shift * sqrt(max(slope[drawn], 0) / error$variance[drawn])
    max(p, floor(t_p_value(t, error$freedom[drawn], figure$alternative) * total) / total)
  }
}

# Inverts (allocations, terms, terms) by sweeping. As in lm, a term that the earlier ones fit is dropped.
inverses <- function(matrices) {
  terms <- seq_len(ncol(matrices))
  for (term in terms) {
    row <- matrices[, term, ]
    inverse <- 1 / ifelse(row[, term] > 1e-9, row[, term], Inf)
    for (other in terms) matrices[, other, ] <- matrices[, other, ] - row[, other] * row * inverse
    matrices[, term, ] <- matrices[, , term] <- row * inverse
    matrices[, term, term] <- -inverse
  }
  -matrices
}

# The p-value of any null by ANCOVA's t, counted over the design, and the real t at the figure's null.
pooled_test <- function(rows, figure) {
  fit <- contrast_fit(rows, figure)
  others <- setdiff(every_arm, figure$control)
  own <- numbers(figure$contrast)
  root <- sqrt(unit_weights(rows) / sum(rows$weight))
  # The flexible fit's residuals have been adjusted already.
  x <- if (figure$family != "left-out") read_matrix(figure, "model.csv", length(root))
  basis <- directions(cbind(root, if (length(x)) root * x))
  both <- root * cbind(fit$residuals, fit$column)
  both <- both - basis %*% crossprod(basis, both)
  arms <- arms_of_units(rows)
  sums <- lapply(others, function(arm) (arms == arm) %*% (root * cbind(root, both, basis)))
  terms <- seq_along(others)
  information <- array(0, c(nrow(arms), length(terms), length(terms)))
  for (a in terms) for (b in terms) {
    information[, a, b] <- (a == b) * sums[[a]][, 1] - rowSums((sums[[a]] * sums[[b]])[, -(1:3), drop = FALSE])
  }
  covariance <- inverses(information)
  freedom <- max(length(root) - ncol(basis) - length(others), 1)
  contrast_at <- function(shift, contrast) {
    weights <- contrast[others + 1]
    scores <- sapply(sums, function(each) each[, 2] + shift * each[, 3])
    coefficients <- sapply(terms, function(a) rowSums(covariance[, a, ] * scores))
    spread <- clip(sum((both %*% c(1, shift))^2) - rowSums(coefficients * scores), 0) / freedom
    factor <- drop(matrix(covariance, nrow(arms)) %*% c(outer(weights, weights)))
    list(estimate = drop(coefficients %*% weights), error = sqrt(spread * clip(factor, 0)))
  }
  # With contrasts `beside` it, an allocation counts if any of them is as extreme.
  test <- function(null, beside = list()) {
    t <- lapply(c(list(own), beside), function(contrast) {
      found <- contrast_at(fit$effect - null, contrast)
      estimate <- ifelse(abs(found$estimate) > 1e-11 * diff(range(rows$y)), found$estimate, 0)
      extremity(estimate / (sqrt(estimate^2 + found$error^2) + 1e-300), figure$alternative)
    })
    sum(tickets[do.call(pmax, t) >= t[[1]][figure$drawn] - 1e-9]) / total
  }
  real <- contrast_at(0, own)
  slope <- contrast_at(1, own)$estimate - real$estimate
  list(test = test, t = ((fit$effect - figure$null) * slope / (real$error + 1e-100))[figure$drawn])
}

# A ratio of means: each arm's outcomes are divided by its ratio, and what is left is analysed as a number

divided <- function(rows, ratios) {
  y <- rows$y / ratios[rows$arm + 1]
  rows$y <- y / mean(y)
  rows
}

against_control <- function(figure, arm) {
  modifyList(figure, list(contrast = paste((every_arm == arm) - (every_arm == figure$control), collapse = " ")))
}

# Each arm's ratio to the control: with them divided out, the analysis finds no difference.
mean_ratios <- function(rows, figure) {
  others <- setdiff(rows$arm, figure$control)
  mean_of <- function(arm) mean(rows$y[rows$arm == arm])
  ratios <- rep(1, length(every_arm))
  ratios[others + 1] <- sapply(others, mean_of) / mean_of(figure$control)
  for (round in 1:200) {
    left <- divided(rows, ratios)
    differences <- sapply(others, function(arm) contrast_fit(left, against_control(figure, arm))$effect)
    ratios[others + 1] <- ratios[others + 1] * exp(differences / weighted.mean(left$y, rows$weight) / 1.5)
    if (max(abs(differences)) < 1e-9) break
  }
  ratios
}

# Risks: a logistic model is standardized over all the rows, and tested by Miettinen and Nurminen's score

# The model's fit. `predicted` is each row's risk had it been in each compared arm, and `risks` their means.
standardized_risks <- function(rows, figure) {
  fitted <- fit(rows, rows$y, figure, 1 * outer(rows$arm, every_arm, "=="))
  slopes <- fitted$coefficients[-seq_along(every_arm)]
  baseline <- drop(read_matrix(figure, "model.csv", nrow(rows)) %*% slopes)
  predicted <- sapply(which(numbers(figure$contrast) != 0), function(k) {
    own <- rows$y[rows$arm == k - 1]
    # Where all or none of an arm have the event, the fit only tends to that risk.
    if (diff(range(own))) plogis(baseline + fitted$coefficients[k]) else own[1] + 0 * baseline
  })
  risks <- round(clip(drop(rows$weight %*% predicted) / sum(rows$weight), 0, 1), 14)
  c(fitted, list(predicted = predicted, risks = risks))
}

# The contrast of the risks or, for a ratio, its logarithm.
risk_contrast <- function(risks, contrast, measure) {
  sum(contrast * switch(measure, "difference" = risks, "risk-ratio" = log(risks), "odds-ratio" = qlogis(risks)))
}

# The units' influence on the sum of the risks times `slopes`, its HC2 variance, and its degrees of freedom.
sandwich <- function(rows, figure, fitted, slopes) {
  of_units <- function(values) drop(rowsum(values, rows$unit))
  share <- rows$weight / sum(rows$weight)
  x <- cbind(1 * outer(rows$arm, every_arm, "=="), read_matrix(figure, "model.csv", nrow(rows)))
  information <- rows$fit_weight * fitted$expected
  is_slope <- seq_len(ncol(x)) > length(every_arm)
  covariance <- solve(crossprod(x, x * information) + diag(1e-8 + figure$ridge * is_slope), tol = 0)
  moves <- sweep(fitted$predicted * (1 - fitted$predicted) * share, 2, slopes, "*")
  gradient <- drop(rowSums(moves) %*% x) * is_slope
  gradient[which(numbers(figure$contrast) != 0)] <- colSums(moves)
  direction <- drop(covariance %*% gradient)
  column <- drop(x %*% direction)
  # Shrunken slopes leave some imbalance in the estimate, which the sandwich alone would miss.
  from_ridge <- clip(sum(gradient * direction) / (sum(information * column^2) + 1e-300), 1, 1.5)
  sums <- of_units(information * x)
  leverage <- clip(rowSums(sums %*% covariance * sums) / (of_units(information) + 1e-300), 0, 1)
  influence <- of_units(column * rows$fit_weight * fitted$residual)
  influence <- influence * sqrt(from_ridge / ifelse(leverage < 1 - 1e-5, 1 - leverage, Inf))
  effects <- drop(fitted$predicted %*% slopes)
  variance <- sum(influence^2) + sum(of_units(share * (effects - sum(share * effects)))^2)
  # Satterthwaite's degrees of freedom. An arm counts as fewer units if they weigh unequally.
  inside <- 1 * outer(drawn_arms(rows), every_arm, "==")
  shares <- of_units(information * column)
  counted <- (shares^2 %*% inside)^2 / (shares^4 %*% inside + 1e-300)
  freedoms <- clip(counted * (1 - leverage %*% inside / clip(colSums(inside), 1)), 1)
  freedom <- if (variance < 1e-100) sum(freedoms) else 1 / sum((influence^2 %*% inside / variance)^2 / freedoms)
  list(influence = influence, variance = variance, freedom = freedom)
}

# The influence's variance over the design against that of noise, and the real allocation's share of it.
balance_factor <- function(rows, figure, influence) {
  contrast <- numbers(figure$contrast)
  arm <- drawn_arms(rows) + 1
  involved <- contrast[arm] != 0
  fitted <- directions(1 * outer(arm, which(contrast != 0), "=="))
  columns <- read_matrix(figure, "units.csv", length(arm)) * involved
  fitted <- cbind(fitted, directions(columns, fitted, sum(involved) - 1 - ncol(fitted)))
  residuals <- influence * sign(contrast[arm])
  residuals <- residuals - drop(fitted %*% crossprod(fitted, residuals))
  real <- contrast[arm] / tabulate(arm)[arm]
  found <- design_variances(arms_of_units(rows), contrast, cbind(residuals, real, fitted))
  freedom <- sum(involved) - ncol(fitted)
  left <- found$noise * mean(involved) - sum(found$squares[-(1:2)])
  is_unknown <- freedom < 1 || left < 1e-9 * found$noise || sum(residuals^2) <= 1e-12 * sum(influence^2)
  list(balance = if (is_unknown) 1 else found$squares[[1]] / sum(residuals^2) * freedom / left,
       share = min(found$squares[[2]] / found$noise / sum(real^2), 0.5))
}

# The factor on the binomial variance, and its degrees of freedom.
# `ratio` is the sandwich's variance over the binomial one, or NULL if there is nothing to allow for.
design_effect <- function(rows, figure, influence, ratio, freedom) {
  found <- if (figure$is_complete) list(balance = 1, share = 0) else balance_factor(rows, figure, influence)
  balance <- found$balance
  inverse_freedom <- max(found$share / (1 - found$share) - min(balance, 1) / max(length(influence) - 2, 1), 0)
  seen <- rows$y[numbers(figure$contrast)[rows$arm + 1] != 0]
  events <- min(sum(seen), sum(1 - seen))
  trusted <- events / (events + 3)  # a few events prove no gain, so a factor below 1 is shrunk toward it
  if (figure$has_clusters) {
    factor <- balance * if (is.null(ratio)) 1 else ratio
    factor <- max(factor, trusted * factor + 1 - trusted)
  } else {
    # The balance is only an estimate, so it is moved toward 1 by its own error.
    gain <- (trusted * balance + 1 - trusted) * (1 + 2.7 * trusted * inverse_freedom)
    balance <- if (balance > 1) max(balance / (1 + sqrt(2 * inverse_freedom)), 1) else min(gain, 1)
    if (is.null(ratio)) return(list(factor = balance, freedom = 1e9))
    factor <- balance * max(ratio, trusted * ratio + 1 - trusted)
    inverse_freedom <- 0
  }
  inverse_freedom <- (inverse_freedom + 1 / freedom) * if (factor <= 1) trusted else 1
  list(factor = factor, freedom = 1 / min(inverse_freedom + 1e-9, 1))
}

# Where a falling function is 0, by bisection.
root_of <- function(falling) {
  ends <- c(-50, 50)
  for (round in 1:60) ends[if (falling(mean(ends)) > 0) 1 else 2] <- mean(ends)
  ends[1]
}

# The score statistic. It allows for skewness (Gart and Nam) where that widens the interval.
score_deviate <- function(risks, sizes, contrast, measure, effect, factor) {
  if (measure == "odds-ratio") {
    level <- root_of(function(level) sum(sizes * (risks - plogis(level + contrast * effect / 2))))
    likeliest <- plogis(level + contrast * effect / 2)
    slopes <- contrast / clip(likeliest * (1 - likeliest), 1e-30)
  } else {
    # The null is linear in the risks, so Lagrange's multiplier gives the likeliest ones.
    slopes <- contrast * if (measure == "difference") 1 else exp(-contrast * effect / 2)
    target <- if (measure == "difference") effect else 0
    pushed <- function(multiplier) {
      push <- sinh(multiplier) * slopes / sizes
      seen <- ifelse(push < 0, 1 - risks, risks)
      moved <- 2 * seen / (1 + abs(push) + sqrt(clip((1 + abs(push))^2 - 4 * abs(push) * seen, 0)))
      clip(ifelse(push < 0, 1 - moved, moved), 0, 1)
    }
    likeliest <- pushed(root_of(function(multiplier) sum(slopes * pushed(multiplier)) - target))
  }
  spreads <- likeliest * (1 - likeliest)
  score <- sum(slopes * (risks - likeliest))
  if (abs(score) < 1e-12) return(0)
  variance <- sum(slopes^2 * spreads / sizes) * sum(sizes) / max(sum(sizes) - 1, 1) + 1e-60
  plain <- score / sqrt(factor * variance)
  skew <- sum(slopes^3 * spreads * (1 - 2 * likeliest) / sizes^2) / variance^1.5 * sqrt(max(factor, 1)) / 6
  square <- 1 + 4 * skew * (plain + skew)
  if (square < 0) plain else median(c(0, plain, 2 * (plain + skew) / (1 + sqrt(square))))
}

# The p-value of any null, rounded up to whole tickets.
score_test <- function(rows, figure) {
  measure <- figure$measure
  compared <- which(numbers(figure$contrast) != 0)
  contrast <- numbers(figure$contrast)[compared]
  fitted <- standardized_risks(rows, figure)
  risks <- fitted$risks
  inside <- rows$weight * outer(rows$arm + 1, compared, "==")
  sizes <- colSums(inside)^2 / colSums(inside^2)
  centre <- risk_contrast(risks, contrast, measure)
  # A ratio that is 0 or infinite has no variance, so that of the difference shows what adjusting gains.
  slopes <- contrast / switch(if (is.finite(centre)) measure else "difference",
    "difference" = 1, "risk-ratio" = risks, "odds-ratio" = risks * (1 - risks))
  robust <- sandwich(rows, figure, fitted, slopes)
  binomial <- sum(slopes^2 * risks * (1 - risks) / clip(sizes - 1, 1))
  is_plain <- binomial < 1e-14 || !(figure$has_clusters || figure$has_columns)
  ratio <- if (!is_plain) robust$variance / binomial
  design <- design_effect(rows, figure, robust$influence, ratio, robust$freedom)
  function(null) {
    effect <- if (measure == "difference") null else log(null)
    z <- if (is.nan(centre)) 0 else score_deviate(risks, sizes, contrast, measure, effect, design$factor)
    z <- if (isTRUE(effect < centre)) max(z, 0) else min(z, 0)
    clip(ceiling(t_p_value(z, design$freedom, figure$alternative) * total), 1, total) / total
  }
}

# Estimates

estimate <- function(rows, figure) {
  y <- rows$y
  ones <- rep(1, length(y))
  first <- rows$arm == figure$arm
  second <- rows$arm == figure$versus
  arms <- 1 * outer(rows$arm, sort(unique(rows$arm)), "==")
  places <- match(c(figure$arm, figure$versus), sort(unique(rows$arm)))
  contrast <- numbers(figure$contrast)
  if (figure$measure == "mean-ratio") return(prod(mean_ratios(rows, figure)^contrast))
  switch(figure$method,
    "regression" = regression_of(rows, figure)(drawn_arms(rows))[1],
    "contrast" = contrast_fit(rows, figure)$effect,
    "coefficient" = exp(fit(rows, y, figure, cbind(first, if (figure$family != "cox") ones))$coefficients[1]),
    "wins" = {
      against <- ifelse(first, placements(y, rows$weight * second), placements(y, rows$weight * first))
      crude <- weighted.mean(against, rows$weight * first)
      max(0, min(fit(rows, against, figure, cbind(first, ones))$coefficients[1] + 1 - crude, 1))
    },
    "standardized" = {
      found <- risk_contrast(standardized_risks(rows, figure)$risks, contrast[contrast != 0], figure$measure)
      if (figure$measure == "difference") found else exp(found)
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
  separated_below <- if (figure$family == "logistic" && !figure$ridge) 0.5 else 1e-3
  if (figure$family %in% c("logistic", "poisson") && max(abs(fitted$residual)) < separated_below - 1e-6) {
    fitted$residual <- 0 * y  # the columns separate the events from the rest, so nothing is left to test
  }
  list(values = drop(by_unit(rows, fitted$residual)), expected = drop(by_unit(rows, fitted$expected)))
}

# A function of the null: each allocation's t / sqrt(1 + t^2), or what orders them as F does.
regression_statistics <- function(rows, figure) {
  found <- apply(arms_of_units(rows), 1, regression_of(rows, figure))
  function(null) {
    less <- c(1, -null)
    square_of <- function(places) clip(drop(c(outer(less, less)) %*% found[places, ]), 0)
    if (length(every_arm) > 2) return(sqrt(square_of(7:10)))
    effect <- drop(less %*% found[1:2, ])
    effect <- ifelse(abs(effect) > 1e-11 * diff(range(rows$y)), effect, 0)
    effect / sqrt(effect^2 + square_of(3:6) + 1e-300)
  }
}

# The statistic of the residuals under every allocation.
statistics <- function(rows, figure) {
  tested <- tested_values(rows, figure)
  values <- tested$values
  weights <- unit_weights(rows)
  arms <- arms_of_units(rows)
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
  share <- function(arm) weighted.mean(rowMeans(allocations == arm), tickets)
  # An arm's adjusted events, rounded, less its share of them.
  excess_events <- function(arm) {
    fair <- figure$events * share(arm)
    events <- round(round(drop((arms == arm) %*% (weights * values)) / figure$one_event + fair, 6))
    sign(figure$one_event) * (clip(events, 0, figure$events) - fair)
  }

  if (figure$method == "whole events") {
    if (length(every_arm) == 2) return(excess_events(figure$arm))
    return(sqrt(rowSums(sapply(every_arm, function(arm) excess_events(arm)^2 / share(arm)))))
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
  tie <- 2e-10 * max(abs(values))
  if (alternative == "equal tails") {
    running <- c(0, cumsum(tickets[order(values)]))
    below <- running[findInterval(values + tie, sort(values)) + 1]
    above <- sum(tickets) - running[findInterval(values - tie, sort(values), left.open = TRUE) + 1]
    extreme <- -pmin(below, above, sum(tickets) / 2)
    tie <- 0
  } else {
    extreme <- extremity(values, alternative)
  }
  sum(tickets[extreme >= extreme[drawn] - tie]) / sum(tickets)
}

# The p-value of any effect that is the same for every unit.
exact_test <- function(rows, figure) {
  at <- function(null) statistics(rows, modifyList(figure, list(null = null)))
  if (startsWith(figure$method, "regression")) at <- regression_statistics(rows, figure)
  alternative <- if (length(every_arm) > 2) "greater" else figure$alternative
  function(null) p_value(at(null), tickets, figure$drawn, alternative)
}

# The p-value of any ratio of means. It is divided out, and so are the other arms' estimates.
ratio_test <- function(rows, figure) {
  if (figure$test == "exact") {
    return(function(null) exact_test(divided(rows, ifelse(every_arm == figure$control, 1, null)), figure)(0))
  }
  contrast <- numbers(figure$contrast)
  ratios <- mean_ratios(rows, figure)
  function(null) welch_test(divided(rows, ifelse(contrast > 0, null * ratios[contrast < 0], ratios)), figure)(0)
}

# The function that gives the figure's p-value at any null. A p-value and its two limits share it.
test_of <- keeping_last(function(figure) {
  rows <- read(figure$data, "rows.csv")
  if (figure$measure == "mean-ratio") return(ratio_test(rows, figure))
  switch(figure$test,
    "exact" = exact_test(rows, figure),
    "welch" = welch_test(rows, figure),
    "pooled" = pooled_test(rows, figure)$test,
    "score" = score_test(rows, figure))
}, function(figure) {
  figure[c("data", "test", "method", "family", "measure", "contrast", "control", "alternative", "ridge",
           "dispersion")]
})

# Sets each contrast against the most extreme of those that were no more extreme (Dunnett and Tamhane).
step_down <- keeping_last(function(members) {
  tests <- lapply(members, function(each) pooled_test(read(each$data, "rows.csv"), each))
  ranked <- order(-extremity(sapply(tests, "[[", "t"), members[[1]]$alternative))
  contrasts <- lapply(members[ranked], function(each) numbers(each$contrast))
  found <- sapply(seq_along(ranked), function(k) tests[[ranked[k]]]$test(members[[1]]$null, contrasts[-(1:k)]))
  cummax(found)[order(ranked)]
}, identity)

# Intervals

# The test's p-values just inside and just outside the reported limit.
# mdesign finds a limit by a search, so it may be off by up to 1/200 of its distance from the estimate.
turn_at <- function(test, figure, centre) {
  is_ratio <- figure$measure != "difference"
  limit <- figure$reported
  distance <- if (!is.finite(centre)) 1 else abs(if (is_ratio) log(limit / centre) else limit - centre)
  outward <- if (figure$figure == "upper") distance else -distance
  inside <- 0
  outside <- 1
  for (step in outward * c(1e-6, 1e-5, 1e-4, 1e-3, 5e-3)) {
    if (inside <= figure$alpha) inside <- test(if (is_ratio) limit * exp(-step) else limit - step)
    if (outside > figure$alpha) outside <- test(if (is_ratio) limit * exp(step) else limit + step)
  }
  c(inside, outside)
}

# Your own model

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

# Each figure in turn

figures <- read("figures.csv")
figures <- lapply(seq_len(nrow(figures)), function(number) as.list(figures[number, ]))

# `earlier` holds what this script found for the figures before this one.
redone <- function(figure, earlier) {
  switch(figure$figure,
    "holm" = , "step-down" = {
      among <- numbers(figure$among)
      found <- if (figure$figure == "holm") p.adjust(earlier[among], "holm") else step_down(figures[among])
      min(figure$outcomes * found[among == figure$own], 1)
    },
    "estimate" = {
      value <- estimate(read(figure$data, "rows.csv"), figure)
      if (figure$bound) clip(value, -figure$bound, figure$bound) else value
    },
    "bonferroni" = {
      others <- setdiff(every_arm, figure$control)
      each <- sapply(others, function(arm) test_of(against_control(figure, arm))(figure$null))
      min(length(others) * min(each), 1)
    },
    "p" = test_of(figure)(figure$null))
}

differing <- 0
earlier <- rep(NA, length(figures))
for (number in seq_along(figures)) {
  figure <- figures[[number]]
  if (figure$figure == "none") {
    cat(sprintf("%s = %.6g is not redone: %s\n", figure$label, as.numeric(figure$reported), figure$why_not))
    next
  }
  if (figure$figure %in% c("lower", "upper")) {
    p <- turn_at(test_of(figure), figure, earlier[figure$own])
    agrees <- p[1] > figure$alpha && p[2] <= figure$alpha
    found <- sprintf("%s: p = %.6g just inside, and %.6g just outside", figure$label, p[1], p[2])
  } else {
    earlier[number] <- redone(figure, earlier)
    agrees <- isTRUE(abs(earlier[number] - figure$reported) <= 1e-5 * abs(figure$reported) + 1e-7)
    found <- sprintf("%s = %.6g", figure$label, earlier[number])
  }
  differing <- differing + !agrees
  cat(sprintf("%s (%s reported, %.6g)\n", found, if (agrees) "as" else "DIFFERS from", figure$reported))
}
own <- my_p_value(figures[[1]])
if (length(own)) cat(sprintf("Your own model: statistic = %.6g, p = %.6g\n", own[1], own[2]))
if (differing && !interactive()) quit(status = 1)
