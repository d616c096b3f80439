"""The most that the reader takes. Each limit lies well above what a national registry brings."""

from estimators.core.errors import InputError

MB, GB = 10**6, 10**9

ROWS = 200_000_000
COLUMNS = 20_000
LEVELS = 1_000
FILE_BYTES = 64 * GB
LINE_BYTES = 4 * MB
WORKBOOK_BYTES = 4 * GB
WORKBOOK_CELLS = 50_000_000
# Real tables shrink by a factor of 3 to 30. Small files are let off, since they cannot exhaust a machine.
PACKING_RATIO = 200
PACKING_GRACE_BYTES = 64 * MB
# Parquet and the statistics packages store a run of equal values in almost no space.
COLUMNAR_PACKING_RATIO = 2_000
# A zipped release or archive.
ZIP_BYTES, ZIP_FILES = 4 * GB, 100_000

DOCUMENT_BYTES = 256_000
DOCUMENT_DEPTH = 20
DOCUMENT_ALIASES = 100
DOCUMENT_VALUES = 50_000


def enforce(name: str, seen: int, limit: int, what: str, cure: str) -> None:
    if seen > limit:
        raise InputError(f"{name} is past the limit of {limit:,} {what}. {cure}")


def enforce_shape(name: str, rows: int = 0, columns: int = 0) -> None:
    enforce(name, rows, ROWS, "rows", "Keep only the people in the study.")
    enforce(name, columns, COLUMNS, "columns", "Keep only the columns in the study.")


def enforce_unpacked(
    name: str,
    packed: int,
    unpacked: int,
    *,
    most: int = FILE_BYTES,
    ratio: int = PACKING_RATIO,
    cure: str = "If it is sound, save it as plain CSV.",
) -> None:
    enforce(name, unpacked, most, "bytes, unpacked", cure)
    if unpacked > PACKING_GRACE_BYTES:
        enforce(name, unpacked // max(packed, 1), ratio, "unpacked bytes for each packed byte", cure)
