# R's side of against_r.py. It writes the cohorts, and R's figures on them, into the working folder.
suppressPackageStartupMessages({library(survival); library(cmprsk)})
set.seed(1)
figures <- NULL
keep <- function(check, estimate, se = NA) {
  figures <<- rbind(figures, data.frame(check, estimate = unname(estimate), se = unname(se)))
}
keep_fit <- function(check, fit, variance = vcov(fit)) {
  keep(check, coef(fit), sqrt(diag(variance))[seq_along(coef(fit))])
}

flchain$exit <- flchain$age + (flchain$futime + 1) / 365.25
assays <- Surv(futime, death) ~ age + sex + kappa + lambda
keep_fit("cox", coxph(assays, flchain))
keep_fit("cox-breslow", coxph(assays, flchain, ties = "breslow"))
keep_fit("cox-delayed-entry", coxph(Surv(age, exit, death) ~ kappa + strata(sex), flchain, id = seq_along(age), robust = TRUE))
keep_fit("clogit", clogit(case ~ spontaneous + induced + strata(pooled.stratum), infert))

mgus2$etime <- with(mgus2, ifelse(pstat == 1, ptime, futime))
mgus2$cause <- with(mgus2, ifelse(pstat == 1, 1, 2 * death))
with(summary(survfit(Surv(futime, death) ~ 1, mgus2), c(12, 60, 120)), keep("km", surv, std.err))
with(with(mgus2, crr(etime, cause, cbind(age, sex == "M"))), keep("fine-gray", coef, sqrt(diag(var))))

relapse <- Surv(edrel, rel) ~ factor(histol) + factor(stage) + age
keep_fit("weibull", survreg(relapse, nwtco))
nwtco$sampled <- nwtco$in.subcohort | nwtco$rel == 1
sampling <- glm(sampled ~ rel * factor(instit), binomial, nwtco, epsilon = 1e-12, maxit = 60)
nwtco$weight <- 1 / ave(as.numeric(nwtco$sampled), nwtco$rel, nwtco$instit)
nwtco$central <- ifelse(nwtco$sampled, nwtco$histol, NA)
sampled <- nwtco[nwtco$sampled, ]
# survreg(robust = TRUE) leaves the weights out of its residuals, so its errors change when all weights are doubled.
fit <- survreg(relapse, sampled, weights = weight)
keep_fit("weibull-weighted", fit, crossprod(residuals(fit, "dfbeta", weighted = TRUE)))

methods <- c(prentice = "Prentice", "self-prentice" = "SelfPrentice", "lin-ying" = "LinYing")
for (name in names(methods)) {
  fit <- cch(relapse, sampled, ~in.subcohort, ~seqno, cohort.size = nrow(nwtco), method = methods[[name]])
  keep_fit(paste0("case-cohort-", name), fit)
}
methods <- c("borgan-i" = "I.Borgan", "borgan-ii" = "II.Borgan")
for (name in names(methods)) {
  fit <- cch(relapse, sampled, ~in.subcohort, ~seqno, ~instit, table(nwtco$instit), method = methods[[name]])
  keep_fit(paste0("case-cohort-", name), fit)
}
keep_fit("case-cohort-weighted", coxph(relapse, sampled, weights = ifelse(rel == 1, 1, 1 / mean(nwtco$in.subcohort)), robust = TRUE))
keep_fit("samuelsen", coxph(relapse, sampled, weights = weight, robust = TRUE))

# The two-phase variance: what is left of the influences after regressing them on the sampling model's scores.
projected <- function(influence) {
  everyone <- matrix(0, nrow(nwtco), ncol(influence))
  everyone[nwtco$sampled, ] <- influence
  crossprod(lm.fit(model.matrix(sampling) * (nwtco$sampled - 1 / nwtco$weight), everyone)$residuals)
}
fit <- coxph(relapse, sampled, weights = weight, ties = "breslow")
keep_fit("two-phase-cox", fit, projected(residuals(fit, "dfbeta", weighted = TRUE)))
for (level in 1:2) {
  own <- sampled[sampled$histol == level, ]
  keep("two-phase-km", summary(survfit(Surv(edrel, rel) ~ 1, own, weights = weight), 1000)$surv)
}
fit <- coxph(Surv(edrel, rel) ~ factor(histol) + age, sampled, weights = weight, ties = "breslow")
for (level in 1:2) {
  each <- summary(survfit(fit, transform(sampled, histol = level), se.fit = FALSE), 1000)$surv
  keep("standardized", weighted.mean(each, sampled$weight))
}

# No linked cohort is public, so this one follows setting 4 of Marks-Anglin et al. (2024), without false dates.
linked <- data.frame(x = rbinom(4000, 1, 0.5), z = rbinom(4000, 1, 0.5))
linked <- within(linked, {
  life <- rweibull(4000, 6, exp(4.5 - 0.2 * x - 0.2 * z))
  census <- runif(4000, 0, life)
  end <- census + 50
  matched <- runif(4000) < plogis(-1 + x + z) & life < end
  death <- ifelse(matched, life, NA)
  score <- ifelse(matched, rbeta(4000, 8, 2), NA)
})
keep_fit("linkage-complete-case", coxph(Surv(death) ~ x + z, linked, subset = score >= 0.8))
chance <- fitted(glm(matched ~ x + z, binomial, linked))
keep_fit("linkage-ipw", coxph(Surv(death) ~ x + z, linked, weights = score / chance, robust = TRUE))
trust <- with(linked, ifelse(matched & score < 0.8, score, 1))
keep_fit("linkage-censor", coxph(Surv(ifelse(matched, death, census), matched) ~ x + z, linked, weights = trust, robust = TRUE))

for (name in c("flchain", "infert", "mgus2", "nwtco", "sampled", "linked", "figures")) {
  write.csv(get(name), paste0(name, ".csv"), row.names = FALSE, na = "")
}
cat(R.version.string, "; survival ", format(packageVersion("survival")), "; cmprsk ", format(packageVersion("cmprsk")), "\n", sep = "")
