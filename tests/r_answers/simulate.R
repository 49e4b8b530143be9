# Writes the simulated trials into the current folder. Base R is enough.

save_trial <- function(trial, name) {
  trial$arm <- ifelse(trial$arm == 1, "treatment", "control")
  write.csv(trial, paste0(name, ".csv"), row.names = FALSE, quote = FALSE, na = "")
}
shuffled <- function(control, treated) sample(rep(0:1, c(control, treated)))
normal <- function(n, mean = 0, sd = 1) round(rnorm(n, mean, sd), 2)

# Few enough to list every allocation. Times and scores are whole numbers, so both have ties.
set.seed(1)
arm <- shuffled(8, 6)
death <- ceiling(rexp(14, exp(-0.4 * arm) / 6))
end <- sample(6:20, 14, replace = TRUE)
save_trial(data.frame(
  id = 1:14, arm, months = pmin(death, end), died = 1 * (death <= end),
  score = round(rnorm(14, 10 + 3 * arm, 3))
), "tiny")

# Three sites in the ratio 2:1. Effects vary with age, and the frail take the treatment less.
set.seed(2)
site <- rep(1:3, c(60, 90, 120))
arm <- c(shuffled(20, 40), shuffled(30, 60), shuffled(40, 80))
n <- length(arm)
age <- round(rnorm(n, 60, 10))
before <- normal(n)
frailty <- rnorm(n)
took <- 1 * (frailty < ifelse(arm == 1, 0.8, -1.3))
save_trial(data.frame(
  id = 1:n, arm, site = LETTERS[site], age, before, took,
  score = normal(n, site + before - frailty / 2 + took * (1 + (age - 60) / 15), 1 + arm / 2),
  cured = rbinom(n, 1, plogis(-0.8 + 0.8 * arm + before - (age - 60) / 20 + (site - 2) / 2))
), "sites")

# The site with the higher scores treats more, so pooling the sites turns harm into benefit.
set.seed(3)
site <- rep(1:2, c(80, 40))
arm <- c(shuffled(60, 20), shuffled(10, 30))
save_trial(data.frame(
  id = 1:120, arm, site = LETTERS[site], score = normal(120, 30 + 20 * site - arm * (1 + 2 * site), 4)
), "ratios")

# The treatment does more in large schools, so the average school and the average pupil differ.
set.seed(4)
size <- sample(3:30, 24, replace = TRUE)
school <- rep(1:24, size)
arm <- shuffled(13, 11)[school]
save_trial(data.frame(
  school, arm, score = normal(length(school), rnorm(24)[school] + arm * size[school] / 8)
), "clusters")

# Each site has its own hazard, weeks are tied, and a transplant competes with death.
set.seed(5)
site <- rep(1:2, c(120, 180))
arm <- c(shuffled(60, 60), shuffled(90, 90))
age <- round(rnorm(300, 60, 10))
marker <- normal(300)
times <- cbind(
  death = rweibull(300, site, 60 * exp((0.5 * arm - (age - 60) / 30 - marker / 2) / site)),
  transplant = rexp(300, 1 / 250),
  censored = runif(300, 30, 200)
)
status <- colnames(times)[apply(times, 1, which.min)]
save_trial(data.frame(
  id = 1:300, arm, site = LETTERS[site], age, marker,
  weeks = ceiling(apply(times, 1, min)), status, died = 1 * (status == "death")
), "survival")

# An unlucky draw: the first in which the treated are much frailer, so a treatment that helps looks harmful.
set.seed(6)
frailty <- normal(120)
repeat {
  arm <- shuffled(60, 60)
  if (mean(frailty[arm == 1]) - mean(frailty[arm == 0]) > 0.7) break
}
death <- ceiling(rexp(120, exp(2 * frailty - 0.5 * arm) / 200))
save_trial(data.frame(
  id = 1:120, arm, frailty, days = pmin(death, 1000), died = 1 * (death <= 1000)
), "unlucky")

# Those with a high score are likelier to leave before the next visit.
set.seed(7)
arm <- shuffled(40, 40)
before <- normal(80, 20, 4)
own <- rnorm(80, 0, 2)
present <- rep(TRUE, 80)
visits <- NULL
for (week in c(4, 8, 12)) {
  score <- normal(80, 8 + 0.6 * before + own - arm * week / 4, 1 + week / 8)
  visits <- rbind(visits, data.frame(id = 1:80, arm, before, week, score)[present, ])
  present <- present & runif(80) > plogis((score - 26) / 3)
}
save_trial(visits[order(visits$id), ], "visits")
