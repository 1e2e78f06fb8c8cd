import time
from dataclasses import replace

import oracle
import pyomo.environ as pyo
import pytest
from hypothesis import settings
from models import with_arrays

from scaleplug import SolverNotFoundError, pipeline
from scaleplug.backends.cbc.program import find_cbc
from scaleplug.validation import validated

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
if "highs" not in pyo.SolverFactory:  # Before Pyomo 6.9, its interface to HiGHS has another name.
    pyo.SolverFactory.register("highs")(pyo.SolverFactory.get_class("appsi_highs"))


# Fractions are slow, so larger models are left to the package's own check.
MOST_AUDITED_NONZEROS = 3000


@pytest.fixture(scope="session", autouse=True)
def audited():
    """Every verified optimum of every test goes before the oracle."""
    gather = pipeline.result_of

    def result_of(task, verdict, factors, explanation, given):
        result = gather(task, verdict, factors, explanation, given)
        if given.matrix.nnz <= MOST_AUDITED_NONZEROS:
            model, gap = as_promised(task, given, result), task.runner.gap
            assert not oracle.audit(model, with_arrays(result), gap.relative, gap.absolute)
        return result

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pipeline, "result_of", result_of)
        yield


def as_promised(task, given, result):
    """The model as written, unless an argument or a note says that another was solved."""
    is_changed = any(
        "look like round-off" in note or "cross by" in note or "convex but" in note
        for note in result.notes
    )
    if not is_changed and not task.request.relax:
        return validated(given, task.runner.settings.infinity or 1e20)
    read = task.problem
    if given.maximize:
        read = replace(replace(read, maximize=True).minimizing(), maximize=True)
    return read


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
