{% macro what() %}
A nested case-control sample: a row for each case, and for the controls drawn from those still followed at that time. People are under pseudonyms, and these are still personal data.
{% endmacro %}
{% macro limits() %}
Cases are far more common here than in the cohort. A model that ignores {% if design.method == "samuelsen" %}sampling_weight, or counts a person once for each of their rows,{% else %}set_id{% endif %} gives wrong hazard ratios, and a plain Kaplan-Meier curve is wrong too.
{% endmacro %}
{% include "kit/rows.R" %}
{% if design.method == "samuelsen" %}
# Samuelsen's weights, with each person counted once.
person <- column("person")
stratum <- groups({{ design.matched_on }})
weight <- number("sampling_weight")
fit <- coxph(Surv(entry, time, event) ~ x + strata(stratum), weights = weight, cluster = person,
             subset = !duplicated(person))
{% else %}
case <- number("case")
set <- column("set_id")
fit <- clogit(case ~ x + strata(set))
{% endif %}
estimate <- coef(fit)
variance <- vcov(fit)
