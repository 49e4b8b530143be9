# Reads the simulated trials in the current folder, and writes R's answers to answers.json.

packages <- c(
  "clubSandwich", "cmprsk", "coin", "estimatr", "jsonlite", "lme4", "mmrm", "sandwich", "survival"
)
for (package in packages) suppressMessages(library(package, character.only = TRUE))

read_trial <- function(name) {
  trial <- read.csv(paste0(name, ".csv"), stringsAsFactors = TRUE)
  trial$treated <- 1 * (trial$arm == "treatment")
  trial
}
effect <- function(estimate, error) list(estimate = unname(estimate), standard_error = unname(error))
of_estimatr <- function(fit, term = "treated") effect(fit$coefficients[term], fit$std.error[term])
of_cox <- function(formula, trial) {
  fit <- coxph(formula, trial, ties = "breslow")
  ends <- exp(confint(fit)["treated", ])
  c(
    effect(exp(coef(fit)["treated"]), sqrt(vcov(fit)["treated", "treated"])),
    ci_low = ends[[1]], ci_high = ends[[2]]
  )
}
answers <- list(versions = c(
  R = as.character(getRversion()), sapply(packages, packageDescription, fields = "Version", simplify = FALSE)
))

tiny <- read_trial("tiny")
answers$tiny <- list(
  logrank = as.numeric(pvalue(logrank_test(Surv(months, died) ~ arm, tiny, distribution = "exact"))),
  rank = as.numeric(pvalue(wilcox_test(score ~ arm, tiny, distribution = "exact")))
)

sites <- read_trial("sites")
logistic <- glm(cured ~ treated + age + before + site, binomial, sites, control = list(epsilon = 1e-12))
# The variance is the delta method's on the HC2 sandwich, plus that of averaging over these people.
standardized <- function(link, slope, back) {
  arms <- lapply(0:1, function(value) {
    people <- transform(sites, treated = value)
    risk <- predict(logistic, people, type = "response")
    gradient <- colMeans(model.matrix(formula(logistic), people) * risk * (1 - risk))
    average <- mean(risk)
    rate <- slope(average)
    list(risk = average, value = link(average), own = rate * risk, gradient = rate * gradient)
  })
  gap <- Map(`-`, arms[[2]], arms[[1]])
  from_fit <- drop(gap$gradient %*% vcovHC(logistic, "HC2") %*% gap$gradient)
  from_people <- mean((gap$own - mean(gap$own))^2) / nrow(sites)
  risks <- sapply(arms, `[[`, "risk")
  binomial <- sum(slope(risks)^2 * risks * (1 - risks) / (table(sites$treated) - 1))
  c(effect(back(gap$value), sqrt(from_fit + from_people)), binomial_error = sqrt(binomial))
}
answers$sites <- list(
  plain = of_estimatr(difference_in_means(score ~ treated, sites)),
  blocked = of_estimatr(difference_in_means(score ~ treated, sites, blocks = site)),
  regression = of_estimatr(lm_robust(score ~ treated + age + before, sites)),
  lin = of_estimatr(lm_lin(score ~ treated, ~ age + before, sites)),
  compliers = of_estimatr(iv_robust(score ~ took | treated, sites), "took"),
  difference = standardized(identity, function(p) 1, identity),
  `risk-ratio` = standardized(log, function(p) 1 / p, exp),
  `odds-ratio` = standardized(qlogis, function(p) 1 / (p * (1 - p)), exp)
)

ratios <- read_trial("ratios")
answers$ratios <- list(
  plain = of_estimatr(difference_in_means(score ~ treated, ratios)),
  blocked = of_estimatr(difference_in_means(score ~ treated, ratios, blocks = site))
)

clusters <- read_trial("clusters")
# With inverse_var, weights of 1 / size give the CR2 of a regression on the schools' means.
of_cr2 <- function(fit) {
  variance <- vcovCR(fit, clusters$school, "CR2", inverse_var = TRUE)
  effect(coef(fit)["treated"], sqrt(variance["treated", "treated"]))
}
clusters$size <- ave(clusters$score, clusters$school, FUN = length)
answers$clusters <- list(
  cluster_average = of_cr2(lm(score ~ treated, clusters, weights = 1 / size)),
  participant_average = of_cr2(lm(score ~ treated, clusters))
)

# Wald's F at a correlation is that of the schools in a regression that takes it as known.
wald <- function(icc) {
  means <- aggregate(cbind(score, size, treated) ~ school, clusters, mean)
  fit <- lm(score ~ treated, means, weights = size / (1 + size * icc / (1 - icc)))
  pf(sigma(fit)^2 / nested$`Mean Sq`[3], nested$Df[2], nested$Df[3])
}
nested <- anova(lm(score ~ treated + factor(school), clusters))
parts <- as.data.frame(VarCorr(lmer(score ~ treated + (1 | school), clusters)))$vcov
answers$icc <- list(
  icc = parts[1] / sum(parts),
  icc_low = uniroot(function(icc) wald(icc) - 0.975, c(0, 0.99), tol = 1e-12)$root,
  icc_high = uniroot(function(icc) wald(icc) - 0.025, c(0, 0.99), tol = 1e-12)$root
)

trial <- read_trial("survival")
curves <- summary(survfit(Surv(weeks, died) ~ arm, trial), rmean = 80)$table
incidence <- timepoints(with(trial, cuminc(weeks, status, arm, cencode = "censored")), 80)
deaths <- c("control death", "treatment death")
# cmprsk's variance is Aalen's. survfit's is the infinitesimal jackknife, which is that of pseudo-values.
states <- summary(survfit(Surv(weeks, status) ~ arm, trial), times = 80)
of_arms <- function(values, errors) {
  c(effect(diff(values), sqrt(sum(errors^2))), list(by_arm = unname(values)))
}
answers$survival <- list(
  plain = of_cox(Surv(weeks, died) ~ treated, trial),
  stratified = of_cox(Surv(weeks, died) ~ treated + strata(site), trial),
  adjusted = of_cox(Surv(weeks, died) ~ treated + age + marker + strata(site), trial),
  medians = unname(curves[, c("median", "0.95LCL", "0.95UCL")]),
  rmst = of_arms(curves[, "rmean"], curves[, "se(rmean)"]),
  incidence = of_arms(incidence$est[deaths, 1], states$std.err[, states$states == "death"])
)

unlucky <- read_trial("unlucky")
answers$unlucky <- list(
  plain = of_cox(Surv(days, died) ~ treated, unlucky),
  adjusted = of_cox(Surv(days, died) ~ treated + frailty, unlucky)
)

visits <- transform(read_trial("visits"), id = factor(id), week = factor(week))
of_mmrm <- function(vcov, method = "Satterthwaite") {
  fit <- mmrm(
    score ~ 0 + week + week:treated + week:before + us(week | id), visits,
    vcov = vcov, method = method, optimizer = "nlminb"
  )
  unname(summary(fit)$coefficients[paste0("week", levels(visits$week), ":treated"), 1:2])
}
asymptotic <- of_mmrm("Asymptotic")
answers$visits <- list(
  estimates = asymptotic[, 1],
  asymptotic = asymptotic[, 2],
  kenward_roger = of_mmrm("Kenward-Roger-Linear", "Kenward-Roger")[, 2],
  sandwich = of_mmrm("Empirical-Bias-Reduced")[, 2]
)

write_json(answers, "answers.json", auto_unbox = TRUE, digits = I(12), pretty = TRUE)
