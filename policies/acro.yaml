name: acro
version: 2
description: Pooled extracts, with counts derived from ACRO's defaults. It does not establish compliance.
source: >-
  ACRO's defaults: counts of at least 10, at least 10 people between the steps of a curve, and zeros count as
  disclosive.
extends: baseline
house_rules: [
  designs, min_risk_set, min_pool_size, perturbation_days, risk_set_rounding, max_unpooled_share, max_reconstructed,
  max_lone_share, max_forced_share, max_forced_sensitive_share, max_dated_share,
  max_shift, max_se_ratio, max_curve_error, count_rounding
]
disclosure:
  min_cell: 10
  min_risk_set: 10
  risk_set_rounding: 10
  count_rounding: 10
