"""One solver object, many solves: each must be what a fresh solve gives."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pytest
from families import supply_chain
from hypothesis import given, settings
from models import (
    as_pulp,
    as_pyomo,
    assert_same,
    knapsacks,
    new_variable,
    random_units,
    rows_of,
    seeds,
    with_suffixes,
)

import scaleplug
from scaleplug.adapters.pyomo import terms
from scaleplug.adapters.pyomo.reader import read_pyomo
from scaleplug.backends.highs.solver import Highs
from scaleplug.solution import Solution, Status
from scaleplug.solving import again

HOURS = range(5)
WARM = "solve from the last basis"


def dispatch(unit=1.0):
    """With a parameter in each kind of place, and rows that have none."""
    m = pyo.ConcreteModel()
    m.unit, m.loss, m.cap, m.price = (pyo.Param(mutable=True, default=v) for v in (unit, 0.9, 8, 3))
    m.demand = pyo.Param(HOURS, mutable=True, initialize=lambda _, t: 5 + t)
    m.gas = pyo.Var(HOURS, bounds=(0, m.cap * m.unit))
    m.bought, m.level = (pyo.Var(HOURS, domain=pyo.NonNegativeReals) for _ in range(2))
    m.supply = pyo.Expression(HOURS, rule=lambda m, t: m.gas[t] + m.bought[t])
    m.rows = pyo.ConstraintList()
    for t in HOURS:
        kept = m.loss * m.level[(t - 1) % 5] - m.level[t]
        m.rows.add((m.supply[t] if t % 2 else m.gas[t]) + kept == m.demand[t] * m.unit)
        m.rows.add(m.gas[t] - m.gas[(t - 1) % 5] <= 3 * m.unit)
        m.rows.add(m.level[t] <= 2 * (m.gas[t] + m.bought[t]))
    m.cost = pyo.Objective(expr=sum(2 * m.gas[t] + (4 + t) * m.bought[t] for t in HOURS))
    m.other = pyo.Objective(expr=sum(m.price * m.supply[t] + m.level[t] for t in HOURS))
    m.other.deactivate()
    return with_suffixes(m)


def change(m, random):
    t, size, unit = int(random.integers(5)), random.uniform(0.5, 9), m.unit.value
    x = (m.gas, m.bought, m.level)[random.integers(3)][t]
    row = list(m.rows.values())[random.integers(len(m.rows))]
    goal, idle = (m.cost, m.other) if m.cost.active else (m.other, m.cost)

    def drop():
        del m.rows[row.index()]

    def rename():
        rows = m.component("rows")
        m.del_component(rows)
        m.add_component("rows", rows)

    changes = [
        lambda: m.demand[t].set_value(random.choice([size, size, 0, 1e-7])),
        lambda: m.demand[t].set_value(size),
        lambda: m.loss.set_value(size / 9),
        lambda: m.cap.set_value(4 + size),
        lambda: m.price.set_value(size - 2),
        lambda: m.unit.set_value(10.0 ** random.choice([-6, 0, 6])),
        lambda: x.setub(size * unit),
        lambda: x.setlb(None if size < 2 else 0),
        lambda: x.fix(size * unit / 2),
        lambda: [each.unfix() for each in m.component_data_objects(pyo.Var)],
        lambda: setattr(
            x, "domain", pyo.Integers if x.is_continuous() and unit == 1 else pyo.Reals
        ),
        lambda: m.rows.add(x + m.bought[t - 1 if t else 4] >= size * unit),
        lambda: row.set_value(x <= 3 * size * unit),
        lambda: row.deactivate() if row.active else row.activate(),
        drop,
        rename,
        lambda: m.supply[t].set_value(m.gas[t] + size * m.bought[t]),
        lambda: (goal.deactivate(), idle.activate()),
        lambda: goal.set_value(goal.expr + size * x),
        lambda: goal.set_sense(pyo.maximize if size < 2 else pyo.minimize),
    ]
    changes[random.integers(len(changes))]()


def assert_alike(kept, fresh):
    assert (kept.status, kept.verified) == (fresh.status, fresh.verified)
    assert list(kept.values) == list(fresh.values) and list(kept.duals) == list(fresh.duals)
    if fresh.objective is not None:
        assert kept.objective == pytest.approx(fresh.objective, rel=2e-6, abs=1e-15)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::scaleplug.UnverifiedWarning")
@settings(max_examples=12)
@given(seeds)
def test_a_changed_pyomo_model_is_solved_as_a_fresh_one(solver, seed):
    random, plugin = np.random.default_rng(seed), pyo.SolverFactory(f"scaleplug:{solver}")
    model = dispatch(10.0 ** (6 * (seed % 2)))
    for _ in range(8):
        plugin.solve(model, mip_gap=0)
        assert plugin.result.objective is None or scaleplug.check(model)
        assert_alike(plugin.result, scaleplug.solve(model, solver, mip_gap=0))
        for _ in range(random.integers(3)):
            change(model, random)


@pytest.mark.slow
@settings(max_examples=30)
@given(seeds)
def test_a_reading_does_not_depend_on_the_one_before(seed):
    random, model = np.random.default_rng(seed), dispatch()
    table = read_pyomo(as_pyomo(supply_chain(1))).table
    for _ in range(15):
        kept, fresh = read_pyomo(model, table), read_pyomo(model)
        assert_same(kept.problem, fresh.problem)
        assert list(kept.problem.variable_names) == list(fresh.problem.variable_names)
        table = kept.table
        change(model, random)


@pytest.mark.slow
@settings(max_examples=8)
@given(seeds)
def test_a_changed_pulp_problem_is_resolved_as_a_fresh_one(solver, seed):
    random, plugin = np.random.default_rng(seed), scaleplug.ScaledSolver(solver, gapRel=0)
    units = random_units(supply_chain(seed), seed, 6 * (seed % 2))
    lp, x = as_pulp(units.scale(supply_chain(seed)))
    lp.solve(plugin)
    for step in range(6):
        j, size = random.integers(len(x)), random.uniform(0.5, 1.5)
        row = rows_of(lp)[f"r{random.integers(3)}"]
        match random.integers(5):
            case 0:
                row.changeRHS(-row.constant * size)
            case 1:
                x[j].upBound = 5 * size * units.variables[j]
            case 2:
                lp += x[j] >= size * units.variables[j]
            case 3:
                lp.setObjective(lp.objective * 10.0 ** random.integers(-6, 7) + size * x[j])
            case 4:
                lp += x[j] + new_variable(lp, f"new{step}", 0) == 9 * units.variables[j]
        lp.resolve()
        assert_alike(plugin.result, scaleplug.solve(lp, solver))


def test_what_has_not_changed_is_kept(solver, monkeypatch):
    lp = supply_chain(1)
    model, plugin = (
        as_pyomo(random_units(lp, 1).scale(lp)),
        pyo.SolverFactory(f"scaleplug:{solver}"),
    )
    model.most = pyo.Param(mutable=True, default=model.row[9].ub)
    model.row[9].set_value(model.row[9].body == model.most)
    plugin.solve(model)
    model.most = 0.4 * model.most.value
    expected = scaleplug.solve(model).objective
    assert expected != pytest.approx(plugin.result.objective)
    monkeypatch.setattr(again, "take_survey", None)
    monkeypatch.setattr(terms.TermCollector, "add_row", None)
    plugin.solve(model)
    assert [attempt.step for attempt in plugin.result.attempts] == [WARM]
    assert plugin.result.objective == pytest.approx(expected, rel=1e-9)


def test_a_side_far_from_its_size_gets_a_new_survey():
    """Here it is round-off, which the old survey knows nothing of."""
    model, plugin = dispatch(1e6), pyo.SolverFactory("scaleplug")
    plugin.solve(model)
    model.demand[2] = (0.1 + 0.2 - 0.3) / 7e3
    plugin.solve(model)
    assert "round-off" in plugin.result.notes[0]


def test_the_basis_outlasts_a_new_row_and_the_point_starts_a_mip(monkeypatch):
    seen, real = [], Highs.solve
    monkeypatch.setattr(Highs, "solve", lambda *given: seen.append(given[2]) or real(*given))
    model, plugin = dispatch(), pyo.SolverFactory("scaleplug")
    plugin.solve(model)
    model.rows.add(model.gas[0] <= 6)
    plugin.solve(model)
    assert plugin.result.attempts[0].step == WARM
    plugin.solve(model := as_pyomo(knapsacks(1, 2, 12)))
    point = list(plugin.result.values.values())
    assert seen[-1].start is None
    plugin.solve(model)
    assert seen[-1].start.tolist() == point


@pytest.mark.parametrize("status", [Status.ERROR, Status.OTHER_LIMIT, Status.INFEASIBLE])
def test_a_failure_from_the_last_basis_is_solved_afresh(monkeypatch, status):
    model, plugin, real = dispatch(1e6), pyo.SolverFactory("scaleplug"), Highs.solve
    plugin.solve(model)

    def solve(self, lp, settings):
        is_warm = settings.resume and settings.resume.basic is not None
        assert not is_warm or settings.iteration_budget < 1e6
        return Solution(status, stalled=True) if is_warm else real(self, lp, settings)

    monkeypatch.setattr(Highs, "solve", solve)
    plugin.solve(model)
    assert plugin.result.verified and plugin.result.attempts[-1].step == "solve"


def test_the_time_limit_is_for_each_solve(monkeypatch):
    real, limits = Highs.solve, []
    monkeypatch.setattr(Highs, "solve", lambda *a: limits.append(a[2].time_limit) or real(*a))
    model, plugin = dispatch(), pyo.SolverFactory("scaleplug")
    plugin.options["time_limit"] = 50
    plugin.solve(model)
    plugin.solve(model)
    kept = plugin._keeper._held[0].resume.state.highs
    model.demand[0], spent = 6, kept.getRunTime()
    plugin.solve(model)
    assert kept.getOptionValue("time_limit")[1] == spent + limits[-1] > limits[-1]


def test_a_used_solver_can_be_copied_and_shared_by_threads():
    plugin, models = pyo.SolverFactory("scaleplug"), [dispatch(10.0**k) for k in range(6)]
    plugin.solve(models[0])
    expected = models[0].cost()
    for twin in pickle.loads(pickle.dumps(plugin)), copy.deepcopy(plugin):
        twin.solve(models[0].clone())
        assert twin.result.objective == pytest.approx(expected)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(plugin.solve, models))
    assert [m.cost() / m.unit.value for m in models] == pytest.approx([expected] * 6)


def test_a_method_that_the_user_chose_is_kept(solver):
    options = {"solver": "ipm"} if solver == "highs" else {"barrier": " "}
    model, plugin = dispatch(), pyo.SolverFactory(f"scaleplug:{solver}", options=options)
    for _ in range(2):
        plugin.solve(model)
        assert plugin.result.verified and plugin.result.attempts[0].step == "solve"
