"""What scripts for Pyomo's newer interfaces expect of a solver."""

import io
import pickle

import pyomo.environ as pyo
import pytest
from models import INF, as_pyomo, knapsacks, problem, with_suffixes, worked_example

import scaleplug


@pytest.fixture
def factory():
    return pytest.importorskip("pyomo.contrib.solver.common.factory").SolverFactory


def test_the_name_tells_the_solver():
    plugin = pyo.SolverFactory("scaleplug")
    assert plugin.name == "scaleplug:highs"
    plugin.options["solver"] = "cbc"
    assert plugin.name == pyo.SolverFactory(plugin.name).name == "scaleplug:cbc"


def test_config_and_highs_options_take_effect():
    model, plugin = as_pyomo(knapsacks(1)), pyo.SolverFactory("scaleplug")
    plugin.config.time_limit, plugin.config.tee = 0, (log := io.StringIO())
    assert plugin.solve(model).solver.termination_condition == "maxTimeLimit"
    plugin.config.rel_gap, plugin.config.load_solutions = 0.5, False
    assert plugin.solve(model, timelimit=60).solver.termination_condition == "optimal"
    assert model.x[0].value is None and "HiGHS" in log.getvalue()
    plugin.config.time_limit = plugin.config.rel_gap = plugin.config.tee = None
    plugin.highs_options["mip_max_nodes"] = 0
    assert plugin.solve(model).solver.termination_condition == "maxIterations"
    assert pickle.loads(pickle.dumps(plugin)).highs_options == {"mip_max_nodes": 0}
    with pytest.raises(ValueError, match="time_limt"):
        plugin.config.time_limt = 3
    plugin.config.solver_options["no_such"] = 1
    with pytest.raises(scaleplug.OptionError, match="no_such"):
        plugin.solve(model)


def test_the_newer_factory(factory, solver):
    model, plugin = with_suffixes(as_pyomo(worked_example())), factory(f"scaleplug:{solver}")
    results = plugin.solve(model, load_solutions=False, time_limit=60)
    assert plugin.available() and plugin.result.solver == solver and model.x[1].value is None
    assert (results.solution_status.name, results.incumbent_objective) == ("optimal", 350)
    loader = results.solution_loader
    assert loader.get_duals([model.row[2]]) == {model.row[2]: pytest.approx(7e-6)}
    assert loader.get_reduced_costs()[model.x[0]] == pytest.approx(-6e6)
    loader.load_vars()
    assert model.x[1].value == pytest.approx(50)
    factory("scaleplug", solver=solver).solve(model)
    assert model.dual[model.row[2]] == pytest.approx(7e-6)


def test_the_newer_factory_raises_as_pyomos_solvers_do(factory):
    from pyomo.contrib.solver.common import util

    plugin, model = factory("scaleplug"), as_pyomo(problem([[1, 1]], 1, (5, INF), (0, 2)))
    with pytest.raises(util.NoOptimalSolutionError):
        plugin.solve(model)
    plugin.config.raise_exception_on_nonoptimal_result = False
    with pytest.raises(util.NoFeasibleSolutionError):
        plugin.solve(model)
    results = plugin.solve(model, load_solutions=False)
    assert results.termination_condition.name == "provenInfeasible"
    with pytest.warns(scaleplug.UnverifiedWarning):
        tiny = as_pyomo(problem([[1, 1]], 1, (1e-9, INF)))
        results = plugin.solve(tiny, solver_options={"scaling": 0, "repair": False})
    assert "optimal" not in (results.solution_status.name, results.termination_condition.name)


def test_the_gap_and_the_time_limit_of_other_solvers(solver):
    model, plugin = as_pyomo(knapsacks(1)), pyo.SolverFactory(f"scaleplug:{solver}")
    plugin.solve(model, options={"TimeLimit": 0})
    assert plugin.result.status == "time_limit"
    plugin.solve(model, options={"mipgap": 0.5, "tmlim": 30, "confirm": False})
    assert plugin.result.status == "optimal"
