"""The `poolgate` command's table, and the commands that join the terminal to the service."""
