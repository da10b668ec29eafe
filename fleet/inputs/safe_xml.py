"""An XML parser that takes no entities and no deep nesting."""

from collections.abc import Callable
from pathlib import Path
from typing import Any
from xml.parsers import expat

from fleet.inputs import limits
from specs.errors import InputError


def guarded_parser(
    path: Path,
    on_start: Callable[[str, dict[str, str]], None] = lambda *_: None,
    on_end: Callable[[str], None] = lambda _: None,
) -> Any:
    """The handlers get names without their prefixes."""
    parser, depth = expat.ParserCreate(), 0

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > limits.XML_DEPTH:
            raise limits.exceeded(path, "levels of nesting", limits.XML_DEPTH)
        on_start(name.rpartition(":")[2], attributes)

    def end(name: str) -> None:
        nonlocal depth
        depth -= 1
        on_end(name.rpartition(":")[2])

    def refuse(*_: object) -> None:
        raise InputError(
            f"{path}, line {parser.CurrentLineNumber}: XML entities and declarations of "
            "attributes are refused, since they can expand without limit. Remove the DOCTYPE."
        )

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse
    parser.buffer_text = True
    return parser
