"""Splits a formula's text into symbols, words and quoted names."""

import re
from typing import NamedTuple

from specs.errors import InputError, quoted

_SPELLINGS = {
    "F": ("<>", "◇", "◊", "⋄", "♢"),
    "X": ("○", "◯"),
    "G": ("[]", "□", "◻"),
    "->": ("->", "=>", "→", "⇒"),
    "&": ("&&", "&", "∧", "/\\"),
    "|": ("||", "|", "∨", "\\/"),
    "!": ("!", "~", "¬"),
    "(": ("(",),
    ")": (")",),
}
_SYMBOLS = {spelling: op for op, spellings in _SPELLINGS.items() for spelling in spellings}
_TOKEN = re.compile(
    r'"(?P<name>(?:[^"\\]|\\.)*)"'
    r"|[“„](?P<curly>[^“”]*)[“”]"
    rf"|(?P<symbol>{'|'.join(map(re.escape, _SYMBOLS))})"
    r"|(?P<word>(?:[\w.:]|-(?!>))+)"
    r"|(?P<stray>\S)"
)


class Token(NamedTuple):
    """`kind` is `symbol`, `word`, `name` (in quotes) or `end`. Columns count from 1."""

    kind: str
    text: str
    column: int


def tokens(text: str) -> list[Token]:
    found = [_token(match) for match in _TOKEN.finditer(text)]
    return [*found, Token("end", "", len(text) + 1)]


def spelled(place: str) -> str:
    """How to write a place's name, or a node's id, in a formula."""
    if (
        place.isascii()
        and place.isalnum()
        and place.strip("FXGURW")
        and place not in ("true", "false")
    ):
        return place
    return '"' + place.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _token(match: re.Match[str]) -> Token:
    kind, column = str(match.lastgroup), match.start() + 1
    text = match[kind]
    if kind == "name":
        return Token("name", re.sub(r'\\(["\\])', r"\1", text), column)
    if kind == "curly":
        return Token("name", text, column)
    if kind != "stray":
        return Token(kind, _SYMBOLS[text] if kind == "symbol" else text, column)
    if text in '"“„':
        raise InputError(f"syntax error at character {column}: this quote is never closed.")
    hint = 'Names go in double quotes: "Times Square".' if text == "'" else _OPERATORS
    raise InputError(f"syntax error at character {column}: unexpected {quoted(text)}. {hint}")


_OPERATORS = "The operators are F, X, U, &, |, ! and ->."
