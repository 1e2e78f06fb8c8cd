"""What is left of a margin of zero is no cost, and ordinary costs beside a huge penalty are."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from models import INF, as_pyomo, problem, solved

import scaleplug
from scaleplug.survey import take_survey


def trade(margin, unit=1.0, limit=INF, integer=()):
    """Two hubs make what one needs, at 3 and 5. Trade between them should cost nothing."""
    cost = np.array([3, 5, margin, margin]) / unit
    rows = [0, 10 * unit], [0, 10 * unit]
    upper = [4 * unit, 20 * unit, limit, limit]
    return problem([[1, 0, -1, 1], [0, 1, 1, -1]], cost, rows, (0, upper), integer)


@pytest.mark.slow
@pytest.mark.parametrize("integer", [(), [0]])
@pytest.mark.parametrize("limit", [INF, 1e15])
@pytest.mark.parametrize(
    ("margin", "unit"), [(0.3 - 0.1 - 0.2, 1), (30.2 - 30.1 - 0.1, 1e6), (1234.6 - 1234.5 - 0.1, 1)]
)
def test_a_reward_of_round_off_drives_no_flow_round_a_loop(solver, margin, unit, limit, integer):
    assert margin < 0
    answer = solved(trade(margin, unit, limit, integer), solver)
    assert (answer.result.status, answer.result.verified) == ("optimal", True)
    assert answer.values == pytest.approx(np.array([4, 6, 4, 0]) * unit)
    assert "costs that look like round-off" in answer.result.notes[0]


@pytest.mark.parametrize("limit", [INF, 1e15])
def test_nor_where_the_optimum_costs_nothing(solver, limit):
    idle = replace(trade(0.3 - 0.1 - 0.2, limit=limit), row_lower=np.zeros(2))
    answer = solved(idle, solver)
    assert answer.result.verified and answer.values.max() <= 10


@pytest.mark.parametrize("margin", [-1e-12, -np.pi * 1e-13, -(2.0**-24)])
def test_a_small_reward_that_is_data_has_no_end(solver, margin):
    result = solved(trade(margin), solver).result
    assert (result.status, result.verified) == ("unbounded", True)


def plants(costs, need):
    """Each makes up to 1, and what they do not is short, at a penalty of 1."""
    upper = [*np.ones(len(costs)), INF]
    return problem([np.ones(len(costs) + 1)], [*costs, 1], (need, INF), (0, upper))


def test_tiny_costs_that_make_up_the_objective_count(solver):
    lp = plants([3e-15, 2e-15], 1.5)
    assert take_survey(lp).round_off.costs.sum() == 2
    answer = solved(lp, solver)
    assert answer.result.verified and not answer.result.notes
    assert answer.values == pytest.approx([0.5, 1, 0])
    assert "may be round-off" in solved(lp, solver, repair=False).result.faults[-1]


def test_several_tiny_costs_of_one_sign_count_beside_a_penalty_that_is_paid(solver):
    lp = problem(
        [[1, 1, 1, 0], [0, 0, 0, 1]], [3e-16, 1e-16, 2e-16, 1], ([1.5, 1], INF), (0, [1, 1, 1, 2])
    )
    assert solved(lp, solver).values == pytest.approx([0, 1, 0.5, 1])


def test_the_report_names_them_and_nothing_else():
    (finding,) = scaleplug.analyze(as_pyomo(trade(0.3 - 0.1 - 0.2))).findings
    assert (finding.kind, finding.count) == ("round_off", 2) and "x[2]" in finding.culprits[0]


def test_they_are_found_when_a_model_is_solved_again():
    model, plugin = as_pyomo(trade(0, 1e9)), pyo.SolverFactory("scaleplug")
    plugin.solve(model)
    model.goal.expr += (0.3 - 0.1 - 0.2) / 1e9 * model.x[2]
    plugin.solve(model)
    assert plugin.result.verified and "costs that look like round-off" in plugin.result.notes[0]
