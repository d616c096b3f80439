"""One thread across the submissions of a request: what changed, what was said, and what it resembles."""
