"""A penalty for each joule or gram can be 1e15 times the ordinary costs, paid or not."""

from dataclasses import replace

import numpy as np
import pytest
from kinds import make
from models import INF, as_pyomo, problem, reference_optimum, solved

import scaleplug
from scaleplug.checking import belief


def depots(seed, tonne, penalty, sites=4, shops=5):
    """Variables: what each site ships to each shop, each shop's shortage, and the open sites."""
    random = np.random.default_rng(seed)
    demand, capacity = random.uniform(10, 90, shops), random.uniform(120, 200, sites)
    served = np.hstack([np.tile(np.eye(shops), sites + 1), np.zeros((shops, sites))])
    shipped = np.kron(np.eye(sites), np.ones(shops))
    held = np.hstack([shipped, np.zeros((sites, shops)), -np.diag(capacity * tonne)])
    freight, rent = random.uniform(1, 9, sites * shops) / tonne, random.uniform(200, 600, sites)
    cost = np.concatenate([freight, np.full(shops, penalty), rent])
    rows = np.append(demand * tonne, [-INF] * sites), np.append(demand * tonne, [0] * sites)
    is_site = np.arange(cost.size) >= cost.size - sites
    bounds = 0, np.where(is_site, 1, INF)
    return problem(np.vstack([served, held]), cost, rows, bounds, np.flatnonzero(is_site))


@pytest.mark.slow
@pytest.mark.parametrize("penalty", [1e6, 1e12, 1e18])
def test_an_unpaid_penalty_for_each_gram_leaves_the_ordinary_costs_exact(solver, penalty):
    for seed in range(4):
        result = solved(depots(seed, 1e6, penalty), solver, mip_gap=0, confirm=False).result
        assert result.verified
        assert result.objective == pytest.approx(reference_optimum(depots(seed, 1, 1e3)), 1e-8)


def test_a_lower_penalty_that_is_paid_proves_nothing(solver):
    """Opening the site costs 1, and saves a shortage that is tiny beside the usual flows."""
    matrix = [[1, 0, 1, 0], [0, 1, 1, 0], [1, 0, 0, -1]]
    mip = problem(matrix, [0, 0, 1e12, 1], ([1e-7, 1, -INF], [INF, INF, 0]), integer=[3])
    result = solved(replace(mip, upper=np.array([1, 1, 1, 1.0])), solver).result
    assert result.verified and result.objective == pytest.approx(1)


def test_round_off_in_a_shortage_is_not_charged():
    """HiGHS leaves 8e-4 of 1e11 joules unserved here, which would add a quarter to the cost."""
    case = make("minimum_runs", 6)
    result = solved(case.written).result
    assert result.verified and result.objective == pytest.approx(
        reference_optimum(case.sensible), 1e-4
    )


def test_a_steep_penalty_that_is_paid_does_not_hang_the_search(solver):
    case = make("minimum_runs", 9)
    model = as_pyomo(case.written)
    assert scaleplug.solve(model, solver=solver, time_limit=10).verified
    values = np.array([x.value for x in model.x.values()])
    is_shortage = case.written.cost == case.written.cost.max()
    least = reference_optimum(replace(case.sensible, cost=is_shortage * 1.0))
    assert (values / case.columns)[is_shortage].sum() == pytest.approx(least, 1e-4)


def test_a_steep_penalty_does_not_flatten_quadratic_costs():
    case = make("soft_dispatch", 10)
    result = solved(case.written).result
    assert result.verified
    assert result.objective == pytest.approx(solved(case.sensible, scaling=0).result.objective)


def test_penalties_are_lowered_only_once(monkeypatch):
    """Each lowering can make the objective smaller, and so the next cost look steep."""
    monkeypatch.setattr(belief, "STEEP_TERM", 0)
    attempts = solved(depots(0, 1e6, 1e12)).result.attempts
    assert [attempt.step for attempt in attempts].count("lower the unpaid penalties") == 1


def test_a_penalty_is_lowered_far_enough_for_a_true_bound():
    """With one of 1e6 times the objective, HiGHS proves an optimum that is 0.1% too dear."""
    case = make("minimum_runs", 9021)
    result, best = scaleplug.solve(as_pyomo(case.written)), reference_optimum(case.sensible)
    assert result.verified and result.best_bound <= best * (1 + 1e-9)
