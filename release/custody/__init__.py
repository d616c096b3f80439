"""What happens to an audited extract: sign, record, sign off, publish."""
