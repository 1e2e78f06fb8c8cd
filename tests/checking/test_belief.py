"""A solver's claim about a MIP is believed only where its tolerances could see the answer."""

from dataclasses import replace

import numpy as np
import pytest
from models import INF, knapsacks, problem, solved

from scaleplug.arrays import tolerating_extremes
from scaleplug.backends.highs.solver import Highs
from scaleplug.checking.belief import Belief, Conditions, Doubt, believe
from scaleplug.checking.gap import AskedGap
from scaleplug.checking.mip_sizes import sizes_at_answer
from scaleplug.solution import Solution, Status

MIP = knapsacks(1, 2, 12)
TINY_COSTS = replace(MIP, cost=MIP.cost * 1e-9 * np.pi)
CLOSE_COSTS = replace(MIP, cost=-np.round(1 - MIP.cost.round() * 1e-7, 7))
# The dropped term can pay for a tenth of the first row.
FAINT_TERM = problem(
    [[1e-2, 0, 9e-13], [1, -1, 0], [0, 0, 1], [1e-8, 0, 1e-9]],
    [1, 1, 0],
    ([1e-2, -INF, 5e7, 0], [INF, 0, 6e7, INF]),
    integer=[1],
)


@pytest.mark.parametrize(
    ("mip", "doubt"),
    [(TINY_COSTS, "objective is too small"), (CLOSE_COSTS, "a step"), (FAINT_TERM, "coefficients")],
)
def test_unscaled_it_is_doubted_and_scaled_it_is_not(mip, doubt):
    assert doubt in solved(mip, scaling=0, mip_gap=0).result.faults[0]
    assert solved(mip, mip_gap=0).result.verified


def lying(monkeypatch, claim, unless_careful=False):
    real = Highs.solve

    def solve(self, lp, settings):
        lies = lp.discrete.any() and not (unless_careful and settings.careful)
        return claim(settings) if lies else real(self, lp, settings)

    monkeypatch.setattr(Highs, "solve", solve)


def test_infeasible_is_not_believed_beside_huge_costs(monkeypatch):
    lying(monkeypatch, lambda _: Solution(Status.INFEASIBLE))
    result = solved(replace(MIP, cost=MIP.cost * 1e16), scaling=0).result
    assert not result.verified and "too large" in result.faults[0]


def test_infeasible_is_asked_for_again_without_presolve(monkeypatch):
    best = solved(MIP, mip_gap=0).result.objective
    lying(monkeypatch, lambda _: Solution(Status.INFEASIBLE), unless_careful=True)
    result = solved(MIP, mip_gap=0).result
    assert (result.verified, result.objective) == (True, best)
    steps = [each.step for each in result.attempts]
    assert steps == ["solve", "solve the relaxation", "solve again without presolve"]


def test_an_infeasible_relaxation_saves_every_further_search(solver):
    result = solved(problem([[1e6, 3e6]], 1, (9e6, INF), (0, 2), [0]), solver).result
    assert (result.status, result.evidence) == ("infeasible", "proof")
    assert {each.step for each in result.attempts[1:]} <= {
        "solve the relaxation",
        "seek a feasible point",
    }


def test_a_point_that_comes_at_the_time_limit_is_still_made_exact(monkeypatch, clock):
    def late(settings):
        clock.skip(settings.time_limit + 0.1)
        return Solution(Status.TIME_LIMIT, np.array([30 - 1e-6, 1]))

    lying(monkeypatch, late)
    mip = problem([[1, -50], [1, 0]], [2, 9], ([-INF, 30], [0, INF]), (0, [INF, 1]), [1])
    result = solved(mip, time_limit=60).result
    assert (result.status, result.objective) == ("time_limit", 69)


@tolerating_extremes
def test_noise_beside_a_binary_does_not_make_it_a_big_m():
    """`started >= on - was_on` is idle, but for the 3e-14 that a solver may leave there."""
    mip = problem(
        [[1, -1, 1, 0], [0, -80, 0, 1]], 1, ([0, -INF], [INF, 0]), (0, [1, 1, 1, 80]), [1, 2]
    )
    answer = np.array([3e-14, 1, 1, 50])
    assert believe(mip, answer, 52, Conditions(AskedGap(1e-4), 1e-6, 1e8, False)) == Belief(52)


@pytest.mark.parametrize(
    ("big_m", "is_tight", "is_believed"),
    [(1e5, False, True), (1e7, False, False), (1e7, True, True), (1e8, True, False)],
)
@tolerating_extremes
def test_a_big_m_is_judged_by_the_answer(big_m, is_tight, is_believed):
    mip = problem([[1, -big_m], [1, 0]], 1, ([-INF, 16], [0, INF]), (0, [INF, 1]), [1])
    answer = np.array([16, 1.0])
    belief = believe(mip, answer, 17, Conditions(AskedGap(1e-4), 1e-6, 1e8, is_tight))
    assert belief == (Belief(17) if is_believed else Belief(-INF, Doubt.BIG_M))


@pytest.mark.parametrize(("size", "is_tight"), [(1e-5, False), (1e7, False), (1e6, True)])
@tolerating_extremes
def test_so_are_sizes_that_the_tolerances_do_not_suit(size, is_tight):
    mip = problem(
        [[1, -2 * size], [1, 0]], [1 / size, 1], ([-INF, size], [0, INF]), (0, [INF, 1]), [1]
    )
    answer = np.array([size, 1.0])
    assert (
        believe(mip, answer, 2, Conditions(AskedGap(1e-4), 1e-6, 1e8, is_tight)).doubt
        is Doubt.SIZES
    )


def test_an_infeasible_that_was_overturned_is_not_inherited(monkeypatch):
    """The second solve has a point that leaks, and every solve after it fails."""
    leak = Solution(Status.OPTIMAL, np.array([30, 1e-3]), bound=30.0)
    claims = iter([Solution(Status.INFEASIBLE), leak])
    lying(monkeypatch, lambda _: next(claims, Solution(Status.ERROR)))
    mip = problem([[1, -50], [1, 0]], [2, 9], ([-INF, 30], [0, INF]), (0, [INF, 1]), [1])
    result = solved(mip).result
    assert not (result.verified and result.status == "infeasible")


def test_noise_that_a_start_up_seems_to_switch_costs_no_second_search(monkeypatch):
    """A unit starts at most once in two hours. The solver moves 1e-13 of that to the other."""
    mip = problem(
        [[1, 0, -1], [1, 1, -1], [0, 0, 1]], 1, ([0, -INF, 1], [INF, 0, INF]), (0, 1), [2]
    )
    lying(monkeypatch, lambda _: Solution(Status.OPTIMAL, np.array([1 - 1e-13, 1e-13, 1]), bound=2))
    result = solved(mip).result
    assert result.verified and result.objective == 2
    assert [each.step for each in result.attempts] == ["solve", "fix the integers"]


def test_a_small_coefficient_that_converts_units_still_gives_a_size():
    """Idle overtime is counted in microseconds, and again in hours, beside 8 hours of work."""
    matrix = [[1, -(2.0**-32), 0], [0, 1, -(2.0**32)]]
    shift = problem(matrix, 0, ([-INF, 0], [9, 0]))
    sizes = tolerating_extremes(sizes_at_answer)(shift, np.array([8.0, 0, 0]))
    assert sizes[2:].tolist() == [8, 2.0**35, 8]
