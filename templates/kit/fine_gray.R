# Fine and Gray's model. survival::finegray() leaves the sampling weights out of its censoring curve, so the
# score equations are solved here.
competing <- number("event") == 2
x <- scale(x, scale = FALSE)
before <- function(key, values, at, or_at = FALSE) {  # For each of `at`, the sum of the rows with a smaller key.
  sorted <- order(key)
  sums <- apply(rbind(0, as.matrix(values)[sorted, , drop = FALSE]), 2, cumsum)
  sums[findInterval(at, key[sorted], left.open = !or_at) + 1, , drop = FALSE]
}
at_risk <- function(values) before(entry, values, time) - before(time, values, time)
followed <- drop(at_risk(weight))
just_before <- function(ends) {  # The product-limit curve of these endings, just before each person's time.
  share <- pmin(ave(weight * ends, match(time, time), FUN = sum) / followed, 1)
  exp(drop(before(time, ifelse(duplicated(time), 0, log1p(-share)), time)))
}
{% if plan.delayed_entry %}
observable <- followed / just_before(event | competing)
{% else %}
censored <- !event & !competing
observable <- just_before(censored)
{% endif %}
lingers <- competing / observable
while_at_risk <- function(steps) {
  before(time, steps, time, TRUE) - before(time, steps, entry, TRUE) + lingers * before(-time, steps * observable, -time)
}
estimate <- numeric(ncol(x))
for (iteration in 1:200) {
  risk <- weight * exp(drop(x %*% estimate))
  sums <- at_risk(risk * cbind(1, x)) + observable * before(time, lingers * risk * cbind(1, x), time)
  average <- sums[, -1, drop = FALSE] / sums[, 1]
  hazard <- weight * event / sums[, 1]
  expected <- risk * drop(while_at_risk(hazard))
  inverse <- solve(crossprod(x, expected * x) - crossprod(average, weight * event * average), tol = 0)
  step <- drop(inverse %*% colSums(weight * event * (x - average)))
  estimate <- estimate + step / max(1, abs(x %*% step) / 2)
  if (max(abs(x %*% step)) < 1e-10) break
}
stopifnot(iteration < 200)
scores <- weight * event * (x - average) - expected * x + risk * while_at_risk(hazard * average)
{% if not plan.delayed_entry %}
# Allow for having estimated the censoring curve.
from_now <- function(values) before(-time, values * hazard * observable, -time, TRUE)
jump <- (before(time, lingers * risk * x, time) * drop(from_now(1)) -
         drop(before(time, lingers * risk, time)) * from_now(average)) / followed
scores <- scores + weight * (censored * jump - before(time, weight * censored * jump / followed, time, TRUE))
{% endif %}
variance <- crossprod(scores %*% inverse)
