"""The commands: thin callers of the engine."""
