"""The loop: judge each answer, mend it, and keep the best."""

from dataclasses import replace

import numpy as np
import pytest
from families import goals, heating, power_flow, supply_chain
from models import INF, as_pyomo, problem, random_lp, reference_optimum, solved

import scaleplug
from scaleplug.arrays import magnitudes
from scaleplug.backends import make_backend
from scaleplug.backends.highs.solver import Highs
from scaleplug.scaling.choose import choose_factors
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


@pytest.mark.slow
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
        "put placeholder bounds back",
        "scale by the answer",
        "tighten tolerances, skip presolve",
        "scale the largest cost down",
        "use no scaling",
    ]
    limits = [settings.time_limit for settings in calls]
    assert limits == sorted(limits, reverse=True) and limits[-1] < limits[0] <= 100


@pytest.mark.slow
@pytest.mark.parametrize(("family", "penalty"), [(power_flow, 1e11), (goals, 1e12), (goals, 1e15)])
def test_a_huge_penalty_that_is_paid_hides_no_cost(solver, family, penalty):
    for seed in range(12):
        lp, mild = family(seed, penalty), family(seed, 1e6)
        answer = solved(lp, solver)
        assert answer.result.verified, seed
        ordinary = np.where(lp.cost < 1e3, lp.cost, 0)
        other = solved(mild).values
        assert (
            lp.cost @ (answer.values - other) <= 1e-6 * ordinary @ other + 1e-13 * lp.cost @ other
        )


def test_a_qp_with_a_huge_penalty_is_polished():
    for seed in range(3):
        result, mild = solved(heating(seed)).result, solved(heating(seed, penalty=1e3)).result
        assert result.verified and result.objective == pytest.approx(mild.objective, rel=1e-7)


def test_a_gain_that_only_the_dual_of_a_row_shows(monkeypatch):
    """The second variable is the cheaper by a part in 1e12, which the first answer misses."""
    lp = problem([[1, 2], [1, 0]], [1e12, 2e12 - 2], ([4, -INF], [4, 3]))
    factors = choose_factors(lp, "auto")
    values = np.array([3, 0.5]) * factors.variables
    duals = np.array([1e12 - 1, 1]) * factors.objective / factors.rows
    missed = Solution(Status.OPTIMAL, values, duals, basic=np.arange(4) < 2)
    sabotage(monkeypatch, lambda _: missed, times=1)
    assert solved(lp).values.tolist() == [0, 2]


def test_a_mask_that_leaves_all_values_tiny_is_magnified(solver, monkeypatch):
    """Such a model may be called infeasible, which leaves nothing to refine."""
    lp, kind = supply_chain(1), type(make_backend(solver))
    real, tiny = kind.solve, lp.with_bounds(lp.bounds * 1e-9)

    def solve(self, given, settings):
        is_blind = magnitudes(*given.bounds).max() < 1e-5
        return Solution(Status.INFEASIBLE) if is_blind else real(self, given, settings)

    monkeypatch.setattr(kind, "solve", solve)
    result = solved(tiny, solver, scaling=0).result
    assert result.verified and result.objective == pytest.approx(1e-9 * reference_optimum(lp))
    assert set(result.row_factors.values()) == {1} and result.scaling.startswith("0")


def test_a_tiny_miss_takes_no_second_solve(monkeypatch):
    calls = sabotage(monkeypatch, lambda s: replace(s, values=s.values * (1 + 1e-7)), times=1)
    result = solved(supply_chain(1)).result
    assert result.verified and steps(result) == ["solve", "refine"]
    assert calls[1].basic is not None


def test_refinement_hands_the_solver_no_number_that_it_cannot_take(monkeypatch):
    real, largest = Highs.solve, []

    def solve(self, lp, settings):
        found = real(self, lp, settings)
        largest.append(magnitudes(lp.cost, *lp.bounds).max())
        return found if largest[1:] else replace(found, values=found.values * (1 + 1e-8))

    monkeypatch.setattr(Highs, "solve", solve)
    lp = replace(supply_chain(1), upper=np.full(36, 3.7e6))
    assert solved(lp).result.verified and 0 < max(largest[1:]) <= 2.0**30


def test_the_best_answer_is_the_one_that_misses_least_as_written(monkeypatch):
    """Every scaled answer is far off, and the plain one has wrong duals."""
    lp, real = replace(supply_chain(1), cost=supply_chain(1).cost * 1e6), Highs.solve

    def solve(self, given, settings):
        if settings.basic is not None or given.shape != lp.shape:
            return Solution(Status.ERROR)
        found = real(self, given, settings)
        if np.array_equal(given.cost, lp.cost):
            return replace(found, duals=0 * found.duals)
        return replace(found, values=found.values * 1.001)

    monkeypatch.setattr(Highs, "solve", solve)
    result = solved(lp).result
    assert not result.verified and result.violation < 1e-9


def test_repair_that_cannot_succeed_ends_with_its_budget(monkeypatch):
    def spoil(solution):
        solution = replace(solution, steps=300_000)
        return (
            solution if solution.values is None else replace(solution, values=solution.values + 1)
        )

    calls = sabotage(monkeypatch, spoil)
    result = solved(replace(supply_chain(1), cost=supply_chain(1).cost * 1e6)).result
    plans = [step for step in steps(result) if not step.startswith(("refine", "seek"))]
    assert calls and not result.verified and plans == ["solve", "use no scaling"]
