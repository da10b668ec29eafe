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
