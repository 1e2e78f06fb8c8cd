"""A result's names are right, whatever becomes of the model."""

import gc
import pickle
import weakref

import pulp
import pyomo.environ as pyo
import pytest
from models import as_pulp, as_pyomo, new_variable, worked_example

import scaleplug
from scaleplug.adapters.pyomo import names as pyomo_names
from scaleplug.names import distinct


def nested():
    model = pyo.ConcreteModel()
    model.plant = pyo.Block(["a b", 2], [1.5])
    model.rows = pyo.ConstraintList()
    for plant in model.plant.values():
        plant.inner = pyo.Block()
        plant.inner.x = pyo.Var([("1", 1), (1, "x,y")], bounds=(1, 2))
        plant.add_component("odd.name[1]", pyo.Var(bounds=(1, 2)))
        plant.cap = pyo.Constraint(expr=sum(plant.component_data_objects(pyo.Var)) <= 9)
        model.rows.add(plant.inner.x["1", 1] <= 3)
    model.view = pyo.Reference(model.plant[:, :].cap)
    return model


def test_pyomo_names_outlast_changes_and_the_model():
    model = nested()
    variables, rows = (
        {each.name for each in model.component_data_objects(kind)}
        for kind in (pyo.Var, pyo.Constraint)
    )
    result, alive = scaleplug.solve(model), weakref.ref(model)
    plant = model.plant
    model.del_component(plant)
    model.renamed = plant
    del model.rows[1], model, plant
    gc.collect()
    assert alive() is None
    assert set(result.values) == variables and set(result.duals) == rows
    assert pickle.loads(pickle.dumps(result)) == result


def test_names_that_are_never_read_are_never_made(monkeypatch):
    made = []
    monkeypatch.setattr(pyomo_names, "name_repr", lambda name: made.append(name) or name)
    result = scaleplug.solve(as_pyomo(worked_example()))
    assert not made and len(result.values) == 2
    assert list(result.values) == ["x[0]", "x[1]"] and made


def test_pulp_names_outlast_changes_and_the_model():
    lp, x = as_pulp(worked_example())
    result = scaleplug.solve(lp)
    x[0].name = "renamed"
    del lp, x
    gc.collect()
    assert set(result.values) == {"x0", "x1"} and list(result.duals) == ["r0", "r1", "r2"]


def test_duplicate_names_do_not_merge():
    assert distinct(["x", "x", "x#2", "y", "x"]) == ["x", "x#3", "x#2", "y", "x#4"]
    lp = pulp.LpProblem("twins")
    first, second = new_variable(lp, "x", 1), new_variable(lp, "x", 2)
    lp += first + second
    lp += first + second <= 9
    assert dict(scaleplug.solve(lp).values) == {"x": 1, "x#2": 2}


def test_variables_of_two_pyomo_models_do_not_merge():
    model, other = pyo.ConcreteModel(), pyo.ConcreteModel()
    model.x, other.x = pyo.Var(bounds=(1, 9)), pyo.Var(bounds=(2, 9))
    model.cost = pyo.Objective(expr=model.x + other.x)
    plugin = pyo.SolverFactory("scaleplug")
    model.solutions.load_from(plugin.solve(model, load_solutions=False))
    assert dict(plugin.result.values) == {"x": 1, "x#2": 2} and other.x.value == 2


@pytest.mark.parametrize("constant", [None, 5])
def test_pulps_dummy_does_not_show(constant):
    lp = pulp.LpProblem("aimless")
    lp += new_variable(lp, "x", 0) >= 3
    if constant:
        lp += pulp.lpSum([constant])
    for _ in range(2):
        lp.solve(plugin := scaleplug.ScaledSolver())
        assert list(plugin.result.values) == ["x"] and scaleplug.analyze(lp).variables == 1
    assert not constant or pulp.value(lp.objective) == constant
