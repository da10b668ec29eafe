"""Keeps users' text from running as a formula when a CSV file is opened in a spreadsheet.

Such text is written behind an apostrophe, which every reader here takes off again.
"""

import re

_RISKY = re.compile(r"'*[=+\-@\t\r]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")


def guarded(text: str) -> str:
    return "'" + text if _RISKY.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text[:1] == "'" and _RISKY.match(text) else text
