"""Convex QPs: verified, whatever becomes of the first solve."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from families import storage
from hypothesis import given, settings
from models import INF, problem, random_units, seeds, solved

from scaleplug import ModelError
from scaleplug.backends.highs.solver import Highs
from scaleplug.scaling.factors import Factors
from scaleplug.solution import Solution, Status
from scaleplug.solving.task import Task


def planted(seed, m=12, n=20):
    """A degenerate QP of low rank, with costs made so that the given point is optimal."""
    random = np.random.default_rng(seed)
    matrix = random.normal(size=(m, n)) * (random.random((m, n)) < 0.4)
    roots = random.normal(size=(5, n)) * (random.random(n) < 0.7)
    x = random.uniform(1, 9, n) * (random.random(n) < 0.6)
    binds = random.random(m) < 0.7
    y = random.uniform(0.1, 3, m) * binds * (random.random(m) < 0.7)
    reduced = random.uniform(0.1, 3, n) * (x == 0) * (random.random(n) < 0.7)
    hessian = roots.T @ roots
    cost = matrix.T @ y + reduced - hessian @ x
    rows = matrix @ x - ~binds * random.uniform(1, 5, m), INF
    qp = problem(matrix, cost, rows, (0, 50), hessian=sp.csr_array(hessian))
    return qp, qp.objective_at(x)


@pytest.fixture
def broken_highs(monkeypatch):
    real = Highs.solve

    def solve(self, lp, given):
        return real(self, lp, given) if lp.hessian is None else Solution(Status.ERROR)

    monkeypatch.setattr(Highs, "solve", solve)


@pytest.mark.slow
@settings(max_examples=30)
@given(seeds)
def test_a_planted_optimum_in_any_units(seed):
    qp, optimum = planted(seed)
    units = random_units(qp, seed, 6)
    result = solved(units.scale(qp)).result
    assert (result.verified, result.tolerance) == (True, 1e-9)
    assert result.objective / units.objective == pytest.approx(optimum, rel=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_the_interior_point_takes_over_and_is_named(broken_highs, seed):
    qp, optimum = planted(seed)
    result = solved(qp).result
    assert result.verified and result.objective == pytest.approx(optimum, rel=1e-8)
    assert "PIQP" in result.attempts[1].step


def test_qps_with_no_optimum_keep_their_certificates(broken_highs):
    hessian = sp.csr_array(np.diag([2.0, 0]))
    for status, qp in (
        ("infeasible", problem([[1, 1], [1, 2]], 1, ([10, -INF], [INF, 8]), hessian=hessian)),
        ("unbounded", problem([[1, -1]], [0, -1], (-INF, 1), hessian=hessian)),
    ):
        result = solved(qp).result
        assert (result.status, result.verified) == (status, True)
        assert bool(result.conflict) == (status == "infeasible")


def test_variables_that_are_in_the_objective_alone():
    chain = sp.diags_array([-1.0, 2.5, -1.0], offsets=[-1, 0, 1], shape=(40, 40), format="csr")
    x = np.random.default_rng(1).uniform(1, 9, 40)
    qp = problem(np.eye(1, 40), -(chain @ x), (-INF, 50), hessian=chain)
    units = random_units(qp, 1, 9)
    answer = solved(units.scale(qp))
    assert answer.result.verified and answer.values / units.variables == pytest.approx(x)


@pytest.mark.slow
def test_curvature_on_a_few_variables_of_a_long_chain():
    lp = storage(1, 240)
    curvature = np.where(lp.cost > 30, 0.5, 0)
    result = solved(replace(lp, hessian=sp.csr_array(np.diag(curvature)))).result
    assert result.verified and result.objective > solved(lp).result.objective


def portfolio(covariance):
    n = len(covariance)
    return problem(
        np.ones((1, n)), -np.linspace(0.02, 0.1, n), (1, 1), hessian=sp.csr_array(2 * covariance)
    )


@pytest.mark.parametrize("decimals", [3, 4, 6])
def test_a_covariance_typed_with_few_digits(decimals):
    exposures = np.random.default_rng(1).uniform(0.1, 0.4, (12, 3))
    exact = exposures @ exposures.T
    assert np.linalg.eigvalsh(exact.round(decimals))[0] < 0
    result = solved(portfolio(exact.round(decimals))).result
    assert result.verified and "convex but for rounding" in result.notes[0]
    assert result.objective == pytest.approx(
        solved(portfolio(exact)).result.objective, abs=3 * 0.1**decimals
    )


def test_more_than_rounding_is_refused():
    with pytest.raises(ModelError, match="wrong way"):
        solved(portfolio(np.array([[1, 1.0123], [1.0123, 1]])))


@pytest.mark.parametrize("seed", [27, 35, 38])
def test_a_wrong_first_guess_of_the_binding_sides(broken_highs, seed):
    qp, optimum = planted(seed)
    result = solved(qp).result
    assert result.verified and result.objective == pytest.approx(optimum, rel=1e-8)


def test_a_nearly_flat_objective_is_polished_to_its_optimum(monkeypatch):
    """HiGHS adds 1e-7 to the curvature, and taking that out again takes many rounds."""
    curvature, best = np.array([1, 1e-7, 1]), np.array([2, 5, 3.0])
    hessian = sp.csr_array(np.diag(curvature))
    qp = problem([[1, 1, 1]], -curvature * best, (-INF, 50), (0, 40), hessian=hessian)
    found = Solution(Status.OPTIMAL, best * curvature / (curvature + 1e-7), np.zeros(1))
    monkeypatch.setattr(Highs, "solve", lambda *_: found)
    monkeypatch.setattr(Task, "factors", lambda self, *_: Factors.ones(qp))
    answer = solved(qp)
    assert answer.result.verified and answer.values == pytest.approx(best)
    assert [attempt.step for attempt in answer.result.attempts] == ["solve", "polish"]


@pytest.mark.parametrize("limit", [INF, 1e15])
@pytest.mark.parametrize("unit", [1e-9, 1e-4, 1e9])
def test_a_projection_with_no_right_hand_side_to_give_its_sizes(unit, limit):
    """Flows move as little as possible until they balance, which is a projection."""
    balance = np.array([[1.0, -1, -1, 0, 0], [0, 1, 0, -1, -1]])
    reading = np.array([10.2, 5.9, 4.1, 2.2, 3.6])
    hessian = sp.eye_array(5, format="csr") / unit**2
    qp = problem(balance, -reading / unit, (0, 0), (0, limit), hessian=hessian)
    answer, best = solved(qp), reading - np.linalg.pinv(balance) @ balance @ reading
    assert answer.result.verified and answer.values / unit == pytest.approx(best)
