name: all-of-us
version: 2
description: Pooled extracts, with counts derived from the All of Us dissemination policy. It does not establish compliance.
source: >-
  All of Us data and statistics dissemination policy: no count from 1 to 20.
extends: baseline
house_rules: [
  designs, min_risk_set, min_pool_size, perturbation_days, risk_set_rounding, max_unpooled_share, max_reconstructed,
  max_lone_share, max_forced_share, max_forced_sensitive_share, max_dated_share,
  max_shift, max_se_ratio, max_curve_error, count_rounding
]
disclosure:
  min_cell: 21
  min_risk_set: 21
  risk_set_rounding: 25
  count_rounding: 25
