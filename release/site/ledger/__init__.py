"""The chained and signed record of every decision."""
