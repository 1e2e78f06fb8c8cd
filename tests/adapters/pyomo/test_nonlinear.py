"""Under `auto`, terms past the quadratic count through their slopes at the start values."""

import shutil

import pyomo.environ as pyo
import pytest
from nonlinear import MODELS, race

import scaleplug  # noqa: F401

SCALE = pyo.TransformationFactory("scaleplug.scale")


def plant(start):
    model = pyo.ConcreteModel()
    model.pressure, model.work = pyo.Var(initialize=start), pyo.Var()
    model.coal = pyo.Var(bounds=(0, 4e9))
    model.law = pyo.Constraint(expr=1e6 * pyo.sqrt(model.pressure) - model.work >= 7e7)
    model.need = pyo.Constraint(expr=1e-3 * model.coal >= 2e6)
    model.cost = pyo.Objective(expr=model.coal)
    return model


def test_a_start_value_sizes_its_variable_and_the_steepest_slope_its_row():
    SCALE.apply_to(model := plant(2.0**20))
    factors = SCALE.factors(model)
    slopes = 1e6 / 2**11 / factors[model.pressure], 1 / factors[model.work]
    assert model.pressure.value == 1 and 0.5 < factors[model.law] * max(slopes) < 2
    assert model.work.value is None


@pytest.mark.parametrize("start", [None, -5, 0], ids=["none", "outside", "infinite slope"])
def test_with_no_slope_the_row_and_its_variables_are_left_alone(start):
    SCALE.apply_to(model := plant(start))
    factors = SCALE.factors(model)
    assert [factors[part] for part in (model.law, model.pressure, model.work)] == [1, 1, 1]
    assert factors[model.coal] < 1e-6


def test_a_mask_and_pins_keep_their_meaning():
    SCALE.apply_to(masked := plant(1e6), scaling=163)
    assert SCALE.factors(masked)[masked.pressure] == 1
    model = plant(1e6)
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor[model.pressure], model.scaling_factor[model.law] = 0.3, 0.7
    SCALE.apply_to(model)
    assert [SCALE.factors(model)[part] for part in (model.pressure, model.law)] == [0.3, 0.7]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("ipopt"), reason="Ipopt is not on the path")
@pytest.mark.parametrize("has_start", [True, False])
@pytest.mark.parametrize("name", MODELS)
def test_ipopt_solves_what_it_solves_unscaled(name, has_start):
    assert None not in race(name, 0, has_start, 0)
