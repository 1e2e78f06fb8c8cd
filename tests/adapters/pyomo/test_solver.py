"""`scaleplug.solve` on Pyomo models, and `SolverFactory("scaleplug")`."""

import math
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import pyomo.environ as pyo
import pytest
from models import as_pyomo, knapsacks, problem, random_lp, with_suffixes, worked_example
from pyomo.gdp import Disjunction

import scaleplug


def small():
    model = with_suffixes(pyo.ConcreteModel())
    model.x, model.y = pyo.Var(bounds=(0, 4)), pyo.Var(domain=pyo.NonNegativeReals)
    model.need = pyo.Param(initialize=6, mutable=True)
    model.cover = pyo.Constraint(expr=1e-10 * model.x + 1e-10 * model.y >= 1e-10 * model.need)
    model.cost = pyo.Objective(expr=model.x + 3 * model.y + 5)
    return model


@pytest.fixture
def plugin(solver):
    return pyo.SolverFactory("scaleplug" if solver == "highs" else f"scaleplug:{solver}")


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize("load", [True, False])
def test_a_script_reads_what_the_plain_solver_gives(plugin, sense, load):
    ours, plain = (with_suffixes(as_pyomo(random_lp(4)), ("dual", "rc")) for _ in range(2))
    ours.goal.sense = plain.goal.sense = sense
    pyo.SolverFactory("highs").solve(plain)
    results = plugin.solve(ours, load_solutions=load)
    pyo.assert_optimal_termination(results)
    if not load:
        assert ours.x[0].value is None and not ours.dual
        ours.solutions.load_from(results)
    for j, variable in ours.x.items():
        assert not variable.stale
        assert variable.value == pytest.approx(plain.x[j].value)
        assert ours.rc[variable] == pytest.approx(plain.rc[plain.x[j]], abs=1e-9)
    for i, row in ours.row.items():
        assert ours.dual[row] == pytest.approx(plain.dual[plain.row[i]], abs=1e-9)
    bounds = results.problem.lower_bound, results.problem.upper_bound, plugin.result.objective
    assert bounds == pytest.approx([plain.goal()] * 3)
    ours.solutions.store_to(results)
    assert results.solution(0).constraint["row[2]"]["Dual"] == ours.dual[ours.row[2]]


def test_the_result_speaks_in_the_models_names(solver):
    model = small()
    result = scaleplug.solve(model, solver)
    assert dict(result.values) == pytest.approx(
        {"x": 4, "y": 2}
    ) and result.objective == pytest.approx(15)
    assert result.duals["cover"] == model.dual[model.cover] == pytest.approx(3e10)
    assert result.row_factors["cover"] > 1e9 and result.scaled_ranges.matrix.smallest > 0.1
    assert pickle.loads(pickle.dumps(result)) == result


def test_solving_again_leaves_nothing_stale(plugin):
    model = small()
    plugin.solve(model)
    model.need, model.extra = 3, pyo.Constraint(expr=model.y <= 9)
    plugin.solve(model)
    assert (model.x.value, model.y.value, model.slack[model.extra]) == pytest.approx((3, 0, 9))
    model.need = 20
    results = plugin.solve(model)
    assert results.solver.termination_condition == "infeasible"
    assert not model.dual and model.x.stale and "extra" in plugin.result.conflict


def test_the_ways_in_which_frameworks_call_it(solver, capsys, tmp_path):
    plugin = pyo.SolverFactory(f"scaleplug:{solver}", solver_io="python", options={"scaling": 7})
    plugin.options["presolve"] = "off"
    plugin.options.time_limit = 50
    assert plugin.available() and plugin.warm_start_capable() and len(plugin.version()) >= 1
    with plugin:
        plugin.solve(
            small(), tee=True, keepfiles=False, suffixes=["dual"], logfile=tmp_path / "log"
        )
    assert capsys.readouterr().out == (tmp_path / "log").read_text() != ""
    assert plugin.result.scaling.startswith("7 ") and plugin.result.solver == solver
    with pytest.raises(scaleplug.OptionError, match="nonsense"):
        plugin.solve(small(), options={"nonsense": 1})
    with pytest.raises(scaleplug.OptionError, match="gurobi"):
        pyo.SolverFactory("scaleplug:gurobi").solve(small())


def test_highs_keeps_its_own_option_named_solver():
    plugin = pyo.SolverFactory("scaleplug", options={"solver": "ipm", "run_crossover": "off"})
    pyo.assert_optimal_termination(plugin.solve(as_pyomo(random_lp(1))))


def test_a_warm_start_survives_a_time_limit(plugin):
    model = as_pyomo(knapsacks(1, 2, 12))
    model.x.set_values({j: int(j == 0) for j in model.x})
    results = plugin.solve(model, warmstart=True, timelimit=0)
    assert results.solver.termination_condition == "maxTimeLimit"
    assert results.problem.upper_bound == model.goal() < 0


def test_an_unverified_answer_is_not_optimal(plugin):
    model = as_pyomo(problem([[1, 1]], 1, (1e-9, math.inf)))
    with pytest.warns(scaleplug.UnverifiedWarning):
        results = plugin.solve(model, options={"scaling": 0, "repair": False})
    assert not pyo.check_optimal_termination(results)


