"""Records, bundles and the kernels' cache."""

import os
import pickle
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numba
import numpy as np
import pytest

from specs.compiled.bundle import Bundle
from specs.compiled.jit import kernel
from specs.compiled.records import Int32, Record, new_record, new_table

ROOT = Path(__file__).parents[2]


class Pair(Record):
    small: Int32
    share: float


@dataclass(frozen=True, eq=False)
class Mixed(Bundle):
    first: object
    second: object


@numba.njit
def members(bundle):
    return bundle.first, bundle.second


@pytest.mark.parametrize(
    "value", [2.5, -0.1, np.float32(0.25), 7, -(2**63), np.int32(-3), np.uint16(9), True], ids=repr
)
def test_a_kernel_reads_every_kind_of_number_in_a_bundle(value):
    assert members(Mixed(value, value)) == (value, value)


@pytest.mark.parametrize(
    "value", ["text", None, (1, 2), 1j, 2**63, np.arange(4)[::2]], ids=lambda value: repr(value)
)
def test_what_a_bundle_cannot_hold_is_refused_by_name(value):
    with pytest.raises(TypeError, match=r"Mixed\.second must be"):
        members(Mixed(0, value))


@kernel
def halve(bundle):
    bundle.first.share = bundle.first.small / 2
    return new_table(Pair, 2)


def test_python_and_kernels_share_a_record():
    pair = new_record(Pair)
    pair.small = 5
    assert halve(Mixed(pair, 0)).tolist() == [(0, 0), (0, 0)]
    assert pair.share == 2.5
    assert pickle.loads(pickle.dumps(new_table(Pair, 1)))[0].small == 0


def test_a_record_holds_only_numbers():
    with pytest.raises(TypeError, match=r"Named\.name must be"):

        class Named(Record):
            name: str


PROBE = """
import numpy as np
from specs.compiled.jit import kernel
from specs.between import (
    DOUBLED,
)

@kernel
def read(cells):
    return cells[DOUBLED]

try:
    print(read(np.arange(9)[:5]), len(read.stats.cache_hits))
except IndexError:
    print("out of bounds")
"""


def test_the_cache_notices_a_far_constant_and_bounds_checks(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    specs = shutil.copytree(ROOT / "specs", tmp_path / "specs", ignore=ignored)
    (specs / "between.py").write_text("from specs import far\nDOUBLED = 2 * far.INDEX")
    (tmp_path / "probe.py").write_text(PROBE)

    def run(index, checks=0, at_once=1, cache=tmp_path):
        (specs / "far.py").write_text(f"INDEX = {index}")
        env = os.environ | {"FLEET_CACHE": str(cache), "NUMBA_BOUNDSCHECK": str(checks)}
        options = {"cwd": tmp_path, "env": env, "text": True, "stdout": subprocess.PIPE}
        line = [sys.executable, "-B", "probe.py"]
        probes = [subprocess.Popen(line, **options) for _ in range(at_once)]
        return sorted(probe.communicate()[0].strip() for probe in probes)

    assert run(1, at_once=2) == ["2 0", "2 1"]  # one compiles, and the other loads that
    assert (run(3), run(3, checks=1)) == (["6 0"], ["out of bounds"])
    unwritable = tmp_path / "probe.py" / "cache"
    assert (run(1, cache=unwritable), run(2, cache=unwritable)) == (["2 0"], ["4 0"])
