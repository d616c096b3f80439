"""The one way in which sign-off says no."""


class NotAllowed(Exception):
    """This person may not do this, or the release's state rules it out. Nothing was changed."""
