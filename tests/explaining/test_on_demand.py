"""Conflicts, rays and advice on big-Ms cost nothing until they are read."""

import copy
import dataclasses
import gc
import io
import pickle
import weakref
from concurrent.futures import ThreadPoolExecutor

import pyomo.environ as pyo
import pytest
from models import INF, as_pyomo, problem, solved

import scaleplug
from scaleplug.backends.highs.solver import Highs
from scaleplug.mip import big_ms

CASES = {
    "whole conflict": (problem([[2, 4], [1, 1]], 1, ([7, 0], [7, 50]), (0, 9), (0, 1)), "conflict"),
    "conflict": (problem([[1, 1], [1, -1]], 1, ([5, -9], [INF, 9]), (0, 2)), "conflict_limits"),
    "ray": (problem([[1, -1, 0], [0, 1, -1]], -1, (-INF, 3)), "runaway"),
}


@pytest.fixture
def solves(monkeypatch):
    calls, real = [], Highs.solve
    monkeypatch.setattr(Highs, "solve", lambda *given: calls.append(1) or real(*given))
    return calls


@pytest.mark.parametrize("case", CASES)
def test_the_search_runs_at_the_first_reading_and_only_then(solves, case):
    model, field = CASES[case]
    result = solved(model).result
    assert len(solves) == len(result.attempts) and result.verified and repr(result)
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(getattr, [result] * 2, [field] * 2)
    count = len(solves)
    assert first and first is second and count > len(result.attempts)
    assert result.to_dict()[field] and len(solves) == count


def test_advice_on_big_ms_waits_too(monkeypatch):
    calls, real = [], big_ms.sufficient
    monkeypatch.setattr(big_ms, "sufficient", lambda *given: calls.append(1) or real(*given))
    mip = problem([[1, -1e9], [1, 0]], [-1, 9], (-INF, [0, 30]), (0, [INF, 1]), [1])
    result = solved(mip).result
    assert result.objective == -21 and not calls
    assert result.big_m[0].sufficient == pytest.approx(30, rel=0.1)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    "fields_of",
    [
        vars,
        lambda result: vars(copy.copy(result)),
        lambda result: vars(pickle.loads(pickle.dumps(result))),
        lambda result: vars(dataclasses.replace(result)),
    ],
    ids=["vars", "copy", "pickle", "replace"],
)
def test_every_way_to_the_fields_sees_them_filled(case, fields_of):
    model, field = CASES[case]
    assert fields_of(solved(model).result)[field] == getattr(solved(model).result, field)


@pytest.mark.slow
def test_it_is_about_the_model_as_it_was_solved(solver):
    model, log = as_pyomo(CASES["whole conflict"][0]), io.StringIO()
    expected = scaleplug.solve(model, solver).conflict
    optimizer = pyo.SolverFactory(f"scaleplug:{solver}")
    optimizer.solve(model, log=log)
    result, _ = optimizer.result, log.close()
    for variable in model.x.values():
        variable.domain = pyo.Reals
    assert pyo.check_optimal_termination(optimizer.solve(model))
    gone = weakref.ref(model)
    del model, optimizer, variable
    gc.collect()
    assert gone() is None and result.conflict == expected and result.conflict_is_irreducible
