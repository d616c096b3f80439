{% macro what() %}
Synthetic data. The rows were invented by a model that was fitted to the cohort, and none is a real person's.
{% endmacro %}
{% macro limits() %}
Only the model in analysis.R was compared with the real cohort. Any other may give an answer that the cohort would not. The standard errors leave out the noise of the synthesis.
{% endmacro %}
{% include "kit/rows.R" %}
fit <- coxph(Surv(entry, time, event) ~ x)
estimate <- coef(fit)
variance <- vcov(fit)
