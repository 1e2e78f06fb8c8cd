"""A model that rounded data leave infeasible by a hair, whatever its kind and its solver."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from models import INF, problem, solved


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


@pytest.mark.parametrize("third", [0.33333333, 0.3333332])
def test_the_plain_answer_comes_with_a_warning(solver, kind, third):
    result = solved(shares(kind, third), solver).result
    assert (result.status, result.verified) == ("optimal", False) and "hair" in result.faults[0]
    assert result.objective == pytest.approx(2, rel=1e-6)
    assert solved(shares(kind, third), solver, check_tolerance=1e-6).result.verified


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
        assert result.objective == pytest.approx(1) and "hair" in result.faults[0]
