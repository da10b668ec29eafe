"""Crosses a study's grid into cells, each of which says all about one run."""

import math
from itertools import product
from typing import Any, NamedTuple

from fleet.api.plugins import name_of
from fleet.config import OF_DEMAND, OF_SETTINGS, Config
from fleet.inputs.memory import name_for
from fleet.settings import Settings, policy_named, settings_for
from specs.errors import InputError

MOST_CELLS = 100_000
Label = str | int | float | bool


class Cell(NamedTuple):
    labels: dict[str, Label]  # its values of the grid
    network: Any
    requests: Any  # None if they are generated
    generated: dict[str, Any]  # the flags of `fleet generate`
    vehicles: Any
    settings: Settings


def label_of(value: Any) -> Label:
    """As JSON can hold it."""
    if isinstance(value, list | tuple) and all(isinstance(each, str) for each in value):
        return " ".join(value)
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if callable(value):
        return name_of(value)
    return value if isinstance(value, Label) else "" if value is None else name_for(value)


def cells_of(config: Config) -> list[Cell]:
    """The grid's last key changes fastest. A setting goes only to the policies that take it."""
    if (count := math.prod(map(len, config.grid.values()))) > MOST_CELLS:
        raise InputError(
            f"{config.name}: the grid has {count:,} runs; the limit is {MOST_CELLS:,}."
        )
    for key, values in config.grid.items():
        if len(set(map(label_of, values))) < len(values):
            raise InputError(f"{config.name}, [grid]: {key} has a value twice, or two of one name.")
    listed = config.grid.get("policy") or [config.values.get("policy", "auction")]
    if any(isinstance(each, list) for each in listed):
        raise InputError(f"{config.name}: policy takes one value. To try several, use [grid].")
    try:
        policies = {
            label_of(each): policy_named(config.resolved("policy", each) or "auction")
            for each in listed
        }
        return [
            _cell(config, dict(zip(config.grid, values, strict=True)), policies)
            for values in product(*config.grid.values())
        ]
    except InputError as error:
        raise InputError(f"{config.name}: {error}") from None


def _cell(config: Config, own: dict[str, Any], policies: dict[Label, Any]) -> Cell:
    written = config.values | own
    resolved = {key: config.resolved(key, value) for key, value in written.items()}
    values = {key: value for key, value in resolved.items() if value is not None}
    chosen = {key: values[key] for key in OF_SETTINGS if key in values and key != "policy"}
    chosen["columns"] = chosen.pop("column", None)
    at = list(policies).index(label_of(written.get("policy", "auction")))
    generated = {key: values[key] for key in OF_DEMAND if key in values}
    if generated and "requests" in values:
        raise InputError(
            f"{next(iter(generated))} is for generated requests, so leave out requests."
        )
    if generated and values.keys() & {"start", "end"}:
        raise InputError("start and end pick rows of a file, and generated requests have none.")
    for key in "network", "vehicles", *(("count", "duration") if generated else ("requests",)):
        if key not in values:
            raise InputError(f"{key} is missing.")
    return Cell(
        {key: label_of(value) for key, value in own.items()},
        values["network"],
        values.get("requests"),
        generated,
        values["vehicles"],
        settings_for(list(policies.values()), only=at, **chosen)[0],
    )
