"""Who had whose data, under which project, and what became of it."""
