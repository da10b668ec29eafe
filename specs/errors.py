"""The one error for a caller's mistakes, and help in wording it."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """The caller gave something that cannot be used. The message says what, where and why."""


def quoted(text: str) -> str:
    """Show a user's text inside a message: quoted, short and free of control characters."""
    shown = text if len(text) <= 60 else text[:57] + "..."
    return '"' + "".join(c if c.isprintable() else repr(c)[1:-1] for c in shown) + '"'


def did_you_mean(word: str, names: Iterable[str]) -> str:
    """A sentence that suggests the nearest of `names`, or nothing if none is near."""
    by_folded = {name.casefold(): name for name in names}
    folded = word.casefold()[:100]
    near = difflib.get_close_matches(folded, by_folded, n=1) or sorted(
        (name for name in by_folded if folded and name.startswith(folded)), key=len
    )
    return f" Did you mean {quoted(by_folded[near[0]])}?" if near else ""
