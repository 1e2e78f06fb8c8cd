"""`scaleplug.check` on the answers of other solvers."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pulp
import pyomo.environ as pyo
import pytest
from families import heating, storage, supply_chain, with_noisy_sides
from hypothesis import given, settings
from models import (
    INF,
    as_pulp,
    as_pyomo,
    new_variable,
    problem,
    random_lp,
    random_units,
    seeds,
    solved,
    with_suffixes,
    worked_example,
)

import scaleplug


def holding(lp, values, duals=None):
    model = with_suffixes(as_pyomo(lp), ["dual"])
    for j, value in enumerate(values):
        model.x[j].set_value(value, skip_validation=True)
    model.dual.update(zip(model.row.values(), () if duals is None else duals, strict=False))
    return model


def named(misses):
    return [(miss.name, miss.kind) for miss in misses]


@pytest.mark.parametrize("lp", [storage(1), with_noisy_sides(supply_chain(2), 1), random_lp(3)])
@pytest.mark.parametrize("maximize", [False, True])
def test_right_answers_of_the_plain_solvers_pass(cbc, lp, maximize):
    """CBC's come through a file with eight digits, and the interior point is no vertex."""
    lp = replace(lp, cost=-lp.cost, maximize=True) if maximize else lp
    # With the lowest versions, Pyomo loads no interior point of a maximisation.
    for options in {}, {} if maximize else {"solver": "ipm", "run_crossover": "off"}:
        pyo.SolverFactory("highs").solve(
            model := with_suffixes(as_pyomo(lp), ["dual"]), options=options
        )
        assert scaleplug.check(model).optimal
    (other := as_pulp(lp)[0]).solve(pulp.COIN_CMD(msg=False, path=cbc))
    assert scaleplug.check(other).optimal


def test_a_dropped_row_is_named_and_the_transformation_mends_it():
    model = with_suffixes(as_pyomo(problem([[1e-10, 0], [1, 1]], [1, 3], ([-INF, 9], [4e-10, 9]))))
    model.del_component("slack")
    pyo.SolverFactory("highs").solve(model)
    found = scaleplug.check(model)
    assert not found and not found.feasible and named(found.rows) == [("row[0]", "row")]
    assert found.rows[0].amount == pytest.approx(5e-10) and model.x[0].value == 9
    assert "NOT FEASIBLE" in str(found) and "row[0] is violated by 5e-10" in str(found)
    scale = pyo.TransformationFactory("scaleplug.scale")
    pyo.SolverFactory("highs").solve(scaled := scale.create_using(model))
    scale.propagate_solution(scaled, model)
    assert scaleplug.check(scaled).optimal and scaleplug.check(model).optimal


@pytest.mark.slow
@settings(max_examples=15)
@given(seeds)
def test_the_verdict_does_not_depend_on_the_units(seed):
    lp, units = supply_chain(seed), random_units(supply_chain(seed), seed)
    best, other = solved(lp), solved(replace(lp, cost=lp.cost[::-1].copy()))

    def judged(values, duals):
        prices = duals * units.objective / units.rows
        return scaleplug.check(holding(units.scale(lp), values * units.variables, prices))

    assert judged(best.values, best.duals).optimal and judged(best.values, -best.duals).optimal
    if lp.cost @ other.values > 1.001 * best.result.objective:
        worse = judged(other.values, best.duals)
        assert (worse.feasible, worse.optimal) == (True, False) and worse.rows + worse.variables
    assert not judged(best.values * 0.999, best.duals).feasible


def test_nothing_shipped_for_tiny_demands():
    found = scaleplug.check(holding(problem([[1, 1]], 1, (1e-8, INF)), [0, 0]))
    assert named(found.rows) == [("row[0]", "row")]


def test_a_cost_that_the_solver_did_not_see():
    found = scaleplug.check(holding(problem([[1, -1]], [-2e-9, 1e-9], (-INF, 5)), [0, 0], [0]))
    assert found.optimal is False and named(found.variables) == [("x[0]", "price")]


def test_a_leak_through_a_big_m_and_other_faults_of_a_mip():
    mip = problem([[1, -1e9], [1, 0]], 1, ([-INF, 30], [0, INF]), (0, [50, 1]), [1])
    assert named(scaleplug.check(holding(mip, [30, 3e-8])).rows) == [("row[0]", "row")]
    assert named(scaleplug.check(holding(mip, [30, 0.9])).variables) == [("x[1]", "integer")]
    assert named(scaleplug.check(holding(mip, [51, 1])).variables) == [("x[0]", "bound")]
    found = scaleplug.check(holding(mip, [30, 1 - 1e-7]))
    assert found and found.optimal is None and "MIP" in found.notes[0]


def test_quadratic_terms():
    answer = solved(qp := heating(1, 4))
    model = holding(qp, answer.values, answer.duals)
    diagonal = qp.hessian.diagonal()
    model.goal.expr += sum(h / 2 * model.x[j] ** 2 for j, h in enumerate(diagonal) if h)
    assert scaleplug.check(model).optimal
    model.ball = pyo.Constraint(expr=model.x[4] ** 2 <= 1.01 * model.x[4].value ** 2)
    assert scaleplug.check(model).feasible and scaleplug.check(model).optimal is None
    model.ball.set_value(model.x[4] ** 2 <= 0.99 * model.x[4].value ** 2)
    assert named(scaleplug.check(model).rows) == [("ball", "row")]
    model.odd = pyo.Constraint(expr=pyo.log(model.x[4]) <= 9)
    with pytest.raises(scaleplug.ModelError, match="'odd'"):
        scaleplug.check(model)


def test_no_duals_no_answer_and_storing():
    found = scaleplug.check(holding(worked_example(), np.array([0, 10.0])))
    assert (bool(found), found.optimal, found.objective) == (True, None, 70)
    assert "dual" in found.notes[0] and json.dumps(found.to_dict(), allow_nan=False)
    wrong = scaleplug.check(holding(worked_example(), [0, 60]))
    assert pickle.loads(pickle.dumps(wrong)) == wrong
    lp = pulp.LpProblem("unsolved")
    lp += new_variable(lp, "gas", 0)
    with pytest.raises(scaleplug.ModelError, match="'gas' has no"):
        scaleplug.check(lp)
    with pytest.raises(scaleplug.OptionError, match="tolerance"):
        scaleplug.check(lp, tolerance=1)
