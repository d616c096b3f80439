{% macro what() %}
A pooled nested case-control sample. Each row adds up the values of {{ design.pool_size }} people. A pool has one row of cases and rows of their controls, and conditional logistic regression on the sums estimates the hazard ratios of single people.
{% endmacro %}
{% macro limits() %}
{{ extract.warning }} Do not divide the sums by pool_size, and do not select rows by their values. Leaving a term out, or dividing one by a constant to change its unit, is valid.
{% endmacro %}
# Each column of x is a sum over several people. Do not square, transform or multiply them: R would fit that
# without a warning, and the answer would be wrong.
x <- do.call(cbind, lapply(terms, number))
case <- number("case")
pool <- column("pool_id")
fit <- clogit(case ~ x + strata(pool))
estimate <- coef(fit)
variance <- vcov(fit)
