"""Conflicts for which only the integers are to blame."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from models import INF, problem, random_units, solved

from scaleplug.explaining import integer_conflict

# Wide enough that a point which needs no bound is found within it.
POINTS = np.array(list(itertools.product(range(-30, 31), repeat=3)))


def has_point(mip, limits):
    holds = np.ones(len(POINTS), bool)
    for limit in limits:
        k = int(limit.name[1:])
        level = POINTS @ mip.matrix.toarray()[k] if limit.kind == "row" else POINTS[:, k]
        lower, upper = mip.bounds[:, k if limit.kind == "row" else mip.shape[0] + k]
        holds &= (level >= lower) if limit.side == "lower" else (level <= upper)
        holds &= (level == upper) | (lower < upper)
    return holds.any()


def thin_slices(seed):
    """Rows that pass close to a point that is not whole."""
    random = np.random.default_rng(seed)
    matrix = random.integers(-3, 4, (5, 3))
    levels = matrix @ (random.integers(0, 3, 3) + 0.5)
    rows = np.floor(levels) - random.integers(0, 2, 5), np.ceil(levels)
    return problem(matrix, 1, rows, (0, 3), range(3))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_irreducible_by_enumeration(solver, seed):
    mip = thin_slices(seed)
    result = solved(random_units(mip, seed, 4 * (seed % 2)).scale(mip), solver).result
    inside = ((POINTS >= 0) & (POINTS <= 3)).all(axis=1)
    levels = POINTS[inside] @ mip.matrix.T
    is_feasible = ((levels >= mip.row_lower) & (levels <= mip.row_upper)).all(axis=1).any()
    assert result.verified and (result.status == "optimal") == is_feasible
    if not is_feasible:
        limits = result.conflict_limits
        assert result.conflict_is_irreducible and not has_point(mip, limits)
        assert all(has_point(mip, limits[:k] + limits[k + 1 :]) for k in range(len(limits)))


def minimum_batch(big):
    """A batch is nothing or at least 40, and 10 to 25 are needed. The last row is no part of it."""
    matrix = [[1, -big, 0], [1, -40, 0], [1, 0, 0], [1, 0, 1]]
    rows = [-INF, 0, 10, 3], [0, INF, 25, INF]
    names = {"row_names": ["off", "least", "need", "other"], "variable_names": ["x", "on", "y"]}
    return problem(matrix, 1, rows, (0, [INF, 1, 9]), [1], **names)


@pytest.mark.slow
@pytest.mark.parametrize("big", [100, 1e12])
def test_a_big_m_hides_no_member(solver, big):
    result = solved(minimum_batch(big), solver).result
    misses = {(limit.name, limit.side): limit.miss for limit in result.conflict_limits}
    expected = {("off", "upper"): 10, ("least", "lower"): 15}
    assert misses == pytest.approx(expected | {("need", "lower"): 10, ("need", "upper"): 15})
    assert result.conflict_is_irreducible and "integers being whole" in result.notes[-1]


def test_out_of_budget_the_set_is_not_called_irreducible(monkeypatch):
    monkeypatch.setattr(integer_conflict, "LEAST_SECONDS", 0.01)
    monkeypatch.setattr(integer_conflict, "SEARCH_RATIO", 0)
    result = solved(minimum_batch(100)).result
    assert {"off", "least", "need"} <= set(result.conflict) and not result.conflict_is_irreducible
    assert "not shown to be irreducible" in str(result) and "nan" not in str(result)
    json.dumps(result.to_dict(), allow_nan=False)


def test_without_repair_none_is_sought():
    assert not solved(minimum_batch(100), repair=False).result.conflict


def test_a_semi_continuous_variable_keeps_its_bounds():
    mip = problem([[1, 0], [0, 1]], 1, (10, 25), ([40, 0], INF))
    result = solved(replace(mip, semi=np.array([True, False]))).result
    assert set(result.conflict) == {"r0"} and "semi-continuous" in result.notes[-1]


@pytest.mark.slow
@pytest.mark.parametrize("budget", [9_140_630, 9_000_000], ids=["integers", "relaxation"])
def test_a_miss_is_exact_among_integers(solver, budget):
    seats, prices = np.array([52, 65, 87, 23]), np.array([1040238, 1300127, 1740026, 460080])
    fleets = np.array(list(itertools.product(range(10), range(9), range(7), range(21))))
    mip = problem([seats, prices], 1, ([457, -INF], [INF, budget]), integer=range(4))
    misses = {limit.name: limit.miss for limit in solved(mip, solver).result.conflict_limits}
    assert misses["r1"] == (fleets @ prices)[fleets @ seats >= 457].min() - budget
    assert misses["r0"] == 457 - (fleets @ seats)[fleets @ prices <= budget].max()


def test_a_certificate_that_is_not_known_to_be_irreducible_has_no_misses():
    lp = problem([[1, 1], [1, -1]], 1, ([5, -INF], [INF, 9]), (0, 2))
    limits = solved(lp, repair=False).result.conflict_limits
    assert limits and all(np.isnan(limit.miss) for limit in limits)
    assert [limit.miss for limit in solved(lp).result.conflict_limits] == pytest.approx([1] * 3)
