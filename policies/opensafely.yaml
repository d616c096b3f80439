name: opensafely
version: 2
description: Pooled extracts, with counts derived from the OpenSAFELY output rules. It does not establish compliance.
source: >-
  OpenSAFELY output rules: redact counts of 7 or fewer, then round to the nearest 5.
extends: baseline
house_rules: [
  designs, min_risk_set, min_pool_size, perturbation_days, risk_set_rounding, max_unpooled_share, max_reconstructed,
  max_lone_share, max_forced_share, max_forced_sensitive_share, max_dated_share,
  max_shift, max_se_ratio, max_curve_error
]
disclosure:
  min_cell: 8
  min_risk_set: 8
  count_rounding: 5
