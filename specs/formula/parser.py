"""Reads a formula against a map, and refuses what is not co-safe or is past the limits.

Precedence is Spot's, from loose to tight: `->`, `|`, `&`, `U`, then `F`, `X` and `!`.
"""

import re

from specs.errors import InputError
from specs.formula.hints import advice_on, unknown_word
from specs.formula.syntax import (
    FALSE,
    MAX_LENGTH,
    MAX_NESTING,
    MAX_PLACES,
    TRUE,
    Formula,
    places_in,
)
from specs.formula.tokens import Token, tokens, unexpected
from specs.roads.roadmap import RoadMap

_CONSTANTS = {"true": TRUE, "false": FALSE}
_UNTILS = ("U", "R", "W")
_DUAL = {"at": "not at", "true": "false", "&": "|", "X": "X", "F": "G", "U": "R"}
_DUAL |= {dual: op for op, dual in _DUAL.items()}
_NOT_CO_SAFE = (
    "the formula is not co-safe: it asks for something to hold for ever (G, R, W, or a negated "
    "F or U), so no finite ride can complete it. To keep out of a on the way to b, write !a U b. "
    "To visit a and later b, write a then b, or F(a & F b)."
)


def parse(text: str, roadmap: RoadMap) -> Formula:
    if len(text) > MAX_LENGTH:
        raise InputError(f"the formula has {len(text):,} characters; the limit is {MAX_LENGTH:,}.")
    formula = _normal(_Parser(text, roadmap).whole(), negated=False)
    if (count := len(places_in(formula))) > MAX_PLACES:
        raise InputError(f"the formula names {count} places; the limit is {MAX_PLACES}.")
    return formula


def _normal(formula: Formula, negated: bool) -> Formula:
    """Push negations down to the places."""
    if formula.op == "!":
        return _normal(formula.args[0], not negated)
    op = _DUAL.get(formula.op, "W") if negated else formula.op
    if op in ("G", "R", "W"):
        raise InputError(_NOT_CO_SAFE)
    return Formula(op, tuple(_normal(arg, negated) for arg in formula.args), formula.place)


class _Parser:
    """Recursive descent. `depth` counts the temporal operators and brackets around a part."""

    def __init__(self, text: str, roadmap: RoadMap) -> None:
        self._ahead = tokens(text)[::-1]
        self._map = roadmap

    def whole(self) -> Formula:
        formula = self._implication(0)
        if self._ahead[-1].kind != "end":
            raise self._expected("an operator (&, | or U) or a word (then, and, or or avoiding)")
        return formula

    def _implication(self, depth: int) -> Formula:
        left = self._chain("|", depth)
        if not self._take("->"):
            return left
        return Formula("|", (Formula("!", (left,)), self._implication(depth + 1)))

    def _chain(self, op: str, depth: int) -> Formula:
        args: list[Formula] = []
        while not args or self._take(op):
            args.append(self._chain("&", depth) if op == "|" else self._until(depth))
        return args[0] if len(args) == 1 else Formula(op, tuple(args))

    def _until(self, depth: int) -> Formula:
        left = self._unary(depth)
        token = self._ahead[-1]
        if token.kind != "word" or token.text not in _UNTILS:
            return left
        self._ahead.pop()
        return Formula(token.text, (left, self._until(depth + 1)))

    def _unary(self, depth: int) -> Formula:
        if depth > MAX_NESTING:
            raise InputError(f"the formula is nested too deeply; the limit is {MAX_NESTING}.")
        token = self._ahead[-1]
        if not self._starts_operand(token) and token.text not in _UNTILS:
            raise self._expected("a place or a formula")
        if token.kind == "word":
            self._ahead += self._meaning(self._ahead.pop())[::-1]
        token = self._ahead.pop()
        if token.kind == "name":
            self._map.nodes_of(token.text)
            return Formula("at", place=token.text)
        if token.kind == "constant":
            return _CONSTANTS[token.text]
        if token.text != "(":
            # The bracket of F(...) is not a level of its own.
            bracketed = self._ahead[-1][:2] == ("symbol", "(")
            return Formula(token.text, (self._unary(depth + (not bracketed)),))
        inside = self._implication(depth + 1)
        if not self._take(")"):
            raise self._expected(f'a ")" for the "(" at character {token.column}')
        return inside

    def _meaning(self, word: Token) -> list[Token]:
        """What a bare word stands for: a place, a constant, or operators and perhaps a place."""
        text, column, following = word.text, word.column, self._ahead[-1]
        operators = [Token("symbol", op, column) for op in re.split("[^FXG]", text)[0]]
        only_operators = len(operators) == len(text)
        if only_operators and self._starts_operand(following):
            return operators
        if text in self._map:
            return [Token("name", text, column)]
        if text in _CONSTANTS:
            return [Token("constant", text, column)]
        for count in range(1, len(operators) + 1):
            if text[count:] in self._map:
                return [*operators[:count], Token("name", text[count:], column + count)]
        if only_operators:
            raise self._expected(f"a place or a formula after {text}")
        if text in _UNTILS:
            self._ahead.append(word)
            raise self._expected("a place or a formula")
        raise unknown_word(word, self._ahead[::-1], self._map)

    def _starts_operand(self, token: Token) -> bool:
        if token.kind == "word":
            return token.text not in _UNTILS or token.text in self._map
        return token.kind == "name" or token.text in ("F", "X", "G", "!", "(")

    def _take(self, symbol: str) -> bool:
        taken = self._ahead[-1][:2] == ("symbol", symbol)
        if taken:
            self._ahead.pop()
        return taken

    def _expected(self, what: str) -> InputError:
        token, *following = reversed(self._ahead)
        return unexpected(token, what, advice_on(token, following, self._map))
