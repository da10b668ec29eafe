import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support import maps
from tests.support.pages import chromium

settings.register_profile(
    "fairfleet",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("fairfleet")
LONG_TESTS = (
    {"test_faults.py", "test_http.py"},
    {"test_ray.py", "test_client.py"},
    {"test_docs.py", "test_pages.py"},
)


def pytest_configure():
    """As in the commands: idle BLAS threads and searches for garbage only take time."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)


def pytest_collection_modifyitems(items):
    """Workers get equal slices of the list. Begin each with long tests, so that none ends alone."""
    long = [[item for item in items if item.path.name in names] for names in LONG_TESTS]
    rest = [item for item in items if not any(item.path.name in names for names in LONG_TESTS)]
    share, items[:] = len(items) // len(long), []
    for first in long:
        more = max(0, share - len(first))
        items += first + rest[:more]
        rest = rest[more:]
    items += rest


@pytest.fixture
def line():
    return maps.line()


@pytest.fixture
def ring():
    return maps.ring()


@pytest.fixture
def grid():
    return maps.grid()


@pytest.fixture(scope="session")
def data():
    """The folder of real maps and trips."""
    folder = Path(os.environ.get("FLEET_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not (folder / "midtown").is_dir():
        pytest.skip("no real maps here: set FLEET_DATA to the folder that holds midtown/")
    return folder


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(params=["small", "large"])
def either_size(request, monkeypatch):
    """The second time, every map is treated as a large one."""
    if request.param == "large":
        monkeypatch.setattr("specs.roads.travel.MOST_NODES_OF_A_SMALL_MAP", 0)