def test_a_dual_suffix_asks_for_a_mips_duals(plugin):
    model = small()
    model.x.domain = pyo.Integers
    plugin.solve(model)
    assert model.x.value == 4 and model.dual[model.cover] == pytest.approx(3e10)


def test_a_block_is_solved_alone(solver):
    model = small()
    model.part = pyo.Block()
    model.part.row = pyo.Constraint(expr=2 * model.y >= 1)
    model.part.cost = pyo.Objective(expr=model.y)
    model.dual[model.cover] = 7
    scaleplug.solve(model.part, solver)
    assert (model.x.value, model.y.value) == (None, 0.5)
    assert (model.dual[model.part.row], model.dual[model.cover]) == (0.5, 7)


def test_untidy_expressions(solver):
    model = small()
    model.rate, model.share, model.unused = pyo.Var(), pyo.Var(domain=pyo.UnitInterval), pyo.Var()
    model.rate.fix(0.1)
    model.sum = pyo.Expression(expr=model.x + model.rate * model.y * 10 + model.x - model.x)
    model.cover.set_value(model.need <= (model.sum + model.share) / 2)
    model.constant = pyo.Constraint(expr=model.rate + 0.2 == 0.3)
    model.off = pyo.Constraint(expr=model.y <= 0)
    model.off.deactivate()
    assert scaleplug.solve(model, solver).objective == pytest.approx(30)
    assert model.unused.value is None and model.off not in model.dual
    model.rate.fix(0.2)
    assert "constant" in scaleplug.solve(model, solver).conflict[0]


def test_a_quadratic_objective():
    model = small()
    model.cost.set_value(1e-9 * ((model.x - 1) ** 2 + (model.x - model.y) ** 2))
    assert scaleplug.solve(model).verified
    assert (model.x.value, model.y.value) == pytest.approx((2.6, 3.4))


def test_sos_is_honoured(solver):
    model = as_pyomo(problem([[1, 1, 1]], [-4, -2, -5], (0, 9), (0, 1)))
    model.pick = pyo.SOSConstraint(var=model.x, sos=2)
    assert scaleplug.solve(model, solver).objective == pytest.approx(-7)


def test_pinned_factors_are_used_once(solver):
    model = as_pyomo(worked_example())
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor.update([(model.x[0], 1e6), (model.row[2], 1e-6), (model.goal, 0.1)])
    result = scaleplug.solve(model, solver)
    assert result.verified and result.objective == pytest.approx(350)
    used = result.variable_factors["x[0]"], result.row_factors["row[2]"], result.objective_factor
    assert used == (1e6, 1e-6, 0.1)
    model.x[0].domain = pyo.Integers
    with pytest.raises(scaleplug.ModelError, match=r"'x\[0\]' is discrete"):
        scaleplug.solve(model, solver)


BAD = {
    "'x' in constraint 'bad' is nan": lambda m: pyo.Constraint(expr=math.nan * m.x + m.y <= 1),
    "'x' in constraint 'bad' is inf": lambda m: pyo.Constraint(expr=math.inf * m.x + m.y <= 1),
    "coefficient of 'x'.*nan": lambda m: pyo.Constraint(expr=2 * (m.nan * m.x + m.y) <= 1),
    "bound of 'bad' is nan": lambda m: pyo.Constraint(expr=m.x <= m.nan),
    "bound of 'bad' is 1e.30": lambda m: pyo.Constraint(expr=m.x >= 1e30),
    "Parameter 'empty' in 'bad'": lambda m: pyo.Constraint(expr=m.empty * m.x + m.y <= 1),
    "'empty' in 'bad' has no": lambda m: pyo.Constraint(expr=m.x <= 2 * m.empty),
    "'empty' in 'bad'": lambda m: pyo.Constraint(expr=m.empty * (m.x + m.y) <= 1),
    "'hollow'.*no value": lambda m: pyo.Constraint(expr=m.hollow + m.y <= 1),
    "'hollow' in 'bad'": lambda m: pyo.Constraint(expr=m.hollow * (m.x + m.y) <= 1),
    "'cost', 'bad'": lambda m: pyo.Objective(expr=m.x),
    "'bad' is nonlinear.*scaleplug.scale": lambda m: pyo.Constraint(expr=pyo.exp(m.x) <= 9),
    "'bad' is quadratic": lambda m: pyo.Constraint(expr=m.x * m.y <= 9),
    "is an active Disjunct": lambda m: Disjunction(expr=[[m.x <= 1], [m.y <= 1]]),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_is_named_and_the_model_is_untouched(message):
    model = small()
    model.empty, model.nan = pyo.Param(mutable=True), pyo.Param(mutable=True, initialize=math.nan)
    model.hollow = pyo.Var()
    model.hollow.fix()
    model.bad, model.dual[model.cover] = BAD[message](model), 7
    with pytest.raises(scaleplug.ModelError, match=message):
        scaleplug.solve(model)
    assert model.x.value is None and model.dual[model.cover] == 7


@pytest.mark.parametrize("model", [pyo.AbstractModel(), 7])
def test_what_is_no_model_is_refused(model):
    with pytest.raises(scaleplug.ModelError):
        scaleplug.solve(model)


@pytest.mark.slow
def test_a_sweep_over_processes():
    models = [small(), small()]
    models[1].need = 5
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert [r.values["y"] for r in pool.map(scaleplug.solve, models)] == pytest.approx([2, 1])
