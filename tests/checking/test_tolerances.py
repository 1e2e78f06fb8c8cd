"""Small differences on a large level: seconds since 1970, or a margin below a round amount."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from kinds import make
from models import INF, problem, solved

NOW = 1.8e9


def landings(seed, now, planes=6):
    """Variables: each plane's landing time, then its delay, then the order of each pair."""
    random, eye = np.random.default_rng(seed), np.eye(planes)
    earliest = random.integers(0, 6000, planes) / 10
    apart = random.integers(600, 1800, (planes, planes)) / 10
    due = earliest + random.integers(0, 2000, planes) / 10
    first, second = np.array(list(itertools.combinations(range(planes), 2))).T
    ahead, order = eye[first] - eye[second], 1e4 * np.eye(first.size)
    blocks = [[-eye, None, None], [eye, -eye, None], [ahead, None, order], [-ahead, None, -order]]
    sides = -now - earliest, now + due, 1e4 - apart[first, second], -apart[second, first]
    cost = np.concatenate([np.zeros(planes), random.integers(1, 30, planes), np.zeros(first.size)])
    is_order = np.arange(cost.size) >= 2 * planes
    rows, bounds = (-INF, np.concatenate(sides)), (0, np.where(is_order, 1, INF))
    matrix = sp.block_array([[b if b is None else sp.csr_array(b) for b in row] for row in blocks])
    return problem(matrix, cost, rows, bounds, np.flatnonzero(is_order))


def one_job(length, integer=(), **fields):
    """It starts no sooner than now, is due in 100 s, and each second late costs 3."""
    rows = [NOW, length, -INF], [INF, INF, NOW + 100]
    matrix = [[1, 0, 0], [-1, 1, 0], [0, 1, -1]]
    return problem(matrix, [0, 0, 3], rows, integer=integer, **fields)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [3, 30, 64])
def test_the_origin_of_time_does_not_change_a_schedule_s_cost(solver, seed):
    best = solved(landings(seed, 0), scaling=0, mip_gap=0).result.objective
    result = solved(landings(seed, NOW), solver, mip_gap=0).result
    assert result.verified and result.objective == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize("late", [0.5, 0.02])
def test_a_fraction_of_a_second_is_charged(solver, late):
    result = solved(one_job(100 + late), solver).result
    assert result.verified and result.objective == pytest.approx(3 * late, 1e-4)


def test_a_qp_charges_it_too():
    squared = sp.csr_array(np.diag([0, 0, 2.0]))
    result = solved(one_job(100.02, hessian=squared)).result
    assert result.verified and result.objective == pytest.approx(0.06 + 0.02**2, 1e-4)


@pytest.mark.parametrize("integer", [(), [2]])
def test_a_deadline_that_cannot_be_met_gives_no_verified_optimum(solver, integer):
    hard = replace(one_job(100.02, integer), upper=np.array([INF, INF, 0]))
    result = solved(hard, solver).result
    assert result.status == "infeasible" or "is missed by 0.02" in result.faults[0]


def test_a_tolerance_that_is_given_is_the_last_word():
    hard = replace(one_job(100.02), upper=np.array([INF, INF, 0]))
    result = solved(hard, check_tolerance=1e-6).result
    assert (result.status, result.verified) == ("optimal", True)
    assert solved(hard, check_tolerance=1e-9).result.verified


@pytest.mark.slow
@pytest.mark.parametrize("seed", [12, 26])
def test_an_amount_is_not_both_at_a_level_and_a_margin_below_it(solver, seed):
    case = make("free_shipping", seed)
    best = solved(case.sensible, scaling=0, mip_gap=0).result.objective * case.objective
    result = solved(case.written, solver).result
    assert result.verified and result.objective == pytest.approx(best, 1e-4)


def test_an_interior_point_is_polished_to_the_last_digits_of_a_time():
    case = make("clock_sync", 0)
    best = solved(case.sensible, scaling=0).values
    assert solved(case.written).values - case.origin == pytest.approx(best, abs=1e-6)
