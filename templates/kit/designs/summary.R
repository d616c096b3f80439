{% macro what() %}
A summary: the coefficients of a Cox model that the site fitted to its whole cohort, and their covariance. It has no rows of people and no times.
{% endmacro %}
{% macro limits() %}
No other model, and no survival curve, can be got from it. Leaving a term out does not give the model without that term. Combine it only with estimates of the same model.
{% endmacro %}
# The site fitted the model, so there is nothing to fit here.
estimate <- number("coef")
variance <- do.call(cbind, lapply(paste0("covariance_", seq_along(terms)), number))
