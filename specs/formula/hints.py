"""Says what to write in place of a word that is neither a place nor an operator."""

from collections.abc import Sequence
from itertools import takewhile

from specs.errors import InputError, quoted
from specs.formula.spelling import spelled
from specs.formula.tokens import Token
from specs.roads.roadmap import RoadMap

WORDS = ("then", "and", "or", "avoiding")
# `{}` is the place that follows the word.
_ADVICE = {
    "f": "Operators are capitals: write F {}.",
    "x": "Operators are capitals: write X {}.",
    "u": "Operators are capitals: write a U {}.",
    "eventually finally to go goto visit reach": "To reach a place, write F {}.",
    "next": "For the very next node, write X {0}; for a later visit, a then {0}.",
    "until": "To keep out of m on the way, write !m U {0}, or {0} avoiding m.",
    "via through before after": "For places in order, write a then b.",
    "g always globally never not avoid avoiding without except": (
        "To keep out of a place on the way to b, write b avoiding {0}, or !{0} U b."
    ),
    "then and or": "It goes between two places.",
    "either": "Write a or b.",
    "both": "Write a and b.",
    "within by in": "A formula has no time bounds; limit the time with max_wait and max_delay.",
}
_BY_WORD = {word: advice for words, advice in _ADVICE.items() for word in words.split()}
_LONGEST_NAME = 8  # words


def advice_on(word: Token, following: Sequence[Token], roadmap: RoadMap) -> str:
    """Empty unless it is a word that people try."""
    name = following[0].text if following and following[0].text in roadmap else "p"
    return _BY_WORD.get(word.text.lower(), "").format(spelled(name)) * (word.kind == "word")


def unknown_word(word: Token, following: Sequence[Token], roadmap: RoadMap) -> InputError:
    """The error for a bare word that stands where a place is due."""
    bare = [word, *takewhile(lambda token: token.kind == "word", following[:_LONGEST_NAME])]
    for count in range(len(bare), 1, -1):
        if (name := " ".join(token.text for token in bare[:count])) in roadmap:
            return InputError(
                f"no place is called {quoted(word.text)}. Did you mean {quoted(name)}? "
                "Put a name with spaces in double quotes."
            )
    if following[0].kind != "end" and (advice := advice_on(word, following, roadmap)):
        return InputError(f"{quoted(word.text)} is neither a place nor an operator. {advice}")
    if len(bare) > 1 and bare[1].text not in (*WORDS, *"URW"):
        return InputError(f"{roadmap.unknown(word.text)} Put a name with spaces in double quotes.")
    return roadmap.unknown(word.text)
