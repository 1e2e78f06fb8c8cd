"""One meaning of "this choice of integers is feasible", however the row is written."""

import numpy as np
import pytest
from models import INF, problem, solved

from scaleplug.reductions.digits import in_digits

HOURS, WORTH = [0.6666666667] * 3 + [1.25], [-10, -10, -10, -12]


def shift(hours, form):
    """Four tasks in two hours. The last two variables are the idle time, and a copy of it."""
    rows = {
        "no slack": ([[*hours, 0, 0]], -INF, 2),
        "slack": ([[*hours, 1, 0]], 2, 2),
        "slack in an inequality": ([[*hours, 1, 0]], -INF, 2),
        "slack that is used elsewhere": ([[*hours, 1, 0], [0, 0, 0, 0, 1, -1]], [2, 0], [2, 0]),
        "variable capacity": ([[*hours, -1, 0], [0, 0, 0, 0, 1, 0]], -INF, [0, 2]),
    }
    matrix, *sides = rows[form]
    lower = [0] * 4 + [-INF if "elsewhere" in form else 0, 0]
    return problem(matrix, [*WORTH, 0, 0], sides, (lower, [1] * 4 + [INF] * 2), range(4))


@pytest.mark.slow
@pytest.mark.parametrize(
    "form",
    [
        "no slack",
        "slack",
        "slack in an inequality",
        "slack that is used elsewhere",
        "variable capacity",
    ],
)
@pytest.mark.parametrize(("task", "best"), [(0.6666666667, -30), (0.666667, -22)])
def test_with_or_without_a_slack_variable(solver, form, task, best):
    result = solved(shift([task] * 3 + [1.25], form), solver, check_tolerance=1e-9).result
    assert (result.verified, result.objective, result.tolerance) == (True, best, 1e-9)


@pytest.mark.parametrize("short", [5e-9, -5e-9])
def test_the_rewrite_in_digits_keeps_to_it(short):
    invoices = [617067.49, 664481.62, 154337.21, 447512.17, 786221.31]
    payment = 1883398.49 - short
    mip = problem([invoices], 1, (payment, payment), (0, 1), range(5))
    assert solved(mip).result.objective == solved(in_digits(mip).problem).result.objective == 4


def test_digits_do_not_round_a_payment_that_no_whole_cents_make():
    mip = problem([[617067.49, 664481.62]], 1, (617067.495, 617067.495), (0, 1), range(2))
    assert solved(in_digits(mip).problem).result.status == "infeasible"


@pytest.mark.slow
def test_a_big_m_that_is_not_whole_hides_no_tiny_data(solver):
    """Two jobs of 3e-7 and 5e-7 may not both start at 0."""
    big_m = 1000.5
    matrix, sides = [[1, -1, big_m], [-1, 1, -big_m]], [big_m - 3e-7, -5e-7]
    answer = solved(problem(matrix, [1, 1, 0], (-INF, sides), (0, [0, 0, 1]), [2]), solver)
    assert answer.result.status == "infeasible"
    free = solved(problem(matrix, [1, 1, 0], (-INF, sides), (0, [INF, INF, 1]), [2]), solver)
    assert np.isclose(free.result.objective, 3e-7, rtol=1e-5, atol=0)


@pytest.mark.parametrize("seed", [25, 75, 77])
def test_a_demand_that_takes_all_of_some_rounded_capacities(solver, seed):
    """Each plant keeps to its capacity unless it pays 50. A big-M of 1e12 rounds those."""
    big_m, plants = 1e12, np.eye(4)
    capacities = np.random.default_rng(seed).uniform(1e7, 9e7, 4)
    matrix = np.block([[plants, big_m * plants], [-np.ones(4), np.zeros(4)]])
    sides = np.append(capacities + big_m, -capacities.sum())
    costs, upper = [1e-8] * 4 + [-50] * 4, [INF] * 4 + [1] * 4
    result = solved(problem(matrix, costs, (-INF, sides), (0, upper), range(4, 8)), solver).result
    assert result.verified
    assert result.objective == pytest.approx(1e-8 * capacities.sum() - 200)


def test_a_row_that_needs_no_leeway_gets_none(solver):
    """Three tasks fit only by the leeway of their row. The sales beside them keep to their cap."""
    matrix = [[0.6666666667, 0, 1, 0], [0, -1000.1, 0, 1]]
    day = problem(
        matrix, [-9, 1, 1, -1], ([2, -INF], [2, 0]), ([3, 0, 0, 0], [3, 1, INF, INF]), [0, 1]
    )
    answer = solved(day, solver)
    assert answer.result.verified and answer.values[3] == 1000.1
