"""What may go to whom: datasets, objections, projects and what the site requires. The ledger is their record."""
