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
SYNTAX = "Use the operators F, X, U, &, | and !, or the words then, and, or and avoiding."
_HINTS = {
    "'": 'Names go in double quotes: "Times Square".',
    "[": "A formula has no time bounds: write F b, and limit the time with max_wait and max_delay.",
    **dict.fromkeys(",;>", "To visit a and later b, write a then b; in any order, a and b."),
}


class Token(NamedTuple):
    """`kind` is `symbol`, `word`, `name` (in quotes) or `end`. Columns count from 1."""

    kind: str
    text: str
    column: int


def tokens(text: str) -> list[Token]:
    found = [_token(match) for match in _TOKEN.finditer(text)]
    return [*found, Token("end", "", len(text) + 1)]


def unexpected(token: Token, expected: str, advice: str = "") -> InputError:
    found = "the formula ends" if token.kind == "end" else f"found {quoted(token.text)}"
    return InputError(
        f"syntax error at character {token.column}: expected {expected}, but {found}. "
        f"{advice}".rstrip()
    )


def outline(text: str) -> tuple[str | int, ...]:
    """What texts share that differ only in their places. It needs no map."""
    names: dict[str, int] = {}
    return tuple(
        token.text
        if token.kind == "symbol" or not token.text.strip("FXU")
        else names.setdefault(token.text, len(names))
        for token in tokens(text)
    )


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
    hint = _HINTS.get(text, SYNTAX)
    raise InputError(f"syntax error at character {column}: unexpected {quoted(text)}. {hint}")
