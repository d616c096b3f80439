"""The report: its two editions, their charts and the PDF."""
