import random

import pytest

from tests.support.maps import random_map


@pytest.fixture
def town():
    return random_map(random.Random(0), nodes=15, roads=40, longest=30, connected=True)
