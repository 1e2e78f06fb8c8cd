"""What scripts for Pyomo's own solvers expect of ours."""

import logging
import pickle

import pyomo.environ as pyo
import pytest
from models import INF, as_pyomo, knapsacks, problem

import scaleplug  # noqa: F401

WORKSHOP = problem([[2, 7], [1, 0]], [25, 70], (-INF, [60, 40]), maximize=True)


@pytest.fixture(params=["legacy", "contrib"])
def ours(request):
    if request.param == "legacy":
        return pyo.SolverFactory("scaleplug")
    return pytest.importorskip("pyomo.contrib.solver.common.factory").SolverFactory("scaleplug")


def test_the_getters(ours):
    model = as_pyomo(WORKSHOP)
    with pytest.raises(RuntimeError, match="valid solution"):
        ours.load_vars()
    ours.set_instance(model)
    ours.solve(model, load_solutions=False)
    ours.load_vars([model.x[0]])
    assert (model.x[0].value, model.x[1].value) == (30, None)
    assert ours.get_primals()[model.x[1]] == 0 and ours.get_reduced_costs()[model.x[1]] == -17.5
    assert ours.get_duals([model.row[0]]) == {model.row[0]: 12.5}
    assert list(ours.get_slacks().values()) == [0, 10]


def test_rows_and_objectives_set_by_hand_count_once_updates_are_off(ours):
    def chairs():
        ours.solve(model)
        return model.x[0].value

    model = as_pyomo(WORKSHOP)
    model.other = pyo.Objective(expr=model.x[0] + model.x[1])
    model.other.deactivate()
    ours.set_instance(model)
    ours.remove_constraints([model.row[0]])
    ours.update_variables([model.x[1]]), ours.update_params(), ours.update()
    assert chairs() == 30
    model.x[1].setub(1)
    ours.config.auto_updates["check_for_new_or_removed_constraints"] = False
    ours.config.auto_updates["check_for_new_objective"] = False
    ours.remove_constraints([model.row[0]])
    assert chairs() == 40
    ours.add_constraints([model.row[0]])
    assert chairs() == 30
    ours.set_objective(model.other)
    assert chairs() == 0


def test_a_pickle_holds_no_model():
    (solver := pyo.SolverFactory("scaleplug")).solve(as_pyomo(WORKSHOP))
    assert b"ConcreteModel" not in pickle.dumps(solver)


def test_no_optimum_is_logged_and_a_quick_optimum_is_not(caplog):
    caplog.set_level(logging.INFO)
    model, solver = as_pyomo(WORKSHOP), pyo.SolverFactory("scaleplug")
    solver.solve(model)
    model.x[0].setlb(50)
    solver.solve(model, load_solutions=False)
    assert not caplog.records
    solver.solve(model)
    assert [each.levelname for each in caplog.records] == [
        "WARNING"
    ] and "infeasible" in caplog.text


def test_the_steps_of_a_long_solve_are_logged(caplog, clock, monkeypatch):
    caplog.set_level(logging.INFO)
    monkeypatch.setattr("scaleplug.pipeline._start", lambda *_: clock.skip(60))
    pyo.SolverFactory("scaleplug").solve(as_pyomo(WORKSHOP))
    assert caplog.messages == ["Solve"]


def test_the_gap():
    solver, model = pyo.SolverFactory("scaleplug"), as_pyomo(knapsacks(1, 5, 60))
    results = solver.solve(model, load_solutions=False, options={"mip_gap": 0.2})
    assert results.solution(0).gap == solver.result.objective - solver.result.best_bound > 0


def test_the_solvers_log_is_kept():
    factory = pytest.importorskip("pyomo.contrib.solver.common.factory").SolverFactory
    assert "HiGHS" in factory("scaleplug").solve(as_pyomo(WORKSHOP)).solver_log


def test_capabilities(solver):
    ours = pyo.SolverFactory(f"scaleplug:{solver}")
    assert all(map(ours.has_capability, ("linear", "integer", "sos1", "sos2")))
    assert ours.has_capability("quadratic_objective") == (solver == "highs")
    assert not ours.has_capability("quadratic_constraint")


def test_the_steps_of_a_qp_that_is_too_large_for_highs_are_logged(caplog):
    caplog.set_level(logging.INFO)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3000))
    model.total = pyo.Constraint(expr=sum(model.x.values()) == 3000)
    model.cost = pyo.Objective(expr=sum(x**2 for x in model.x.values()))
    pyo.SolverFactory("scaleplug").solve(model)
    assert "piqp" in caplog.text.lower() and model.cost() == pytest.approx(3000)
