"""However "no limit" is written, the answer is that of the model without it."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from kinds import make
from models import problem, reference_optimum, solved

from scaleplug.survey import take_survey


def bounded(lp, limits):
    lower = np.where(np.isinf(lp.lower), -limits, lp.lower)
    return replace(lp, lower=lower, upper=np.where(np.isinf(lp.upper), limits, lp.upper))


@pytest.mark.slow
@pytest.mark.parametrize("limit", [2**31 - 1, 5e13, sys.maxsize])
@pytest.mark.parametrize("family", ["lot_sizing", "scale_economies", "bilevel_pricing"])
def test_a_placeholder_need_be_no_power_of_ten(solver, family, limit):
    mip = make(family, 62).sensible
    lazy = bounded(mip, float(limit))
    assert take_survey(lazy).variable_sizes.max() < 1e6
    result = solved(lazy, solver).result
    best = abs(reference_optimum(mip.minimizing()))
    assert result.verified and result.objective == pytest.approx(best, 2e-4)


@pytest.mark.parametrize("family", ["scale_economies", "tank_blending", "reconciliation"])
def test_the_answer_shows_up_stand_ins_that_all_differ(family):
    """As in `1e12 * availability[t]`, which no rule can tell from capacities."""
    model = make(family, 60).sensible
    limits = 1e12 * np.random.default_rng(1).uniform(0.1, 1, model.shape[1])
    lazy = bounded(model, limits)
    assert take_survey(lazy).variable_sizes.max() > 1e9
    result, expected = solved(lazy).result, solved(model, scaling=0).result
    assert result.verified and result.objective == pytest.approx(expected.objective, 2e-4)


def test_a_repeated_capacity_still_shows_up_round_off(solver):
    """It is all the data there is, and the balances do not add up to zero."""
    balances = np.array([1.1, 2.3, -1.2]) * np.pi * 1e-7
    ring = np.eye(3) - np.roll(np.eye(3), 1, axis=1)
    lp = problem(ring, [-1, 0, 0], (balances, balances), (0, 3e11))
    assert not take_survey(lp).placeholders.any()
    result = solved(lp, solver).result
    assert result.verified and result.objective == pytest.approx(-3e11)


@pytest.mark.parametrize("integer", [(), [1], [0, 1, 2]])
@pytest.mark.parametrize("limit", [1e7, 1e9])
def test_a_placeholder_comes_back_if_the_optimum_rests_on_it(solver, integer, limit):
    """Without it the model is unbounded, and HiGHS says so with a point in hand."""
    bounds = [-np.inf, -limit, 0], [np.inf, limit, 6]
    model = problem([[3, 4, 2]], [2, 5, 3], (20, np.inf), bounds, integer)
    result = solved(model, solver, mip_gap=0).result
    assert result.verified and result.objective == pytest.approx((40 - 7 * limit) / 3, abs=2)
