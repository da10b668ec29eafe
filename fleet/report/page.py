"""Puts a page's data, scripts and styles into one file that fetches nothing."""

import base64
import gzip
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

Data = dict[str, Any]
FILE = "report.html"


class Tile(NamedTuple):
    label: str
    value: str
    detail: str = ""


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    links: Sequence[str] = ()  # for the first cell of each row


@dataclass
class Page:
    title: str
    subtitle: str
    tiles: list[Tile] = field(default_factory=list)
    table: Table | None = None
    notes: list[str] = field(default_factory=list)
    charts: list[Data] = field(default_factory=list)
    chart_columns: int = 3
    city: Data | None = None
    replay: Data | None = None
    settings: Data = field(default_factory=dict)

    def html(self) -> str:
        data = {"charts": self.charts, "city": self.city, "replay": self.replay}
        return render("report.html", page=self, data=_packed(data))

    def write(self, folder: Path) -> None:
        (folder / FILE).write_text(self.html(), "utf-8")


def render(template: str, **values: object) -> str:
    return _templates().get_template(template).render(**values)


def as_json(data: object) -> bytes:
    return json.dumps(data, separators=(",", ":"), allow_nan=False, default=_plain).encode()


def _plain(value: np.ndarray | np.generic) -> Any:
    return value.tolist()


def _packed(data: Data) -> str:
    """As base64, nothing that users wrote can end the element that holds it."""
    return base64.b64encode(gzip.compress(as_json(data), compresslevel=3, mtime=0)).decode()


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    static = files(__package__) / "static"
    templates.globals["static"] = lambda name: Markup((static / name).read_text("utf-8"))
    return templates
