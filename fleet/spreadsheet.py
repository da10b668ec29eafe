"""Keeps users' text from running as a formula when a CSV file is opened in a spreadsheet.

Such text is written behind an apostrophe, which every reader here takes off again.
"""

import re
from collections.abc import Iterable

_RISKY = re.compile(r"'*[=+\-@\t\r]")
_ANY_RISKY = re.compile("\n" + _RISKY.pattern)
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")


def may_be_risky(texts: Iterable[str]) -> bool:
    """A quick look at a whole column."""
    return bool(_ANY_RISKY.search("\n" + "\n".join(texts)))


def guarded(text: str) -> str:
    return "'" + text if _RISKY.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text[:1] == "'" and _RISKY.match(text) else text
