"""On rounded data we depart from the exact answer only where the plain solver does."""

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


@pytest.mark.parametrize("third", [0.33333333, 1 / 3 - np.pi * 3e-9], ids=["typed", "any digits"])
def test_the_plain_answer_is_verified_at_the_tolerance_that_it_meets(solver, kind, third):
    result = solved(shares(kind, third), solver).result
    assert (result.status, result.verified) == ("optimal", True)
    assert result.objective == pytest.approx(2, rel=1e-6)
    assert 1e-9 < result.tolerance <= 1e-7 and "rounding" in result.notes[-1]


def ledger(held, owed):
    ones, eye = np.ones, np.eye
    matrix = np.vstack([np.kron(eye(3), ones(2)), np.kron(ones(3), eye(2))])
    return problem(matrix, np.arange(1, 7), ([*held, *owed], [*held, *owed]))


@pytest.mark.parametrize("short", [5, 0.01])
def test_a_ledger_in_cents_that_is_out_is_infeasible(solver, short):
    held = [4234567.89, 3456789.12, 2345678.91]
    result = solved(ledger(held, [5123456.78, 4913579.14 + short]), solver).result
    assert (result.status, result.verified) == ("infeasible", True)
    assert "rests on the last digits" in result.notes[-1]


def test_a_centre_of_gravity_on_a_map_is_no_redundant_equality(solver):
    """Between the first two places, 3.6 m of 3.9 m take 12/13 of the ballast."""
    northing, sides = [5412340.25, 5412344.15, 5412347.65], [100, 541234385]
    result = solved(problem([[1, 1, 1], northing], [10, 40, 90], (sides, sides)), solver).result
    assert result.verified and result.objective == pytest.approx(1000 + 3000 * 12 / 13, rel=1e-7)


def test_a_better_choice_that_rounding_rules_out_is_taken_as_the_plain_solver_takes_it(solver):
    hours, worth = [0.66666667] * 3 + [1.25], [-10, -10, -10, -12]
    mip = problem([hours], worth, (-INF, 2), (0, 1), range(4))
    result = solved(mip, solver).result
    assert (result.verified, result.objective, result.tolerance) == (True, -30, 1e-8)
    assert solved(mip, solver, check_tolerance=1e-9).result.objective == -22


@pytest.mark.slow
def test_a_tolerance_from_the_user_stays_strict(solver, kind):
    strict = solved(shares(kind, 0.3333332), solver, check_tolerance=1e-9).result
    assert not (strict.status == "optimal" and strict.verified)
    assert solved(shares(kind, 0.3333332), solver, check_tolerance=1e-6).result.verified


def inventory_policy(seed, keep):
    """Long-run shares of 9 states and 4 actions. One balance is redundant, until it is rounded."""
    random = np.random.default_rng(seed)
    moves = keep(random.dirichlet(np.ones(9), 36))
    matrix = np.vstack([np.kron(np.eye(9), np.ones(4)) - moves.T, np.ones(36)])
    sides = np.append(np.zeros(9), 1)
    return problem(matrix, random.uniform(1, 9, 36), (sides, sides))


@pytest.mark.slow
@pytest.mark.parametrize("keep", [np.float32, lambda a: a.round(8)], ids=["float32", "csv"])
@pytest.mark.parametrize("seed", range(6))
def test_rounding_does_not_make_a_redundant_equality_real(solver, keep, seed):
    meant = reference_optimum(inventory_policy(seed, np.array))
    result = solved(inventory_policy(seed, keep), solver).result
    assert result.verified and result.objective == pytest.approx(meant, rel=1e-6)


@pytest.mark.slow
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


def test_a_clear_miss_is_infeasible(solver, kind):
    result = solved(shares(kind, 0.3333), solver).result
    assert (result.status, result.verified) == ("infeasible", True)


def test_whole_numbers_that_miss_by_one_are_infeasible(solver):
    result = solved(problem([[1, 1]], 1, (200_000_001, INF), (0, 1e8)), solver).result
    assert (result.status, result.verified) == ("infeasible", True)


def test_bounds_and_constant_rows_that_just_miss(solver):
    for lp in (
        problem([[1, 1]], 1, (1, INF), ([1 / 3, 0], [0.33333333, 1])),
        problem([[1, 1], [0, 0]], 1, ([1, 1e-8], INF)),
    ):
        result = solved(lp, solver).result
        assert result.objective == pytest.approx(1)
        assert (
            "rounding" in result.notes[-1] if result.verified else "no variable" in result.faults[0]
        )


def market_shares(seed, keep):
    """A balanced transport of shares. The last buyer is small."""
    random = np.random.default_rng(seed)
    supply, demand = random.dirichlet(np.full(6, 3)), random.dirichlet(np.full(9, 3))
    demand = np.append(0.998 * demand, 0.002)
    matrix = np.vstack([np.kron(np.eye(6), np.ones(10)), np.kron(np.ones(6), np.eye(10))])
    sides = keep(np.append(supply, demand))
    return problem(matrix, random.uniform(1, 10, 60), (sides, sides))


@pytest.mark.parametrize("seed", [3, 8, 9, 22])
def test_it_does_not_matter_which_row_the_plain_solver_misses(solver, seed):
    meant = reference_optimum(market_shares(seed, np.array))
    result = solved(market_shares(seed, lambda a: a.round(8)), solver).result
    assert result.verified and result.objective == pytest.approx(meant, rel=1e-6)


def test_a_model_too_small_for_the_plain_solver_to_see_stays_infeasible(solver):
    """It would call any point optimal, which says nothing of what the data were meant to be."""
    tiny = 1e-9 * np.array([1, 1, 2 + 1e-6])
    lp = problem([[1, 0], [0, 1], [1, 1]], 1, ([-INF, -INF, tiny[2]], [*tiny[:2], INF]))
    result = solved(lp, solver).result
    assert (result.status, result.verified) == ("infeasible", True)
