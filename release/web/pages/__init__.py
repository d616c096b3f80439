"""The pages. Each route reads a form, calls what the API also calls, and renders a template."""
