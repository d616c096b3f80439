"""Jinja templates and style sheets for reports, charts and pages."""
