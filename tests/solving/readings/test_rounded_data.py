"""Rounded data give the answer that was meant, whatever the kind of model and the solver."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from models import INF, problem, reference_optimum, solved


def shares(kind, third):
    """Three shares of at most a third must add up to 1."""
    if kind == "mip":  # Only with whole integers is it infeasible.
        matrix = np.block([[np.ones(3), 0], [np.eye(3), np.full((3, 1), -third)], [np.zeros(3), 2]])
        return problem(matrix, 1, ([1] + [-INF] * 4, [1, 0, 0, 0, 3]), integer=[3])
    lp = problem(
        [[1, 1, 1, 0], [0, 0, 0, 1]], 1, (1, 1), (0, [third] * 3 + [1]), [3] * (kind == "switch")
    )
    return replace(lp, hessian=sp.csr_array(np.diag([0, 0, 1e-9, 1e-9]))) if kind == "qp" else lp


@pytest.fixture(params=["lp", "qp", "switch", "mip"])
def kind(request, solver):
    if (request.param, solver) == ("qp", "cbc"):
        pytest.skip("CBC takes no QPs")
    return request.param


@pytest.mark.parametrize(("third", "most"), [(0.33333333, 1e-7), (0.3333332, 1e-6)])
def test_the_answer_that_was_meant_is_verified_at_the_tolerance_it_meets(solver, kind, third, most):
    result = solved(shares(kind, third), solver).result
    assert (result.status, result.verified) == ("optimal", True)
    assert result.objective == pytest.approx(2, rel=1e-6)
    assert 1e-9 < result.tolerance <= most and "rounding" in result.notes[-1]


def test_a_tolerance_from_the_user_stays_strict(solver, kind):
    strict = solved(shares(kind, 0.3333332), solver, check_tolerance=1e-9).result
    assert not (strict.status == "optimal" and strict.verified)
    assert solved(shares(kind, 0.3333332), solver, check_tolerance=1e-6).result.verified


def test_a_hair_in_numbers_that_were_never_rounded_is_not_verified(solver):
    result = solved(shares("lp", 1 / 3 - np.pi * 1e-8), solver).result
    assert not result.verified and "check_tolerance=1e-6 accepts" in result.faults[0]


def inventory_policy(seed, keep):
    """Long-run shares of 9 states and 4 actions. One balance is redundant, until it is rounded."""
    random = np.random.default_rng(seed)
    moves = keep(random.dirichlet(np.ones(9), 36))
    matrix = np.vstack([np.kron(np.eye(9), np.ones(4)) - moves.T, np.ones(36)])
    sides = np.append(np.zeros(9), 1)
    return problem(matrix, random.uniform(1, 9, 36), (sides, sides))


@pytest.mark.parametrize("keep", [np.float32, lambda a: a.round(8)], ids=["float32", "csv"])
@pytest.mark.parametrize("seed", range(6))
def test_rounding_does_not_make_a_redundant_equality_real(solver, keep, seed):
    meant = reference_optimum(inventory_policy(seed, np.array))
    result = solved(inventory_policy(seed, keep), solver).result
    assert result.verified and result.objective == pytest.approx(meant, rel=1e-6)


def test_a_store_that_stays_full_is_no_redundancy():
    """Its balances have large terms and equal duals, which cancel along the chain."""
    hours = 400
    eye, prices = sp.eye_array(hours), np.random.default_rng(0).uniform(1, 9, hours)
    matrix = sp.block_array([[eye - sp.eye_array(hours, k=-1), -eye, None], [None, -eye, eye]])
    sides = np.concatenate([[3e3], np.zeros(hours - 1), np.ones(hours)])
    lower = np.concatenate([np.zeros(hours - 1), [3e3], np.full(hours, -INF), np.zeros(hours)])
    upper = np.repeat([INF, INF, 2.5], hours)
    lp = problem(matrix, np.append(np.zeros(2 * hours), prices), (sides, sides), (lower, upper))
    result = solved(lp).result
    assert result.verified and len(result.attempts) == 1


def test_more_than_a_hair_is_infeasible(solver, kind):
    result = solved(shares(kind, 0.3333), solver).result
    assert (result.status, result.verified) == ("infeasible", True)


def test_whole_numbers_that_miss_by_one_are_infeasible(solver):
    result = solved(problem([[1, 1]], 1, (200_000_001, INF), (0, 1e8)), solver).result
    assert (result.status, result.verified) == ("infeasible", True)


def test_bounds_and_constant_rows_that_miss_by_a_hair(solver):
    for lp in (
        problem([[1, 1]], 1, (1, INF), ([1 / 3, 0], [0.33333333, 1])),
        problem([[1, 1], [0, 0]], 1, ([1, 1e-8], INF)),
    ):
        result = solved(lp, solver).result
        assert result.objective == pytest.approx(1)
        assert "rounding" in result.notes[-1] if result.verified else "hair" in result.faults[0]
