# Gives the estimates of report.pdf from extract.csv. In this folder, run: Rscript analysis.R
# It needs only the survival package, and writes no file. README.txt says what the data can be used for.
library(survival)

data <- read.csv("extract.csv", colClasses = "character", na.strings = "", encoding = "UTF-8",
                 header = FALSE)[-1, , drop = FALSE]
columns <- {{ extract.sheet.columns }}
terms <- {{ plan.terms }}

# Columns are found by name as text, so a name needs no mending to be valid R.
column <- function(name) data[[match(name, columns)]]
number <- function(name) as.numeric(column(name))
is_level <- function(name, level) column(name) == level
groups <- function(names) {
  codes <- lapply(names, function(name) match(column(name), column(name)))
  as.integer(factor(do.call(paste, c(list(character(length(data[[1]]))), codes))))
}

{% include own %}

estimate <- unname(estimate)
se <- unname(sqrt(diag(as.matrix(variance))))
reach <- qnorm(0.975) * se
result <- data.frame(term = terms, coef = estimate, se = se, hazard_ratio = exp(estimate),
                     lower = exp(estimate - reach), upper = exp(estimate + reach))
options(width = 200)
print(format(result, digits = 6, nsmall = 4), row.names = FALSE)
