"""A MIP gets the same answer whether or not its slacks and its total cost have variables."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from kinds import make
from models import INF, problem, random_lp, reference_optimum, seeds, solved
from rewrites import slack_variables, total_cost
from truth import best_point, is_best

from scaleplug.arrays import tolerating_extremes
from scaleplug.reductions import singletons
from scaleplug.solution import Solution, Status

without_singletons = tolerating_extremes(singletons.without_singletons)


def plants(big_m=1e12):
    """A demand of 30 from two plants, each with a fixed cost. The second is best, at 600."""
    matrix = [[1, 1, 0, 0], [1, 0, -big_m, 0], [0, 1, 0, -big_m]]
    rows, bounds = ([30, -INF, -INF], [INF, 0, 0]), (0, [INF, INF, 1, 1])
    return problem(matrix, [2, 5, 700, 450], rows, bounds, integer=[2, 3])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rewrite", "family", "seed"),
    [
        (total_cost, "paid_penalty", 30000),
        (total_cost, "ranked_siting", 30000),
        (total_cost, "rostering", 30000),
        (total_cost, "bid_selection", 30001),
        (slack_variables, "round_lots", 30000),
        (slack_variables, "facility_location", 30001),
        (slack_variables, "job_shop_epoch", 30000),
        (slack_variables, "shift_counts", 30000),
    ],
)
def test_families_written_with_such_variables(solver, rewrite, family, seed):
    case = make(family, seed)
    best = best_point(case.sensible)
    answer = solved(rewrite(case.written), solver, mip_gap=0 if case.exact else None)
    assert answer.result.verified and is_best(case, best, answer.values[: best.size])


def test_values_duals_and_ranges_are_those_of_the_model_as_written(solver):
    answer = solved(total_cost(slack_variables(plants())), solver, duals=True, sensitivity=True)
    assert answer.result.verified
    assert answer.values.tolist() == [0, 30, 0, 1, 0, 0, 1e12 - 30, 600]
    assert answer.duals[[0, 2, 3]] == pytest.approx([5, 0, -1])
    assert answer.result.cost_ranges["x7"] == pytest.approx((0, INF))
    assert [each.row for each in answer.result.big_m] == ["r1", "r2"]


def test_a_variable_that_was_taken_out_has_a_factor_too():
    joules = replace(plants(1e14), row_lower=np.array([3e10, -INF, -INF]))
    result = solved(slack_variables(joules)).result
    assert result.verified and result.variable_factors["x5"] < 1e-6


def test_unbounded(solver):
    selling = replace(plants(), cost=np.array([-2.0, 5, 700, 450]))
    uncapped = selling.without_rows(np.array([False, True, False]))
    result = solved(total_cost(uncapped), solver).result
    assert result.verified and result.status == "unbounded"


def test_infeasible(solver):
    closed = replace(plants(), upper=np.array([10.0, 10, 1, 1]))
    result = solved(total_cost(slack_variables(closed)), solver).result
    assert result.verified and (result.status, result.evidence) == ("infeasible", "proof")


def test_a_bound_within_a_step_closes_the_gap_on_a_total_too(solver):
    """Beside counts this large the bound is that of the relaxation, which is a third below."""
    pallets = problem([[3]], [1], (3e9 + 2, INF), integer=[0])
    result = solved(total_cost(pallets), solver, mip_gap=0).result
    assert result.verified and result.objective == result.best_bound == 1e9 + 1


@pytest.mark.parametrize(
    ("bounds", "optimum"),
    [((0, 1e9), 600), ((-1e18, INF), 600), ((650, 700), 650), ((0, 599), None)],
)
def test_the_bounds_of_a_total_still_hold(solver, bounds, optimum):
    mip = total_cost(plants())
    mip.lower[-1], mip.upper[-1] = bounds
    assert without_singletons(mip, None).problem.cost.tolist() == [2, 5, 700, 450, 0]
    result = solved(mip, solver).result
    assert result.verified and result.objective == pytest.approx(optimum)


def test_a_shortage_keeps_its_penalty():
    short = problem([[1, 1]], [3, 1e12], (30.5, 30.5), integer=[0])
    assert without_singletons(short, None) is None


def test_subtotals_that_cannot_be_negative():
    """The variables: two counts, what each of them costs, and the sum of that."""
    matrix = [[1, 1, 0, 0, 0], [4, 0, -1, 0, 0], [0, 7, 0, -1, 0], [0, 0, 1, 1, -1]]
    mip = problem(matrix, [0, 0, 0, 0, 1], ([3, 0, 0, -9], [INF, 0, 0, -9]), integer=[0, 1])
    reduced = without_singletons(mip, None).problem
    assert reduced.cost.tolist() == [4, 7, 0, 0, 0] and reduced.offset == 9


def test_a_least_charge_does_not_raise_the_cost_below_it():
    """The charge is at least the cost of the counts, which is at most 12, and at least 50."""
    tariff = problem([[-4, 1]], [0, 1], (0, INF), ([0, 50], [3, INF]), integer=[0])
    assert without_singletons(tariff, None) is None


@pytest.mark.slow
@settings(max_examples=400)
@given(seeds)
def test_the_optimum_stays_whatever_the_bounds_and_signs_are(seed):
    random, lp = np.random.default_rng(seed), random_lp(seed, 4, 5)
    singles = np.eye(4)[:, random.integers(4, size=3)] * random.choice([-2, 1], 3)
    bounds = np.array([[0, INF], [-INF, 0], [-INF, INF], [2, 30], [-5, INF], [-INF, 5]])
    lower, upper = bounds[random.integers(6, size=3)].T
    costs = np.append(lp.cost * random.integers(2), random.choice([0, 0, 1, -1], 3))
    mip = problem(
        np.hstack([lp.matrix.toarray(), singles]),
        costs,
        (lp.row_lower, lp.row_upper),
        (np.append(lp.lower, lower), np.append(lp.upper, upper)),
        integer=[0, 1],
    )
    assume(reduced := without_singletons(mip, None))
    before, after = (solved(each, mip_gap=0, repair=False) for each in (mip, reduced.problem))
    assert before.result.status == after.result.status
    if after.result.status == "optimal":
        values = reduced.restore(Solution(Status.OPTIMAL, after.values)).values
        assert mip.row_excess(values).max() < 1e-9
        assert mip.objective_at(values) == pytest.approx(after.result.objective, abs=1e-9)
        assert (mip.lower <= values).all() and (values <= mip.upper).all()
        # SciPy misses the optimum of a few, and a feasible point cannot be too good.
        assert after.result.objective <= reference_optimum(mip) + 1e-5
