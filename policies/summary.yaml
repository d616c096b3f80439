name: summary
version: 1
description: >-
  Summaries only: one model's estimates, for a site too small to pool safely. A starting point for a site's own
  policy, not a legal standard.
designs: [summary]
disclosure:
  min_cell: 5
  min_events_per_term: 10
  min_changed_people: 10
