"""Timestamps, map coordinates and frequencies are solved for from a new origin."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from families import storage, supply_chain
from hypothesis import given
from kinds import make
from models import INF, problem, random_lp, random_units, reference_optimum, seeds, solved
from truth import best_point, is_best

from scaleplug.arrays import tolerating_extremes
from scaleplug.reductions.origin import at_new_origin


def has_moved(result):
    return any("new origin" in note for note in result.notes)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "family",
    ["operating_theatre", "radio_channels", "latest_starts"],
    ids=["bounds show it", "rows show it", "an answer shows it"],
)
def test_a_mip(solver, family, seed):
    case = make(family, seed)
    answer = solved(case.written, solver)
    assert answer.result.verified and has_moved(answer.result) and answer.result.big_m
    assert is_best(case, best_point(case.sensible), answer.values)


@pytest.mark.parametrize("arguments", [{"scaling": 163}, {"repair": False}])
def test_only_auto_moves_it(arguments):
    assert not has_moved(solved(make("operating_theatre", 0).written, **arguments).result)


def far_from_zero(lp, origin):
    moved = lp.matrix @ origin
    rows = {"row_lower": lp.row_lower + moved, "row_upper": lp.row_upper + moved}
    return replace(lp, lower=lp.lower + origin, upper=lp.upper + origin, **rows)


@pytest.mark.parametrize("seed", range(4))
def test_an_lp_has_the_values_and_duals_that_it_has_near_zero(solver, seed):
    lp = random_lp(seed)
    origin = 5e6 * np.arange(1, 9)
    near, far = solved(lp, solver), solved(far_from_zero(lp, origin), solver)
    assert far.result.verified and has_moved(far.result)
    assert lp.cost @ (far.values - origin) == pytest.approx(reference_optimum(lp), abs=1e-5)
    assert far.duals == pytest.approx(near.duals, abs=1e-9)


def test_a_value_at_a_bound_comes_back_exactly():
    lower = np.array([1760000000.1, 1760000300.7])
    lp = problem([[-1, 1]], 1, (60, 9000), (lower, INF))
    answer = solved(lp)
    assert has_moved(answer.result) and np.array_equal(answer.values, lower)


@given(seeds)
def test_a_shift_changes_no_objective_and_no_slack(seed):
    random = np.random.default_rng(seed)
    half = random.integers(-3, 4, (8, 8))
    qp = replace(random_lp(seed), hessian=sp.csr_array(1.0 * half @ half.T), offset=7.0)
    origin, x = random.integers(-99, 99, (2, 8)) * 1.0
    shifted = qp.shifted(origin)
    assert shifted.objective_at(x - origin) == pytest.approx(qp.objective_at(x))
    assert shifted.row_excess(x - origin) == pytest.approx(qp.row_excess(x))


@given(seeds)
@tolerating_extremes
def test_large_units_alone_are_no_far_origin(seed):
    for lp in supply_chain(seed), storage(seed):
        assert at_new_origin(random_units(lp, seed).scale(lp), None) is None
