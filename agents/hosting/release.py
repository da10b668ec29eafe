"""Which fairfleet a process runs. Hosts agree on an auction only if all run the same code."""

import hashlib
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]


class Release(NamedTuple):
    version: str  # empty if the code was copied there, and not installed
    digest: str  # of the source, as two checkouts can have one version

    def __str__(self) -> str:
        return f"fairfleet {self.version or '?'} (source {self.digest})"


@cache
def our_release() -> Release:
    digest, number = hashlib.sha256(), ""
    for package in "agents", "fleet", "specs":
        for file in sorted((ROOT / package).rglob("*.py")):
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    with suppress(PackageNotFoundError):
        number = version("fairfleet")
    return Release(number, digest.hexdigest()[:8])


def check_release(drivers: Release) -> None:
    ours = our_release()
    if ours.digest != drivers.digest or len({ours.version, drivers.version} - {""}) > 1:
        raise RuntimeError(f"it has another version, {ours}")
