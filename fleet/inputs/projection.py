"""Turns projected coordinates into latitudes and longitudes."""

import ast
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from specs.errors import InputError, quoted

DEGREES = "epsg:4326"


def lat_lon_of(x: ArrayLike, y: ArrayLike, crs: str, where: object) -> NDArray[np.float64]:
    """One row for each point. `where` says, for a message, what stated the `crs`."""
    if crs.strip().lower() != DEGREES:
        import pyproj

        pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
        try:
            system = pyproj.CRS(_understood(crs.strip()))
            x, y = pyproj.Transformer.from_crs(system, DEGREES, always_xy=True).transform(x, y)
        except (pyproj.exceptions.ProjError, ValueError, SyntaxError, TypeError, RecursionError):
            raise InputError(
                f"{where}: {quoted(crs.strip())} is no known coordinate system. "
                "Give one such as EPSG:32632."
            ) from None
    points = np.column_stack([y, x]).astype(np.float64)
    if not (np.abs(points) <= (90, 180)).all():
        raise InputError(
            f"{where}: in {quoted(crs.strip())}, some coordinates are nowhere on Earth. "
            "Are they projected in another system, or x and y swapped?"
        )
    return points


def _understood(crs: str) -> Any:
    """Old versions of OSMnx wrote a Python dictionary, or PROJ's former `init`."""
    if crs.startswith("{'"):
        parameters = dict(ast.literal_eval(crs[:10_000]))
        return parameters.get("init") or parameters
    return crs.lower().replace("+init=", "") if "+init" in crs else crs
