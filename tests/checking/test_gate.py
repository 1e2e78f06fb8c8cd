"""The gate holds any claim to the model as written, whoever made it."""

from dataclasses import replace

import numpy as np
import pytest
from models import INF, knapsacks, problem, solved, worked_example

from scaleplug import pipeline
from scaleplug.checking.gap import AskedGap
from scaleplug.checking.gate import gate
from scaleplug.checking.tolerances import Tolerances
from scaleplug.checking.verdict import Verdict
from scaleplug.solution import Solution, Status

NOW = 1_760_000_000


def through(model, solution, gap=1e-4):
    return gate(model, Verdict(solution), Tolerances(), AskedGap(gap))


def optimum(values, bound):
    return Solution(Status.OPTIMAL, np.array(values, float), bound=bound)


def test_large_values_that_cancel_do_not_widen_the_gap():
    wait = problem([[1, -7200]], [5, 0], (NOW, INF), (0, [INF, 1]), [1], offset=-5.0 * NOW)
    point = [NOW + 7200, 1]
    assert through(wait, optimum(point, 35_999)).passed
    assert "from the point" in through(wait, optimum(point, 35_990)).faults[0]
    assert not through(wait, optimum(point, 35_999.99), gap=0).passed


def test_a_paid_penalty_does_not_widen_it_either():
    mip = problem([[1, 0, 0], [0, 1, 1]], [1e11, 3.5, 4], (1, INF), (0, 1), [2])
    assert through(mip, optimum([1, 1, 0], 1e11 + 3.5), gap=0).passed
    assert not through(mip, optimum([1, 0, 1], 1e11 + 3.5), gap=0).passed


def test_a_whole_objective_is_held_to_its_step():
    mip = problem([[1, 1]], [2, 4], (1, INF), (0, 1), [0, 1])
    assert through(mip, optimum([1, 0], 1.2), gap=0).solution.bound == 2
    assert not through(mip, optimum([0, 1], 2), gap=0).passed


def test_a_point_must_be_feasible_and_no_better_than_the_bound():
    mip = problem([[1, -1e9]], [-1, 9], (-INF, 0), (0, [30, 1]), [1])
    assert "violated by 30" in through(mip, optimum([30, 3e-8], -30)).faults[0]
    assert "better than the bound" in through(mip, optimum([30, 1], 0)).faults[0]
    assert "no bound" in through(mip, optimum([30, 1], None)).faults[0]


def test_an_lp_needs_its_certificate():
    lp, point = worked_example().minimizing(), np.array([0, 50.0])
    assert through(lp, Solution(Status.OPTIMAL, point, np.array([0, 0, -7e-6]))).passed
    for claim in (
        Solution(Status.OPTIMAL, point, np.zeros(3)),
        Solution(Status.INFEASIBLE),
        Solution(Status.INFEASIBLE, dual_ray=-np.ones(3)),
        Solution(Status.UNBOUNDED, point, primal_ray=np.array([0, 1.0])),
        Solution(Status.TIME_LIMIT, point),
    ):
        assert not through(lp, claim).passed


@pytest.mark.parametrize(
    "model", [worked_example(), knapsacks(1, 2, 12), problem([[1]], 1, (-INF, -1))]
)
def test_nothing_is_verified_but_by_the_gate(monkeypatch, model):
    monkeypatch.setattr(pipeline, "gate", lambda _, claim, *__: replace(claim, faults=("shut",)))
    result = solved(model).result
    assert (result.verified, result.faults, result.evidence) == (False, ("shut",), None)
