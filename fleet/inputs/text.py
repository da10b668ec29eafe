"""Turns bytes into lines of text: UTF-8, UTF-16, UTF-32 or a legacy code page."""

import codecs
import io
import logging
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from fleet.inputs import limits
from specs.errors import InputError, quoted

log = logging.getLogger("fleet")

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What Windows and Excel write, outside the West.
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp874"]
_CODE_PAGES += ["cp932", "gb18030", "cp949", "cp950"]
_BLOCK_CHARACTERS = 250_000


def encoding_of(start: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    if re.match(rb"([^\0]\0){2}", start):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(\0[^\0]){2}", start) else "utf-8-sig"


def lines_of(path: Path, stream: io.BufferedReader, quiet: bool) -> Iterator[str]:
    """A guess at a code page is always reported, unless this is a `quiet` second reading."""
    return chain.from_iterable(_blocks_of(path, stream, quiet))


def _blocks_of(path: Path, stream: io.BufferedReader, quiet: bool) -> Iterator[list[str]]:
    encoding, code_page = encoding_of(stream.peek(8)), ""
    errors = "surrogateescape" if encoding == "utf-8-sig" else "strict"
    with io.TextIOWrapper(stream, encoding, errors, newline="") as text:
        number = 0
        try:
            while block := text.read(_BLOCK_CHARACTERS) + text.readline(limits.LINE_CHARACTERS):
                lines = io.StringIO(block, newline="").readlines()
                is_text = "\0" not in block and (block.isascii() or is_unicode(block))
                if is_text and len(lines[-1]) < limits.LINE_CHARACTERS:
                    number += len(lines)
                    yield lines
                    continue
                for at, line in enumerate(lines):
                    _check_line(path, number := number + 1, line)
                    if not is_unicode(line):
                        code_page = code_page or _guessed(path, number, lines[at:], quiet)
                        line = _bytes(line).decode(code_page)
                    yield [line]
        except UnicodeError:
            raise InputError(
                f"{path}, line {max(1, number)}: the {code_page or encoding} text is damaged or "
                "cut short. Save the file as CSV UTF-8."
            ) from None


def _check_line(path: Path, number: int, line: str) -> None:
    if len(line) >= limits.LINE_CHARACTERS:
        raise InputError(
            f"{path}, line {number}: the line is too long; "
            f"the limit is {limits.LINE_CHARACTERS:,} characters."
        )
    if "\0" in line:
        raise InputError(f"{path}, line {number}: this is not text. Save it as CSV UTF-8.")


def is_unicode(text: str) -> bool:
    try:
        text.encode()
    except UnicodeEncodeError:
        return False
    return True


def _bytes(line: str) -> bytes:
    return line.encode("utf-8", "surrogateescape")


def _guessed(path: Path, number: int, lines: list[str], quiet: bool) -> str:
    """Western text has its accents among plain letters, where other scripts fill whole words."""
    from charset_normalizer import from_bytes

    cells = re.findall(
        rb"[^,;\t\r\n]+", _bytes("".join(line for line in lines if not line.isascii()))
    )
    cells = [cell for cell in dict.fromkeys(cells) if not cell.isascii()]
    sample = b" ".join(cells)
    western = sample.decode("cp1252", "replace")
    foreign = re.search(r"\ufffd|[^\0-\x7f]{4}|[a-z][³¹¿£¥¯ˆ¼¾][a-z]", western)
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best() if foreign else None
    if foreign and not best:
        raise InputError(
            f"{path}, line {number}: this is not UTF-8 text, and its code page cannot be told. "
            "Save the file as CSV UTF-8."
        )
    code_page = best.encoding if best else "cp1252"
    if not quiet:
        log.warning(
            "%s is not UTF-8, so it is read as %s, which gives %s on line %s. "
            "If that is wrong, save it as CSV UTF-8.",
            *(path, code_page, quoted(cells[0].decode(code_page, "replace")), number),
        )
    return code_page
