name: subcohort
version: 2
description: >-
  Row-level samples and synthetic rows, for a recipient bound by a data-sharing agreement. A starting point for a
  site's own policy, not a legal standard.
designs: [ncc, case-cohort, two-phase, synthetic]
disclosure:
  min_risk_set: 6
  perturbation_days: {min: 1, max: 30}
  risk_set_rounding: 5
  min_cell: 5
  k_anonymity: 5
  max_reconstructed: 0
  max_dated_share: 0.35
  max_copied_share: 0.01
utility:
  max_shift: 3
  max_se_ratio: 3
  # A weighted sample's curve has sampling error, which a pooled extract's has not.
  max_curve_error: 0.1
