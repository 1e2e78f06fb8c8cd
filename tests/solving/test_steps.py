"""Repair of LP answers."""

from dataclasses import replace

import numpy as np
import pytest
from models import INF, as_pyomo, problem, random_lp, reference_optimum, solved

import scaleplug
from scaleplug.backends.highs.solver import Highs
from scaleplug.solution import Solution, Status

TINY_DEMANDS = problem([[1, 1], [1, 0]], [1, 2], ([5e-9, -INF], [INF, 3e-9]))


def steps(result):
    return [attempt.step for attempt in result.attempts]


def sabotage(monkeypatch, spoil, times=INF):
    """Pass HiGHS's first answers through `spoil`."""
    real, calls = Highs.solve, []

    def solve(self, lp, settings):
        calls.append(settings)
        solution = real(self, lp, settings)
        return spoil(solution) if len(calls) <= times else solution

    monkeypatch.setattr(Highs, "solve", solve)
    return calls


def test_refinement_mends_an_answer_and_keeps_an_explicit_mask(solver):
    result = solved(TINY_DEMANDS, solver, scaling=0).result
    assert result.verified and result.objective == pytest.approx(7e-9, rel=1e-9, abs=0)
    assert steps(result)[:2] == ["solve", "refine"]
    assert set(result.row_factors.values()) == set(result.variable_factors.values()) == {1}


def test_without_repair_the_failure_is_told(solver):
    model = as_pyomo(TINY_DEMANDS)
    with pytest.warns(scaleplug.UnverifiedWarning, match=r"row 'row\[0\]' is violated"):
        result = scaleplug.solve(model, solver, scaling=0, repair=False)
    assert steps(result) == ["solve"] and "NOT VERIFIED" in str(result)


@pytest.mark.parametrize("claim", [Status.INFEASIBLE, Status.UNBOUNDED, Status.ERROR])
def test_a_false_claim_is_overturned(monkeypatch, claim):
    sabotage(monkeypatch, lambda _: Solution(claim), times=1)
    result = solved(random_lp(1)).result
    assert result.verified and result.objective == pytest.approx(reference_optimum(random_lp(1)))


def test_every_step_is_tried_within_one_time_limit(monkeypatch):
    calls = sabotage(
        monkeypatch, lambda s: (s.values is not None and replace(s, values=s.values + 1)) or s
    )
    lp = replace(random_lp(1), upper=np.append(random_lp(1).upper[:-1], 1e12))
    result = solved(lp, time_limit=100).result
    assert (result.status, result.verified) == ("optimal", False) and result.faults
    plans = [step for step in steps(result) if not step.startswith(("refine", "seek"))]
    assert plans == [
        "solve",
        "put stand-in bounds back",
        "tighten tolerances, skip presolve",
        "scale by the answer",
        "use another scaling",
        "use no scaling",
    ]
    limits = [settings.time_limit for settings in calls]
    assert limits == sorted(limits, reverse=True) and limits[-1] < limits[0] <= 100
