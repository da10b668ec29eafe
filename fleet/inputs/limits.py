"""Limits on input files. They are set above what a city brings."""

from pathlib import Path

from specs.errors import InputError

FILE_BYTES = 32 * 2**30  # once unpacked
# A compressed file may grow this many times, beyond the size that any may reach.
EXPANSION, ANY_FILE_BYTES = 100, 16 * 2**20
LINE_CHARACTERS = 1_000_000
COLUMNS = 1_000
ROWS = 100_000_000  # in a file
ROWS_KEPT = 10_000_000  # within the window
ROAD_TIMES = 100_000_000  # the rows of a dynamics file, times the roads
CHARACTERS_KEPT = 2 * 10**9
EMPTY_ROWS = 1_100_000  # in a row: a whole spreadsheet's
TITLE_LINES = 30
XML_DEPTH = 32
GRAPHML_BYTES = 4 * 2**30
ZONES_BYTES = 128 * 2**20
WORKBOOK_BYTES = 2**30  # once unpacked


def exceeded(path: object, what: str, limit: int, advice: str = "") -> InputError:
    return InputError(
        f"{path}: there are too many {what}; the limit is {limit:,}. {advice}".strip()
    )


def check_size(path: Path, unpacked: int, packed: int, limit: int) -> None:
    if unpacked > limit:
        raise exceeded(path, "bytes", limit)
    if unpacked > max(ANY_FILE_BYTES, EXPANSION * packed):
        raise InputError(
            f"{path}: it unpacks to more than {EXPANSION} times its size, which is the limit. "
            "If that is right, unpack it first."
        )
