import time

import pyomo.environ as pyo
import pytest
from hypothesis import settings

from scaleplug import SolverNotFoundError
from scaleplug.backends.cbc.program import find_cbc

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
if "highs" not in pyo.SolverFactory:  # Before Pyomo 6.9, its interface to HiGHS has another name.
    pyo.SolverFactory.register("highs")(pyo.SolverFactory.get_class("appsi_highs"))


@pytest.fixture(scope="session")
def cbc():
    try:
        return find_cbc(None)
    except SolverNotFoundError:
        pytest.skip("CBC is not installed")


@pytest.fixture(scope="session", params=["highs", "cbc"])
def solver(request):
    if request.param == "cbc":
        request.getfixturevalue("cbc")
    return request.param


@pytest.fixture
def clock(monkeypatch):
    """`time.monotonic`, with a way to skip ahead, so that no test waits for a budget."""
    real, skipped = time.monotonic, []

    def monotonic():
        return real() + sum(skipped)

    monotonic.skip = skipped.append
    monkeypatch.setattr(time, "monotonic", monotonic)
    return monotonic
