# One timed piece of work by R: Rscript peers.R cox|ccwc FOLDER
arguments <- commandArgs(TRUE)
path <- file.path(arguments[2], "cohort.bin")
columns <- matrix(readBin(path, "double", file.size(path) / 8), ncol = 12)
time <- columns[, 1]
event <- columns[, 2]
x <- columns[, 3:12]
rm(columns)
library(survival)
if (arguments[1] == "cox") {
  seconds <- system.time(fit <- coxph(Surv(time, event) ~ x, ties = "efron"))[["elapsed"]]
  answer <- sprintf('"coef": [%s]', paste(sprintf("%.12g", coef(fit)), collapse = ", "))
} else {
  suppressMessages(library(Epi))
  people <- data.frame(time, event)
  seconds <- system.time(
    sets <- suppressWarnings(ccwc(exit = time, fail = event, controls = 5, data = people, silent = TRUE))
  )[["elapsed"]]
  answer <- sprintf('"rows": %d', nrow(sets))
}
cat(sprintf('{"seconds": %g, %s}\n', seconds, answer))
