"""What may and may not steer the automatic scaling."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from models import INF, problem, random_lp, random_units, seeds, solved
from scipy.optimize import milp

from scaleplug.arrays import canonical
from scaleplug.scaling.choose import choose_factors
from scaleplug.survey import take_survey


def assert_alike(first, second):
    for name in "rows", "variables", "objective":
        ratios = getattr(choose_factors(first, "auto"), name) / getattr(
            choose_factors(second, "auto"), name
        )
        assert abs(np.log2(ratios)).max() <= 2


def in_grams(seed):
    lp = random_lp(seed, 12, 14)
    return replace(lp, cost=lp.cost * 1e-8)


def test_a_well_scaled_model_is_left_alone():
    result = solved(random_lp(1)).result
    assert result.scaling == "auto (none)"
    assert len(result.attempts) == 1


@pytest.mark.slow
@given(seeds)
def test_round_off_has_no_say(seed):
    lp = in_grams(seed)
    dense = lp.matrix.toarray()
    dense.flat[np.flatnonzero(dense == 0)[::9]] = 3e-17
    noisy = replace(lp, matrix=canonical(sp.csr_array(dense)))
    assert_alike(lp, noisy)
    assert (take_survey(noisy).round_off.entries == (noisy.matrix.data == 3e-17)).all()


@pytest.mark.slow
@given(seeds)
def test_placeholder_bounds_have_no_say(seed):
    lp = replace(in_grams(seed), upper=np.full(14, INF))
    assert_alike(lp, replace(lp, upper=np.full(14, 1e12)))


def test_one_huge_penalty_has_no_say():
    lp = in_grams(1)
    assert_alike(lp, replace(lp, cost=np.where(abs(lp.cost) == abs(lp.cost).max(), 1e2, lp.cost)))


@given(seeds)
def test_units_alone_never_make_round_off(seed):
    lp = random_lp(seed, 3, 4)
    assert not take_survey(random_units(lp, seed, 12).scale(lp)).round_off.entries.any()


def test_a_real_tiny_coefficient_is_kept(solver):
    """The second row ties y to x's units, so no scaling can bring all four entries near 1."""
    lp = problem([[1, 1e-12], [1, -1]], [0, -1], (-INF, [1, 3]))
    result = solved(lp, solver).result
    assert result.verified and result.objective == pytest.approx(-1e12)


def test_an_entry_the_solver_cannot_see_is_reported_and_checked(solver):
    lp = problem([[1, 1e-15]], [-1, -1], (-INF, 1), (0, [1, 1e13]))
    result = solved(lp, solver, scaling=0, repair=False).result
    assert "too small for the solver" in result.notes[0]
    assert not result.verified or result.values["x0"] == pytest.approx(0.99)


@pytest.mark.slow
@pytest.mark.parametrize("integer", [(), range(0, 40, 8)])
@pytest.mark.parametrize("width", [1.3, 3])
def test_weights_that_fade_to_nothing(solver, width, integer):
    """A Gaussian kernel has entries of every size down to 1e-300."""
    places, random = np.arange(40), np.random.default_rng(1)
    kernel = np.exp(-(((places[:, None] - places) / width) ** 2))
    lp = problem(
        kernel, random.uniform(1, 5, 40), (random.uniform(1, 9, 40), INF), (0, 50), integer
    )
    plain = milp(
        lp.cost, integrality=lp.integer, bounds=(0, 50), constraints=(kernel, lp.row_lower, INF)
    )
    result = solved(lp, solver, time_limit=10).result
    assert result.verified and result.objective == pytest.approx(plain.fun, rel=1e-4)


def test_a_huge_m_does_not_drag_its_partner():
    lp = problem([[1, 0], [1, -1e13]], [1, 9], ([30, -INF], [INF, 0]), (0, [INF, 1]), [1])
    assert 4 <= 30 * choose_factors(lp, "auto").variables[0] <= 64


def test_a_small_right_hand_side_stays_above_the_tolerance():
    n = 30
    lp = problem(np.eye(n) + np.eye(n, k=1), 1, (np.where(np.arange(n) == 9, 0.1, 3e8), INF))
    assert choose_factors(lp, "auto").scale(lp).row_lower.min() > 1e-5


def test_whole_rows_stay_whole():
    matrix = [[1000003, 1000033, 0], [3e12, 5e12, 0], [1, 0, 1e-9]]
    lp = problem(matrix, 1, (-INF, [5e6, 2e13, 1]), integer=(0, 1))
    rows = choose_factors(lp, "auto").rows
    assert rows[0] == 1 and 1 <= 1e12 * rows[1] < 2


def test_a_common_divisor_of_ordinary_size_is_left_in():
    lp = problem([[300, 600, 900], [1e-9, 2e-9, 1e-9]], 1, (-INF, [1500, 5e-9]), integer=range(3))
    assert solved(lp).result.row_factors["r0"] == 1


def test_ordinary_costs_stay_in_sight_where_penalties_are_the_majority():
    lp = problem(np.ones((1, 10)), [1e-2] + [2e7] * 9, (5e3, INF))
    costs = choose_factors(lp, "auto").scale(lp).cost
    assert costs.min() >= 1e-4 and costs.max() < 1e8
