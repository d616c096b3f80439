"""The recipient's side: verifying a folder, and analysing it."""
