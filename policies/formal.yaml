name: formal
version: 1
description: >-
  Differentially private tables only, with a budget for each set of people over the whole ledger. The budget is a
  starting point for a site's own policy, not a legal standard.
designs: [private-table]
disclosure:
  max_epsilon: 3
