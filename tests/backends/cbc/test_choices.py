"""Sets, semi-continuous variables, ranges and starts, beside a trial of every choice."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from models import INF, knapsacks, problem, reference_optimum, solved

from scaleplug.problem import SpecialOrderedSet

COUNT = 6
# The bounds of a semi-continuous variable. HiGHS takes only the first three.
SPANS = [(1.5, 4), (2, 2), (3, 1), (0, 0.5), (1, 1e7), (2, INF), (-4, -1.5), (-2, 3)]


def by_every_choice(lp):
    windows = [
        [
            group.members[:first] + group.members[first + group.order :]
            for first in range(max(1, len(group.members) - group.order + 1))
        ]
        for group in lp.sos
    ]
    best = INF
    for off in itertools.product(*([(), (j,)] for j in np.flatnonzero(lp.semi))):
        for outside in itertools.product(*windows):
            is_off, is_zero = (np.isin(range(COUNT), sum(each, ())) for each in (off, outside))
            lower, upper = np.where(is_off, 0, [lp.lower, lp.upper])
            lower = np.where(is_zero, lower.clip(0), lower)
            upper = np.where(is_zero, upper.clip(max=0), upper)
            if (lower <= upper).all():
                best = min(best, reference_optimum(replace(lp, lower=lower, upper=upper)))
    return best


def ranged_lp(random):
    matrix = random.integers([[1], [-2], [-2]], 7, (3, COUNT))
    rows = [random.choice([-9, 3]), -INF, -4], random.integers(9, 25, 3)
    return problem(matrix, random.integers(-9, 5, COUNT), rows, (0, random.integers(2, 9, COUNT)))


def assert_solved(lp, solver, random):
    """From nothing, and from a start that keeps to no rule."""
    expected = by_every_choice(lp)
    for start in None, random.choice([0, 0, 1, 0.5, -7, 99, np.nan], COUNT):
        result = solved(lp, solver, start, warm_start=start is not None, mip_gap=0).result
        assert result.verified and (result.status == "infeasible") == (expected == INF)
        assert expected == INF or result.objective == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["plain", "short", "negative", "positive", "repeated", "endless"])
def test_sets(cbc, kind, seed):
    random = np.random.default_rng([seed, len(kind)])
    lp, sets = ranged_lp(random), []
    for order in 1, 2:
        members = random.permutation(COUNT)[: seed if kind == "short" else 3 + order].tolist()
        members += members[1:2] * (kind == "repeated")
        weights = random.integers(-2, 3, len(members)).tolist()  # With ties.
        sets.append(SpecialOrderedSet.of("set", order, list(zip(members, weights, strict=True))))
    lower = {"negative": random.choice([0.0, -3], COUNT), "positive": np.eye(COUNT)[seed]}
    upper = np.full(COUNT, INF) if kind == "endless" else lp.upper
    lp = replace(lp, lower=lower.get(kind, lp.lower), upper=upper, sos=tuple(sets))
    assert_solved(lp, "cbc", random)


def test_a_long_set_keeps_its_order(cbc):
    gains, order = (np.random.default_rng(seed).permutation(150) for seed in (1, 2))
    group = SpecialOrderedSet.of(
        "set", 2, [(j, 1e-9 * k - 1) for k, j in enumerate(order.tolist())]
    )
    lp = problem(np.ones((1, 150)), -gains, (-INF, 3), (0, 1), sos=(group,))
    assert solved(lp, "cbc").result.objective == -np.convolve(gains[order], [1, 1]).max()


@pytest.mark.parametrize("span", range(len(SPANS)))
def test_semi_continuous_variables(solver, span):
    if solver == "highs" and span > 2:
        pytest.skip("HiGHS takes no such bounds, or makes an LP of them")
    random = np.random.default_rng(span)
    lp, semi = ranged_lp(random), np.arange(COUNT) < 2
    lower, upper = np.where(semi, np.array(SPANS[span])[:, None], [lp.lower, lp.upper])
    for integer in lp.integer, np.arange(COUNT) % 2 == 1:
        assert_solved(
            replace(lp, lower=lower, upper=upper, semi=semi, integer=integer), solver, random
        )


def test_sets_beside_integers(cbc):
    """The set has four windows, so the optimum is the best of four ordinary MIPs."""
    lp = replace(knapsacks(4, 5, 40), integer=np.arange(40) >= 5)
    group = SpecialOrderedSet.of("set", 2, [(j, j) for j in range(5)])
    uppers = (np.isin(range(40), [k, k + 1]) | lp.integer for k in range(4))
    best = min(solved(replace(lp, upper=1.0 * each), mip_gap=0).result.objective for each in uppers)
    result = solved(replace(lp, sos=(group,)), "cbc", confirm=False).result
    assert result.verified and result.objective == pytest.approx(best)


@pytest.mark.parametrize(
    ("matrix", "cost", "optimum"),
    [([[-1, 1, 0], [1, -1, 0]], [-1, -2, -1], -9), ([[-1, 1, 0], [0, 1, 1]], [-1, -1, 0], None)],
)
def test_no_wrong_answer_where_only_a_set_may_bound_the_objective(cbc, matrix, cost, optimum):
    group = SpecialOrderedSet.of("set", 1, [(0, 1), (1, 2)])
    lp = problem(matrix, cost, (-INF, [3, 5]), (0, [INF, INF, 3]), sos=(group,))
    result = solved(lp, "cbc").result
    assert not result.verified or result.objective == (optimum and pytest.approx(optimum))
