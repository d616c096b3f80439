"""What every reader of a zip shares: the ways of packing that are safe, and the litter that is no part of it."""

import re
import stat
import zipfile
import zlib
from collections.abc import Sequence

from estimators.core.errors import InputError
from release.reading.messages import listed, quoted

# Unlike bzip2 and LZMA, these stop unpacking when the size that was asked for is reached.
METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError)
# What macOS and Windows leave in a folder that was only looked at or zipped.
LITTER = re.compile(r"^(?!.*\.\./)(?:.*/)?(?:\.DS_Store$|(?i:Thumbs\.db)$|__MACOSX(?:/|$))")
WORKBOOKS = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb", "content.xml": "ods"}
TABLE = re.compile(r"(?i)\.(?:csv|tsv|tab|xls[xmb]?|ods|parquet|dta|z?sav|sas7bdat|xpt)$")


def workbook_kind(members: Sequence[zipfile.ZipInfo]) -> str | None:
    return next((WORKBOOKS[name] for one in members if (name := one.filename.lower()) in WORKBOOKS), None)


def check_packing(name: str, members: Sequence[zipfile.ZipInfo]) -> None:
    if any(one.compress_type not in METHODS or stat.S_ISLNK(one.external_attr >> 16) for one in members):
        raise InputError(f"{name} holds a link, or is packed in an unusual way. Zip it again.")


def only_table(name: str, members: Sequence[zipfile.ZipInfo]) -> zipfile.ZipInfo:
    """The only file, or the only one named like a table: a download often has a README beside it."""
    files = [one for one in members if not one.filename.endswith("/") and not LITTER.search(one.filename)]
    tables = files if len(files) == 1 else [one for one in files if TABLE.search(one.filename)]
    if len(tables) != 1:
        held = listed(quoted(one.filename) for one in tables or files) or "nothing"
        raise InputError(f"{name} is a zip file that holds {held}, and not one table. Unpack it, and name the table.")
    check_packing(name, tables)
    return tables[0]
