"""What the ledger remembers of a release, and finding the same people again."""
