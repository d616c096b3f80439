"""What the rules may look at."""
