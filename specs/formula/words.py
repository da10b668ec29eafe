"""Reads plain words, such as `Pharmacy then (A or B) avoiding Midtown`.

From loose to tight: `avoiding`, `then`, `and`, `or`.
"""

from itertools import pairwise

from specs.errors import InputError, quoted
from specs.formula.hints import WORDS, advice_on, unknown_word
from specs.formula.parser import parse
from specs.formula.spelling import written
from specs.formula.syntax import MAX_LENGTH, MAX_NESTING, Formula
from specs.formula.tokens import Token, tokens, unexpected
from specs.formula.wish import Wish, combined, formula_for
from specs.roads.roadmap import RoadMap

_TIGHTER = {"then": "and", "and": "or"}


def read_goal(text: str, roadmap: RoadMap) -> tuple[str, Formula]:
    """The text as a formula, and what it means. What parses as a formula is left as it is."""
    try:
        return text, parse(text, roadmap)
    except InputError:
        if len(text) > MAX_LENGTH or not _has_words(found := tokens(text), roadmap):
            raise
    compiled = written(formula_for(_Reader(found, roadmap).whole(), roadmap))
    return compiled, parse(compiled, roadmap)


def _has_words(found: list[Token], roadmap: RoadMap) -> bool:
    """Whether one of the words stands after a place, where no formula could have a name."""
    return any(
        _word(token) in WORDS
        and before[:2] != ("symbol", "(")
        and not _is_operator(before, roadmap)
        for before, token in pairwise(found)
    )


def _word(token: Token) -> str:
    return token.text.lower() if token.kind == "word" else ""


def _is_operator(token: Token, roadmap: RoadMap) -> bool:
    if token.kind == "symbol":
        return token.text not in "()"
    is_letters = token.text == "U" or not token.text.strip("FXG")
    return token.kind == "word" and is_letters and token.text not in roadmap


class _Reader:
    """Recursive descent. Where a place is due, any word that names one is that place."""

    def __init__(self, found: list[Token], roadmap: RoadMap) -> None:
        self._ahead, self._map = found[::-1], roadmap

    def whole(self) -> Wish:
        for token in reversed(self._ahead):
            if _is_operator(token, self._map):
                raise InputError(
                    f"syntax error at character {token.column}: words and operators are not "
                    f"mixed, and {quoted(token.text)} is an operator. Write either "
                    "a then b avoiding m, or !m U (a & (!m U b))."
                )
        wish = self._wish(0)
        if self._ahead[-1].kind != "end":
            token, *following = reversed(self._ahead)
            advice = advice_on(token, following, self._map)
            raise unexpected(token, "a word (then, and, or or avoiding)", advice)
        return wish

    def _wish(self, depth: int) -> Wish:
        wish, avoided = self._chain("then", depth), list[str]()
        while self._take("avoiding"):
            avoided += self._avoided(depth)
        if avoided and _word(self._ahead[-1]) == "then":
            raise InputError(
                f"syntax error at character {self._ahead[-1].column}: avoiding comes last. "
                "For one leg only, use brackets: (a avoiding m) then b."
            )
        return Wish("avoiding", (wish,), tuple(avoided)) if avoided else wish

    def _chain(self, word: str, depth: int) -> Wish:
        parts: list[Wish] = []
        while not parts or self._take(word):
            if word in _TIGHTER:
                parts.append(self._chain(_TIGHTER[word], depth))
            elif opening := self._open(depth):
                parts.append(self._wish(depth + 1))
                self._close(opening)
            else:
                parts.append(Wish("visit", places=(self._place(),)))
        return combined(word, parts)

    def _avoided(self, depth: int) -> list[str]:
        """People who avoid `a or b`, and those who avoid `a and b`, keep out of both."""
        places: list[str] = []
        while not places or self._take("and") or self._take("or"):
            if opening := self._open(depth):
                places += self._avoided(depth + 1)
                self._close(opening)
            else:
                places.append(self._place())
        return places

    def _place(self) -> str:
        token = self._ahead[-1]
        if token.kind not in ("word", "name") or (
            _word(token) in WORDS and token.text not in self._map
        ):
            raise unexpected(token, "a place")
        self._ahead.pop()
        if token.kind == "word" and token.text not in self._map:
            raise unknown_word(token, self._ahead[::-1], self._map)
        self._map.nodes_of(token.text)
        return token.text

    def _take(self, word: str) -> bool:
        return _word(self._ahead[-1]) == word and bool(self._ahead.pop())

    def _open(self, depth: int) -> Token | None:
        if depth > MAX_NESTING:
            raise InputError(f"the words are nested too deeply; the limit is {MAX_NESTING}.")
        return self._ahead.pop() if self._ahead[-1][:2] == ("symbol", "(") else None

    def _close(self, opening: Token) -> None:
        if (token := self._ahead.pop())[:2] != ("symbol", ")"):
            raise unexpected(token, f'a ")" for the "(" at character {opening.column}')
