name: cms
version: 2
description: Pooled extracts, with counts derived from the CMS cell size suppression policy. It does not establish compliance.
source: >-
  CMS cell size suppression policy: no count from 1 to 10, stated or derivable, exclusions included.
extends: baseline
house_rules: [
  designs, min_risk_set, min_pool_size, perturbation_days, risk_set_rounding, max_unpooled_share, max_reconstructed,
  max_lone_share, max_forced_share, max_forced_sensitive_share, max_dated_share,
  max_shift, max_se_ratio, max_curve_error, count_rounding
]
disclosure:
  min_cell: 11
  min_risk_set: 11
  risk_set_rounding: 20
  count_rounding: 20
