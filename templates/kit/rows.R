{# The terms, and the follow-up where there is any, of a design with a row for each person. #}
x <- 1 * cbind(
{% for code in model_code(extract) %}
  {{ code }}{% if not loop.last %},{% endif +%}
{% endfor %}
)
{% if design.kind != "ncc" or design.method == "samuelsen" %}
time <- number("time")
event <- number("event") == 1
{% if plan.delayed_entry %}
entry <- number("entry")
{% else %}
entry <- rep(-1, length(time))  # Everyone is at risk from the start.
{% endif %}
{% endif %}
