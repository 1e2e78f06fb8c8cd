"""Where counts are too large for the solver's tolerances, its bound is proven another way."""

from dataclasses import replace

import numpy as np
import pytest
from kinds import make
from models import INF, nested_loops, problem, solved

from scaleplug.backends import make_backend
from scaleplug.mip import remedies
from scaleplug.solution import Solution, Status


@pytest.mark.parametrize("repeats", [[1e10], [1e3, 1e3, 1e3], [3e5, 3e5]])
def test_a_checked_relaxation_that_closes_the_gap_is_a_proof(solver, repeats):
    mip, most = nested_loops(1, repeats)
    result = solved(mip, solver, mip_gap=0).result
    assert (result.evidence, result.objective, result.best_bound) == ("proof", most, most)


@pytest.fixture
def a_few_short(monkeypatch, solver):
    """The solver calls a point optimal that is a few passes of the inner loop short."""
    mip, most = nested_loops(1, [2e3, 2e3, 2e3])
    best = solved(mip, mip_gap=0).values
    upper = np.where(best == best.max(), best - 50, mip.upper)
    short = solved(replace(mip, upper=upper), mip_gap=1e-12).values
    kind = type(make_backend(solver))
    real = kind.solve

    def solve(self, lp, settings):
        if lp.integer.any():
            return Solution(Status.OPTIMAL, short, bound=lp.cost @ short)
        return real(self, lp, settings)

    monkeypatch.setattr(kind, "solve", solve)
    return mip, most


@pytest.mark.slow
def test_a_bound_that_is_a_few_units_off_is_not_believed(solver, a_few_short):
    mip, most = a_few_short
    assert solved(mip, solver, mip_gap=0).result.objective == most
    unaided = solved(mip, solver, mip_gap=0, repair=False).result
    assert not unaided.verified and "too large" in unaided.faults[0]


@pytest.mark.slow
def test_at_a_wider_gap_the_bound_allows_for_that(solver, a_few_short):
    mip, most = a_few_short
    result = solved(mip, solver, mip_gap=1e-4, confirm=False).result
    assert result.verified and result.objective < most <= result.best_bound


@pytest.mark.slow
def test_whole_cents_beside_lots_are_settled_by_branching(monkeypatch):
    case = make("cash_flow", 6)
    result = solved(case.written, mip_gap=0).result
    assert result.verified and result.best_bound == result.objective
    monkeypatch.setattr(remedies, "PATIENCE_WORK", 0)
    monkeypatch.setattr(remedies, "PATIENCE_RATIO", 0)
    unfinished = solved(case.written, mip_gap=0).result
    assert not unfinished.verified and np.isclose(unfinished.objective, result.objective)


def test_with_no_gap_asked_for_a_note_gives_what_cbc_cannot_resolve(cbc):
    result = solved(make("cash_flow", 1).written, "cbc", confirm=False).result
    gap = result.objective - result.best_bound
    assert result.verified and 0 < gap < 2e-6 * result.objective and f"{gap:.3g}" in result.notes[0]


def test_whole_costs_past_the_largest_integer(solver):
    costs = -np.array([3e19, 4e19, 5.1e19]) * np.pi
    packing = problem([[2, 3, 4]], costs, (-INF, 5), (0, 1), integer=range(3))
    answer = solved(packing, solver)
    assert answer.result.verified and answer.values.tolist() == [1, 1, 0]
