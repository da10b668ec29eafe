"""Reviews a table's header, so that no column is missed, guessed at or ignored in silence."""

import difflib
import logging
import re
import shlex
from collections.abc import Collection, Iterator

from fleet.inputs.columns import ALIASES, alternatives_to, folded, key_for
from fleet.inputs.dates import is_moment
from fleet.inputs.numbers import NUMBER, as_id
from fleet.inputs.table import Table
from fleet.inputs.vocabulary import LIKELY
from specs.errors import InputError, did_you_mean, quoted

log = logging.getLogger("fleet")

_MOST_RIDERS = 200
# A name with one of these words holds something else about a place, or about riders.
_NO_PLACE = r"\w*time\w*|\w*date|at|ts|day|hour|dist\w*|miles|km|duration|delay|wait\w*|window|fare"
_NO_COUNT = rf"{_NO_PLACE}|\w+_id|id|name|age|rating|phone|type|class|flag|score"
_NO_START = r"\w*end\w*|drop\w*|stop\w*|arriv\w*|finish\w*|complet\w*|birth\w*|dob"
_NO_MOMENT = rf"{_NO_START}|travel|trip|duration"


def review(
    table: Table, required: Collection[str], wanted: Collection[str] = (), quiet: bool = False
) -> None:
    """Refuse a table that lacks a `required` column, or leaves unused what may be a `wanted` one.

    Any alternative to a column will do. A `quiet` table is warned only of likely misspellings.
    """
    if not table.header:
        raise InputError(
            f"{table.path}: the file is empty; it needs a header: {','.join(required)}"
        )
    problems = [*_not_found(table), *_ambiguous(table)]
    missing = [column for column in required if not _has(table, column)]
    for column, lacking in _halves(table).items():
        if _is_whole_another_way(table, column):
            table.columns.pop(column, None)
        else:
            missing += lacking
    problems += [_missing(table, column) for column in missing]
    problems += filter(None, (_overlooked(table, column) for column in wanted))
    if problems:
        header = ", ".join(quoted(name) for name in table.header if name)
        raise table.error(" ".join([*problems, f"The header has {header}."]))
    if table.match.common:
        read = (
            f"{quoted(table.header[table.columns[c]])} as {c}"
            for c in table.columns
            if c in table.match.common
        )
        log.info("%s: reading %s.", table.path, ", ".join(read))
    _warn_of_unused(table, quiet)


def flag_for(table: Table, column: str, at: int | None) -> str:
    name = "" if at is None else shlex.quote("".join(filter(str.isprintable, table.header[at])))
    return f"--column {key_for(table.kind, column)}={name}"


def unused(table: Table) -> list[int]:
    return [at for at, name in enumerate(table.header) if name and at not in table.columns.values()]


def candidates(table: Table, wanted: str) -> Iterator[tuple[str, int]]:
    """The unused cells of the header whose names and values suit, each with the column to be."""
    pattern = LIKELY.get(table.kind, {}).get(wanted, wanted)
    for at in unused(table):
        name = re.sub("([a-z])([A-Z])", r"\1 \2", table.header[at][:200]).lower()
        words = re.findall(r"[^\W\d_]+", name) or [name]
        is_named = _any(pattern, [*words, folded(name)])
        if wanted == "date" and not is_named:  # whatever it is called
            sample = table.sample(at)
            is_named = bool(sample) and all(is_moment(text) and ":" not in text for text in sample)
        if is_named and (column := _suits(table, wanted, words, at)):
            yield column, at


def _suits(table: Table, wanted: str, words: list[str], at: int) -> str | None:
    if wanted == "date":
        return None if _any(_NO_START, words) else wanted
    if wanted == "time":
        return wanted if _may_be_start(table.sample(at), words) else None
    if wanted == "seats":
        return wanted if not _any(_NO_COUNT, words) and _are_counts(table.sample(at)) else None
    ways = [column for way in alternatives_to(table.kind, wanted) for column in way]
    if len(ways) < 3:
        return ways[-1] if wanted == "oneway" and _any("(two|bi|both).*", words) else wanted
    if _any(_NO_PLACE, words) or not table.sample(at) or _are_moments(table.sample(at)):
        return None
    for end, pattern in ("lat", r"\w*lat|\w*latitude|y"), ("lon", r"\w*(lon|lng|long)(itude)?|x"):
        if _any(pattern, words):
            return next(column for column in ways if column.endswith(end))
    return ways[-1] if _any(r"\w*zone\w*|area|tract|taz", words) else wanted


