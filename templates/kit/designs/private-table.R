{% macro what() %}
A differentially private table, with epsilon = {{ "%g" | format(design.epsilon) }} for one person added or removed. Each row gives the events and the time at risk of one declared group of people in one period, with random noise added to both. A piecewise exponential model estimates the hazard ratios. The guarantee covers this table, and not the site's other releases of the same people.
{% endmacro %}
{% macro limits() %}
{{ extract.warning }} Adding rows together, and fitting another model of the same columns, are valid and cost no privacy.
{% endmacro %}
x <- 1 * cbind(
{% for code in model_code(extract) %}
  {{ code }}{% if not loop.last %},{% endif +%}
{% endfor %}
)
x <- sweep(x, 2, colMeans(x))
events <- number("events")
exposure <- number("time_at_risk")
period <- match(column("period_start"), unique(column("period_start")))
cells <- sum(period == 1)
event_variance <- {{ extract.rates.event_variance }}
exposure_variance <- {{ extract.rates.exposure_variance }}
too_noisy <- "The noise outweighs the table, so the model cannot be fitted."

# A period is left out if its time at risk is lost in the noise. If only its events are, it shares a baseline hazard.
shared <- rep(NA, max(period))
waiting <- c()
closed <- 0
for (one in which(tapply(exposure, period, sum) > 3 * sqrt(cells * exposure_variance))) {
  waiting <- c(waiting, one)
  if (sum(events[period %in% waiting]) > 3 * sqrt(cells * length(waiting) * event_variance)) {
    closed <- closed + 1
    shared[waiting] <- closed
    waiting <- c()
  }
}
if (closed == 0) stop(too_noisy)
shared[waiting] <- closed
used <- !is.na(shared[period])
baseline <- outer(shared[period][used], seq_len(closed), "==") * 1
model <- cbind(baseline, x[used, , drop = FALSE])
events <- events[used]
exposure <- exposure[used]

# glm() refuses negative counts, so this is Poisson's likelihood by Newton's method, with step halving.
loglik <- function(beta) sum(events * (model %*% beta) - exposure * exp(model %*% beta))
beta <- c(log(colSums(baseline * events) / colSums(baseline * exposure)), rep(0, ncol(x)))
for (iteration in 1:100) {
  hazard <- drop(exp(model %*% beta))
  inverse <- tryCatch(chol2inv(chol(crossprod(model, exposure * hazard * model))), error = function(e) stop(too_noisy))
  step <- drop(inverse %*% crossprod(model, events - exposure * hazard))
  if (max(abs(step) / sqrt(diag(inverse))) < 1e-6) break
  if (iteration == 100) stop(too_noisy)
  while (!isTRUE(loglik(beta + step) >= loglik(beta) - 1e-9 * abs(loglik(beta)))) step <- step / 2
  beta <- beta + step
}

# The Poisson model's variance, plus what the noise adds to the score.
influence <- model %*% inverse
variance <- inverse + crossprod(influence, (event_variance + exposure_variance * hazard^2) * influence)
estimate <- beta[-seq_len(closed)]
variance <- variance[-seq_len(closed), -seq_len(closed)]
