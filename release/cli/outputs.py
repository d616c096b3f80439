"""Where a command puts a file that the user did not name."""

from itertools import count
from pathlib import Path


def free_name(wanted: Path) -> Path:
    """`wanted`, or the first of name-2, name-3 and so on that does not exist, since nothing is overwritten."""
    names = (wanted if number == 1 else wanted.with_stem(f"{wanted.stem}-{number}") for number in count(1))
    return next(path for path in names if not path.exists())
