"""The site's home: settings, secret, certificate authority, keys and reviewers."""
