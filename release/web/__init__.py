"""The review service: pages and a JSON API over the engine. Its routes are public; its Python modules are not."""
