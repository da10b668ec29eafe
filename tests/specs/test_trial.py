import importlib.util

import psutil
import pytest

from specs.errors import InputError
from specs.formula.trial import Trial


@pytest.fixture(autouse=True)
def nothing_known(monkeypatch):
    monkeypatch.setattr(Trial, "_accepted", {})


def any_order(count):
    return " & ".join(f"F p{i}" for i in range(count))


def test_states_up_to_the_limit_are_accepted():
    with Trial() as trial:
        trial.check(any_order(8))  # 256 states
        with pytest.raises(InputError, match="has 513 states; the limit is 256"):
            trial.check(f"F(p0 & {'X' * 9} p1)")


@pytest.mark.parametrize("shape", [f"F(p0 & {'X' * 26} p1)", any_order(30)])
def test_a_blow_up_is_refused_and_the_trial_goes_on(shape):
    before = set(psutil.Process().children())
    with Trial() as trial:
        with pytest.raises(InputError, match="too large to build"):
            trial.check(shape)
        trial.check("F p0")
    assert set(psutil.Process().children()) == before


def test_without_spot_the_error_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with Trial() as trial, pytest.raises(InputError, match="conda-forge"):
        trial.check("F p0")
