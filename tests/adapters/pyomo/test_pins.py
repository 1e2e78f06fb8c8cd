"""`scaling_factor` suffixes: defaults, signs, references, and those that cannot be used."""

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from models import INF, as_pyomo, problem, random_lp, seeds, with_suffixes

import scaleplug

SCALE = pyo.TransformationFactory("scaleplug.scale")


def with_pins(model):
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    return model


def test_a_default_passes_over_integers():
    mip = problem([[1, 0], [1, -80]], [2, 9], ([45, -INF], [INF, 0]), (0, [INF, 1]), [1])
    model = with_pins(as_pyomo(mip))
    model.scaling_factor[None] = 0.25
    result = scaleplug.solve(model)
    assert result.objective == 99 and list(result.variable_factors.values()) == [0.25, 1]
    factors = SCALE.factors(scaled := SCALE.create_using(model))
    assert (factors[scaled.x[0]], factors[scaled.x[1]]) == (0.25, 1)
    model.scaling_factor[model.x[1]] = 0.25
    with pytest.raises(scaleplug.ModelError, match="discrete"):
        scaleplug.solve(model)


def answer_on(model):
    parts = [[x.value, model.rc[x]] for x in model.x.values()]
    return [*np.ravel(parts), *(model.dual[row] for row in model.row.values()), model.goal()]


@pytest.mark.slow
@given(seeds)
def test_factors_of_either_sign_change_no_answer(seed):
    model, random = with_pins(with_suffixes(as_pyomo(random_lp(seed)))), np.random.default_rng(seed)
    model.x[0].domain = pyo.NonNegativeReals
    scaleplug.solve(model)
    expected, written = answer_on(model), [str(row.expr) for row in model.row.values()]
    for part in *model.x.values(), *model.row.values(), model.goal:
        model.scaling_factor[part] = float(random.choice([-8, -0.5, 3]))
    assert scaleplug.solve(model).verified and answer_on(model) == pytest.approx(expected, abs=1e-7)

    scaled = SCALE.create_using(model)
    assert scaled.x[1].value == pytest.approx(model.scaling_factor[model.x[1]] * model.x[1].value)
    scaleplug.solve(scaled)
    SCALE.propagate_solution(scaled, model)
    assert answer_on(model) == pytest.approx(expected, abs=1e-7)
    SCALE.revert(scaled)
    assert answer_on(scaled) == pytest.approx(expected, abs=1e-7)
    assert [str(row.expr) for row in scaled.row.values()] == written
    assert [x.bounds for x in scaled.x.values()] == [x.bounds for x in model.x.values()]


def test_a_negative_factor_swaps_the_bounds_and_their_prices():
    model = with_pins(with_suffixes(as_pyomo(problem([[1]], 1, (0, 9), (2, 5))), ["lrc", "urc"]))
    x = model.x[0]
    model.scaling_factor[x], model.lrc[x] = -2, 6
    SCALE.apply_to(model, scaling=0)
    assert x.bounds == (-10, -4) and model.urc[x] == -3 and x not in model.lrc
    x.setlb(-8)
    SCALE.revert(model)
    assert x.bounds == (2, 4) and model.lrc[x] == 6


@pytest.mark.parametrize("expand", [True, False])
def test_a_factor_set_through_a_reference(expand):
    model = as_pyomo(random_lp(1))
    model.unit = with_pins(pyo.Block(concrete=True))
    model.unit.flows = pyo.Reference([model.x[2], model.x[3]], ctype=pyo.Var)
    model.unit.scaling_factor.set_value(model.unit.flows, 7.0, expand=expand)
    with_pins(model).scaling_factor[model.x[3]] = 5.0
    factors = scaleplug.solve(model, scaling=0).variable_factors
    assert [factors[f"x[{j}]"] for j in (1, 2, 3)] == [1, 7, 5]


def test_one_that_cannot_be_used_is_reported():
    model = with_pins(as_pyomo(random_lp(1)))
    model.total = pyo.Expression(expr=model.x[0] + model.x[1])
    model.scaling_factor[model.total] = 0.1
    for use in scaleplug.solve, SCALE.create_using:
        with pytest.warns(UserWarning, match="'total' was not used"):
            use(model)
