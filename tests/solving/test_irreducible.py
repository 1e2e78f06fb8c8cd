"""Why a model is infeasible or unbounded."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from families import storage, supply_chain, with_row
from hypothesis import given, settings
from models import INF, problem, random_units, reference_optimum, seeds, solved

from scaleplug.solving import irreducible


def overbooked(seed):
    """Several shops want more than their arcs can carry, and all more than the plants make."""
    lp, random = supply_chain(seed), np.random.default_rng(seed)
    demand = np.where(np.arange(lp.shape[0]) >= 9, 4, 1)
    upper = np.append(np.full(12, INF), random.uniform(5, 40, 24))
    return replace(
        lp, row_lower=lp.row_lower * demand, row_upper=lp.row_upper * demand, upper=upper
    )


def is_feasible(lp, limits):
    names = [*lp.row_names, *lp.variable_names]
    dropped = np.ones((2, len(names)), bool)
    for limit in limits:
        dropped[int(limit.side == "upper"), names.index(limit.name)] = False
    return reference_optimum(lp.without_bounds(dropped).without_objective()) < INF


@pytest.mark.slow
@settings(max_examples=8)
@given(seeds)
def test_each_member_of_a_conflict_is_needed(solver, seed):
    lp = overbooked(seed)
    result = solved(random_units(lp, seed, 6).scale(lp), solver).result
    limits = result.conflict_limits
    assert result.conflict_is_irreducible and len(limits) == len(result.conflict)
    assert not is_feasible(lp, limits)
    assert all(is_feasible(lp, limits[:k] + limits[k + 1 :]) for k in range(len(limits)))


def test_the_short_conflict_is_found_beside_a_long_one(solver):
    lp = storage(1)
    dark = replace(lp, upper=np.where(np.isin(np.arange(97), [0, *range(25, 49)]), 20.0, lp.upper))
    both = with_row(with_row(dark, {60: 1, 61: 1}, 40, INF), {60: 1, 61: 1}, -INF, -40)
    assert set(solved(both, solver).result.conflict) == {"r72", "r73"}


def test_sides_and_misses_are_in_the_users_units(solver):
    """Two plants make 7 GWh at most, where 9e9 Wh are needed."""
    lp = problem([[1e9, 1e9], [1e3, 0], [1, -1]], 1, ([9e9, 0, -50], [INF, 3e3, 50]), (0, [INF, 4]))
    lp = replace(lp, row_names=["need", "cap[1]", "cap[2]"], variable_names=["coal", "gas"])
    result = solved(lp, solver).result
    assert {e.name: (e.kind, e.side, round(e.miss)) for e in result.conflict_limits} == {
        "need": ("row", "lower", 2e9),
        "cap[1]": ("row", "upper", 2e3),
        "gas": ("bound", "upper", 2),
    }
    assert "2 rows and 1 bound (irreducible" in str(result)
    assert "row need >= 9000000000, too high by 2e+09" in str(result)
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


def test_rows_are_printed_by_family():
    lp = problem(np.vstack([np.eye(9), np.ones(9)]), 1, ([1] * 9 + [-INF], [INF] * 9 + [8]))
    lp = replace(lp, row_names=[*(f"demand[{t}]" for t in range(9)), "fuel"])
    text = str(solved(lp).result)
    assert "  9 rows of demand[*]\n    demand[" in text and "    and 5 more\n" in text + "\n"


def test_out_of_time_the_conflict_holds_but_is_not_called_irreducible(monkeypatch):
    monkeypatch.setattr(irreducible, "_vertex", lambda *_: None)
    result = solved(lp := overbooked(1)).result
    assert result.verified and result.conflict_is_irreducible is False
    assert "not shown to be irreducible" in str(result)
    assert not is_feasible(lp, result.conflict_limits)


def test_the_conflict_of_a_mip_may_need_whole_bounds(solver):
    result = solved(problem([[1, 1]], 1, (4.5, INF), (0, 2.4), [0, 1]), solver).result
    assert result.conflict == ("r0", "x0 <= 2", "x1 <= 2") and result.conflict_is_irreducible


@pytest.mark.parametrize("integer", [(), (0,)])
def test_the_few_variables_that_run_away(solver, integer):
    """Buying a kilogram and selling it in grams gains 2. So do longer rounds by way of stores."""
    chain = np.eye(6, 7) - np.eye(6, 7, 1)
    matrix = np.block(
        [[np.array([[1e3, -1]]), np.eye(1, 7) - np.eye(1, 7, 6)], [np.zeros((6, 2)), chain]]
    )
    lp = problem(matrix, [3, -5e-3, *[-1e-4] + [0] * 6], (0, 0), integer=integer)
    result = solved(replace(lp, variable_names=["buy", "sell", *"abcdefg"]), solver).result
    assert {move.name: move.step for move in result.runaway} == pytest.approx(
        {"sell": 500, "buy": 0.5}
    )
    assert "variable sell rises by 500" in str(result)