def _may_be_start(sample: list[str], words: list[str]) -> bool:
    if _are_moments(sample):
        return not _any(_NO_START, words)
    numeric = all(NUMBER.fullmatch(text.replace(",", ".")) for text in sample)
    return numeric and not _any(_NO_MOMENT, words)


def _are_moments(sample: list[str]) -> bool:
    return sum(map(is_moment, sample)) > len(sample) / 2


def _are_counts(sample: list[str]) -> bool:
    """Whether most of them could be counts of riders."""
    counts = [float(text) for text in map(as_id, sample) if text.isascii() and text.isdigit()]
    return len(counts) > len(sample) / 2 and max(counts) <= _MOST_RIDERS


def _any(pattern: str, words: Collection[str]) -> bool:
    return any(re.fullmatch(pattern, word) for word in words)


def _has(table: Table, column: str) -> bool:
    found = _found(table)
    return any(each in found for way in alternatives_to(table.kind, column) for each in way)


def _named(table: Table) -> set[str]:
    return {column for column, name in table.match.chosen.items() if name}


def _found(table: Table) -> list[str]:
    return [*table.columns, *table.match.rivals, *sorted(_named(table))]


def _halves(table: Table) -> dict[str, list[str]]:
    """The columns that lack their other halves, as a latitude may lack a longitude."""
    found = _found(table)
    return {
        column: lacking
        for column in found
        for way in alternatives_to(table.kind, column)
        if column in way and (lacking := [each for each in way if each not in found])
    }


def _is_whole_another_way(table: Table, column: str) -> bool:
    return any(set(way) <= set(_found(table)) for way in alternatives_to(table.kind, column))


def _not_found(table: Table) -> Iterator[str]:
    for column in sorted(_named(table) - table.columns.keys()):
        name = table.match.chosen[column]
        yield (
            f"--column {key_for(table.kind, column)} names {quoted(name)}, which the file lacks."
            + did_you_mean(name, table.header)
        )


def _ambiguous(table: Table) -> Iterator[str]:
    for column, places in table.match.rivals.items():
        flags = " or ".join(flag_for(table, column, at) for at in places)
        yield f'several columns could be "{column}". Choose with {flags}.'


def _missing(table: Table, column: str) -> str:
    ways = [each for way in alternatives_to(table.kind, column) for each in way]
    wanted = next((each for each in ways if each in LIKELY.get(table.kind, ())), column)
    found = [each for each in candidates(table, wanted) if column in (wanted, each[0])]
    if column == "time":  # a number may be a time, but a clock's reading surely is
        found = [each for each in found if ":" in "".join(table.sample(each[1]))] or found
    flags = _flags(table, found) or f"--column {key_for(table.kind, column)}=NAME"
    return f'the column "{column}" is missing. Name it with {flags}.'


def _overlooked(table: Table, wanted: str) -> str | None:
    ways = [column for way in alternatives_to(table.kind, wanted) for column in way]
    if _has(table, wanted) or not table.match.chosen.keys().isdisjoint(ways):
        return None
    if not (found := list(candidates(table, wanted))):
        return None
    names = " or ".join(quoted(table.header[at]) for _, at in found)
    return (
        f'there is no column "{wanted}", but {names} could supply it. Read it with '
        f"{_flags(table, found)}, or give {flag_for(table, wanted, None)} to dismiss it."
    )


def _flags(table: Table, found: list[tuple[str, int]]) -> str:
    """Coordinates go together, and are the best way to give a place. All else are choices."""
    points = [(column, at) for column, at in found if column.endswith(("lat", "lon"))]
    if len(points) == len(dict(points)) == 2:
        return " ".join(flag_for(table, *each) for each in points)
    return " or ".join(flag_for(table, *each) for each in found)


def _warn_of_unused(table: Table, quiet: bool) -> None:
    """A misspelt optional column would otherwise change a run in silence."""
    lacking, others = [c for c in ALIASES[table.kind] if c not in table.columns], []
    dismissed = (column for column, name in table.match.chosen.items() if not name)
    known = {at for column in dismissed for _, at in candidates(table, column)}
    for name in (table.header[at] for at in unused(table) if at not in known):
        near = difflib.get_close_matches(name[:100].lower(), lacking, n=1, cutoff=0.8)
        if (
            near
            and near[0] != name.lower()
            and not _has(table, near[0])
            and near[0] not in table.match.chosen
        ):
            log.warning(
                "%s: the column %s is not used. Did you mean %s?",
                table.path,
                *map(quoted, (name, *near)),
            )
        elif not quiet:
            others.append(quoted(name))
    if others:
        form = "the columns %s are" if len(others) > 1 else "the column %s is"
        log.warning(f"%s: {form} not used.", table.path, ", ".join(others))
