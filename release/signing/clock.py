"""The site's timestamp authority, and its failures in words."""

from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

from pyhanko.sign.timestamps import HTTPTimeStamper, TimeStamper, TimestampRequestError
from pyhanko_certvalidator.errors import PathError, ValidationError

from estimators.core.errors import InputError

TIMESTAMP_SECONDS = 30
ADVICE = "Try again, or change it with `poolgate site configure`."


class Unsound(Exception):
    """The authority answered, but what it gave does not verify."""


@contextmanager
def timestamping(url: str) -> Iterator[TimeStamper]:
    who = f"The timestamp authority at {urlsplit(url).hostname}"  # The rest of the address may hold a password.
    try:
        yield HTTPTimeStamper(url, timeout=TIMESTAMP_SECONDS)
    except InputError:
        raise
    except Unsound as error:
        raise InputError(f"{who} gave a timestamp that does not hold, so nothing was signed. {ADVICE}") from error
    except (PathError, ValidationError) as error:
        raise InputError(
            f"{who} is not one that this site trusts, so nothing was signed. "
            "Give its current certificate to `poolgate site configure --timestamp-root PEM`."
        ) from error
    except (TimestampRequestError, ValueError, TypeError, KeyError) as error:
        raise InputError(f"{who} gave no timestamp, so nothing was signed. {ADVICE}") from error
