"""`fleet report`: draws a folder's report from the files that it holds."""

from pathlib import Path

from fleet.audit.record import read_json
from fleet.report import balances, comparisons, runs, sizes, sweeps
from fleet.report.page import FILE, Page
from fleet.results.loading import load_run
from fleet.results.staging import staged_file
from fleet.studies.sweeping.folder import read_record
from specs.errors import InputError


def draw(folder: str | Path) -> Path:
    """Draw `report.html` again, in any folder that fairfleet wrote. Returns its path."""
    folder = Path(folder)
    try:
        for part in _parts_of(folder).values():
            _draw(part)
        return _draw(folder)
    except (LookupError, TypeError, AttributeError) as error:
        raise InputError(
            f"{folder}: its files do not fit together ({error!r}). fleet verify may say more."
        ) from error


def _draw(folder: Path) -> Path:
    """The folder's own page, and not those of the runs inside it."""
    page = _page_of(folder)
    with staged_file(folder / FILE, force=True) as file:
        file.write_text(page.html(), "utf-8")
    return folder / FILE


def _page_of(folder: Path) -> Page:
    if (folder / "balance.json").is_file():
        return balances.balance_page(read_json(folder / "balance.json"))
    if (folder / "sweep.json").is_file():
        return sweeps.sweep_page(read_record(folder))
    summaries = {name: read_json(part / "summary.json") for name, part in _parts_of(folder).items()}
    if not summaries:
        return runs.run_page(*load_run(folder))
    if (folder / "size.json").is_file():
        return sizes.seats_page(summaries)
    inputs = folder / "inputs.json"
    return comparisons.comparison_page(summaries, read_json(inputs) if inputs.is_file() else {})


def _parts_of(folder: Path) -> dict[str, Path]:
    """The run folders of a comparison. Only what is really there counts."""
    for index, prefix in ("compare.json", ""), ("size.json", "seats-"):
        if (folder / index).is_file():
            there = {part.name: part for part in folder.iterdir()}
            names = [name for name in read_json(folder / index) if prefix + name in there]
            return {name: there[prefix + name] for name in names}
    return {}
