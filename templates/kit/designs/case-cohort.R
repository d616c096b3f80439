{% macro what() %}
A case-cohort sample: a row for every case, and for each member of a random subcohort. People are under pseudonyms, and these are still personal data.
{% endmacro %}
{% macro limits() %}
Cases are far more common here than in the cohort. Any model or curve that ignores the sampling is wrong, and so are standard errors that take the weights for counts.
{% endmacro %}
{% include "kit/rows.R" %}
member <- number("subcohort") == 1
stratum <- groups({{ design.strata }})
count <- function(who) ave(1 * who, stratum, FUN = sum)
size <- pmax(round(ave(number("sampling_weight"), stratum, FUN = max) * count(member)), count(member | event))
{% if design.method == "weighted" %}
weight <- ifelse(event, 1, size / count(member))
{% if design.model == "fine-gray" %}

{% include "kit/fine_gray.R" %}
{% else %}
person <- column("person")
fit <- coxph(Surv(entry, time, event) ~ x, weights = weight, cluster = person)
estimate <- coef(fit)
variance <- vcov(fit)
{% endif %}
{% else %}
{% if design.method in ("lin-ying", "borgan-ii") %}
# Cases stand for themselves, and the subcohort's other members for everyone else.
rows <- seq_along(time)
drawn <- !event
weight <- ifelse(event, 1, (size - count(event)) / count(!event))
fit <- coxph(Surv(entry, time, event) ~ x, weights = weight, robust = FALSE)
{% else %}
# The subcohort alone makes up the risk sets: an offset keeps each case's own row out of them.
covered <- findInterval(time, sort(entry[member]), left.open = TRUE) >
  findInterval(time, sort(time[member]), left.open = TRUE)
rows <- c(which(member), which(event & covered))
drawn <- seq_along(rows) <= sum(member)
weight <- ifelse(drawn, (size / count(member))[rows], 1)
apart <- ifelse(drawn, 0, -100)
fit <- coxph(Surv(entry[rows], time[rows], !drawn) ~ x[rows, ] + offset(apart), weights = weight,
             robust = FALSE, ties = "breslow")
{% endif %}
estimate <- coef(fit)

# The whole cohort's variance, plus that of drawing the subcohort.
influence <- as.matrix(residuals(fit, "dfbeta", weighted = TRUE))[drawn, , drop = FALSE]
own <- stratum[rows][drawn]
alike <- ave(own, own, FUN = length)
gaps <- influence - apply(influence, 2, ave, own)
share <- 1 - 1 / weight[drawn]
{% if design.method.startswith("borgan") %}
gaps[alike == 1, ] <- influence[alike == 1, ]
share <- share * alike / pmax(alike - 1, 1)
{% endif %}
variance <- fit$var + crossprod(gaps, share * gaps)
{% if design.method == "prentice" %}

# Prentice's estimate: a case from outside the subcohort is at risk at its own event only.
times <- sort(unique(c(entry, time)))
joins <- ifelse(member, match(entry, times), match(time, times) - 0.5)
estimate <- coef(coxph(Surv(joins, match(time, times), event) ~ x))
{% endif %}
{% endif %}
