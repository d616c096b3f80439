"""Signing in at the site's own identity provider, with OpenID Connect."""
