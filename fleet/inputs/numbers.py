"""Reads numbers as people write them: with a decimal point or comma, and groups of thousands."""

import re
from collections.abc import Callable

from specs.errors import InputError, quoted

NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_WITH_COMMA = re.compile(r"[+-]?[0-9]*,[0-9]+([eE][+-]?[0-9]+)?")
_GROUPED = re.compile(
    r"([+-]?[1-9][0-9]{0,2}([,. '\u00a0\u202f’])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]+))?"
)
# Both a decimal and a number of thousands.
_AMBIGUOUS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_WHOLE = re.compile(r"(-?[0-9]+)[.,]0{1,2}")


def value_of(text: str, most: float, is_decimal: Callable[[str], bool]) -> float | None:
    """None if it is no number. `is_decimal` says whether the file is known to use a mark so."""
    text = text.replace("\u2212", "-")
    if ambiguous := _AMBIGUOUS.fullmatch(text):
        decimal, thousands = text.replace(",", "."), text.replace(ambiguous[1], "")
        if abs(int(thousands)) > most or is_decimal(ambiguous[1]):
            return float(decimal)
        raise InputError(
            f"{quoted(text)} may mean {thousands} or {float(decimal):g}. "
            "Write numbers without thousands separators, or with a fourth decimal."
        )
    if NUMBER.fullmatch(text) or _WITH_COMMA.fullmatch(text):
        return float(text.replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        return float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}")
    return None


def decimal_mark(text: str) -> str:
    """The mark that this cell shows to be the decimal one, if it does."""
    if _AMBIGUOUS.fullmatch(text):
        return ""
    return (
        "," if _WITH_COMMA.fullmatch(text) else "." * ("." in text and bool(NUMBER.fullmatch(text)))
    )


def as_id(text: str) -> str:
    """A spreadsheet or a data frame turns the node 12 into 12.0."""
    whole = None if text.isdecimal() else _WHOLE.fullmatch(text)
    return whole[1] if whole else text
