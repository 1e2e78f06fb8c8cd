"""Lexicographic objectives: every cost difference that doubles can hold counts in an LP."""

from dataclasses import replace

import numpy as np
import pytest
from families import ranked_assignment, storage, supply_chain, with_placeholders
from hypothesis import given, settings
from hypothesis import strategies as st
from models import INF, problem, random_units, reference_optimum, seeds, solved
from scipy.optimize import linear_sum_assignment

from scaleplug.backends.highs.solver import Highs
from scaleplug.survey.objective import looks_lexicographic


def best_aims(aims):
    """In whole numbers that are small enough to be exact."""
    size = round(aims.shape[1] ** 0.5)
    rows, columns = linear_sum_assignment((1000 ** np.array([2, 1, 0]) @ aims).reshape(size, size))
    return aims[:, rows * size + columns].sum(axis=1)


@pytest.mark.slow
@settings(max_examples=30)
@given(seeds, st.sampled_from([1e3, 1e5, 1e6, 1e7, 3e7]), st.sampled_from([1, 1e-6, 2.0**-40]))
def test_the_last_aim_counts(solver, seed, ratio, unit):
    lp, aims = ranked_assignment(seed, ratio)
    answer = solved(replace(lp, cost=lp.cost * unit), solver)
    assert answer.result.verified
    assert aims @ answer.values == pytest.approx(best_aims(aims))


def test_aims_that_tie_only_in_sums(solver):
    """No two costs are close, but the first aim is the same for every assignment."""
    for seed in range(5):
        lp, aims = ranked_assignment(seed, 1.0)
        first = np.add.outer(np.arange(6) * 6, np.arange(6)).ravel() + 1
        answer = solved(replace(lp, cost=1e12 * first + aims[2]), solver)
        assert aims[2] @ answer.values == pytest.approx(best_aims(aims * [[0], [0], [1]])[2])


def test_the_last_bit_of_a_cost(solver):
    for costs in [2.0**52 + 1, 2.0**52], [2.0**52, 2.0**52 + 1]:
        answer = solved(problem([[1, 1], [1, -1]], costs, ([1, -5], [1, 5])), solver)
        assert answer.result.verified and answer.values[np.argmin(costs)] == 1


def test_without_repair_a_lost_aim_is_not_verified(solver):
    for seed in range(5):
        lp, aims = ranked_assignment(seed, 1e6)
        answer = solved(lp, solver, repair=False)
        is_best = (np.rint(aims @ answer.values) == best_aims(aims)).all()
        assert is_best or not answer.result.verified


@pytest.mark.parametrize("placeholder", [INF, 1e9])
@pytest.mark.parametrize("price", [0.1 + 0.2, 0.3 + 4e-16])
def test_buying_and_selling_at_one_price_gains_nothing(solver, placeholder, price):
    lp = with_placeholders(problem([[1, -1]], [0.3, -price], (5, 5)), placeholder)
    answer = solved(lp, solver)
    assert answer.result.verified and answer.values.tolist() == [5, 0]


@pytest.mark.parametrize("seed", [1, 8, 12])
def test_what_a_mask_hides_from_the_solver_is_refined(solver, seed):
    lp = storage(seed)
    units = random_units(lp, seed)
    result = solved(units.scale(lp), solver, scaling=163).result
    assert result.verified and result.scaling.startswith("163")
    assert result.objective / units.objective == pytest.approx(reference_optimum(lp))


def test_an_answer_that_has_passed_is_done_where_the_costs_hold_no_ranks(monkeypatch):
    """Its duals are 1e-11 off, which the check allows and which sharpening would follow."""
    lp, real = supply_chain(1), Highs.solve

    def solve(*arguments):
        found = real(*arguments)
        return replace(found, duals=found.duals * (1 + 1e-11))

    monkeypatch.setattr(Highs, "solve", solve)
    result = solved(lp).result
    assert result.verified and len(result.attempts) == 1


@pytest.mark.parametrize("weights", [(1e12, 1e6), (2.0**40, 2.0**20), (7.3e11, 0)])
@pytest.mark.parametrize("unit", [1, np.pi * 1e-9])
def test_ranks_show_in_the_costs_whatever_their_weights(weights, unit):
    lp, aims = ranked_assignment(1, 1.0)
    first = np.add.outer(np.arange(6) * 6, np.arange(6)).ravel() + 1
    cost = weights[0] * first + weights[1] * aims[1] + aims[2]
    assert looks_lexicographic(replace(lp, cost=unit * cost))
    assert not looks_lexicographic(supply_chain(1))
