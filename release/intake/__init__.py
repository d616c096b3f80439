"""From the files that a request names to what the builders and the audit work on."""
