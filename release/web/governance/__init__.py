"""The service's side of datasets, projects and what follows a release. Its pages and its API share these."""
