name: baseline
version: 2
description: Pooled extracts only. A starting point for a site's own policy, not a legal standard.
designs: [pooled]
disclosure:
  min_risk_set: 6
  min_pool_size: 4
  perturbation_days: {min: 1, max: 30}
  risk_set_rounding: 5
  min_cell: 5
  max_unpooled_share: 0.05
  max_reconstructed: 0
  max_lone_share: 0.001
  max_forced_share: 0.05
  max_forced_sensitive_share: 0.35
  max_dated_share: 0.35
utility:
  max_shift: 3
  max_se_ratio: 3
  max_curve_error: 0.05
