"""E-mail: what is worth a notice, the queue on disk, and the site's mail server."""
