"""What every model shares: the solver, risk sets, terms and results."""
