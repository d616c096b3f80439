{% macro what() %}
A two-phase sample: a row for each person whose covariates were measured, weighted to stand for the cohort. People are under pseudonyms, and these are still personal data.
{% endmacro %}
{% macro limits() %}
Any model or curve that ignores sampling_weight is wrong, and so are standard errors that take the weights for counts.
{% endmacro %}
{% include "kit/rows.R" %}
weight <- number("sampling_weight")
person <- column("person")
fit <- coxph(Surv(entry, time, event) ~ x, weights = weight, cluster = person, ties = "breslow")
estimate <- coef(fit)

# The weights come from a fitted sampling model, which explains part of each person's influence (Mark and Katki 2006).
influence <- as.matrix(residuals(fit, "dfbeta", weighted = TRUE))
data <- c(list(as.character(1 * event)), data)
columns <- c({{ plan.event_column or "event" }}, columns)
sampling <- cbind(
{% for code in sampling_code(extract) %}
  {{ code }},
{% endfor %}
  rep(1, length(time))
)
unseen <- sqrt(pmax(1 - 1 / weight, 0))
explained <- if (any(unseen > 0)) qr.fitted(qr(unseen * sampling), unseen * influence) else 0 * influence
variance <- crossprod(influence) - crossprod(explained)
