"""Ranges are right if the basis holds just inside them, and not just outside."""

import json
from dataclasses import replace

import numpy as np
import pulp
import pyomo.environ as pyo
import pytest
import scipy.sparse as sp
from models import (
    INF,
    new_variable,
    problem,
    random_lp,
    random_units,
    reference_optimum,
    rows_of,
    solved,
)

import scaleplug
from scaleplug import cli
from scaleplug.formats.mps_writer import mps_lines

# The optimum is (2, 6).
PLANT = problem([[1, 0], [0, 2], [3, 2]], [3, 5], (-INF, [4, 12, 18]), maximize=True)


def probes(low, high, now):
    """Values just inside and just outside each finite end, and whether they are inside."""
    for end, way in (low, -1), (high, 1):
        if np.isinf(end):
            yield now + 50 * way, True
        else:
            yield end + 1e-3 * (now - end), True
            yield end + 0.02 * way, False


@pytest.mark.slow
@pytest.mark.parametrize("scaling", ["auto", 163, 0])
@pytest.mark.parametrize("seed", range(4))
def test_by_solving_again_in_mixed_units(solver, seed, scaling):
    lp, sense = random_lp(seed), (-1) ** seed
    units = random_units(lp, seed, 4 if scaling else 1)
    written = units.scale(replace(lp, cost=sense * lp.cost, maximize=sense < 0))
    answer = solved(written, solver, scaling=scaling, sensitivity=True)
    x, best = answer.values / units.variables, reference_optimum(lp)

    for j, ends in enumerate(answer.result.cost_ranges.values()):
        low, high = sorted(sense * np.array(ends) * units.variables[j] / units.objective)
        for value, is_inside in probes(low, high, lp.cost[j]):
            cost = np.where(np.arange(x.size) == j, value, lp.cost)
            assert (cost @ x - reference_optimum(replace(lp, cost=cost)) < 1e-7) == is_inside

    prices, levels = sense * answer.duals * units.rows / units.objective, lp.matrix @ x
    for i, ends in enumerate(answer.result.rhs_ranges.values()):
        side = lp.bounds[np.argmin(abs(lp.bounds[:, i] - levels[i])), i]
        for value, is_inside in probes(*np.array(ends) / units.rows[i], side):
            sides = lp.bounds.copy()
            sides[sides[:, i] == side, i] = value
            found = reference_optimum(lp.with_bounds(sides))
            assert (abs(found - best - prices[i] * (value - side)) < 1e-7) == is_inside


def test_a_mip_has_those_of_its_lp_with_the_integers_fixed(solver):
    """With the plant open, it makes up to 50 at 2, and the rest is bought at 9."""
    mip = problem(
        [[1, 1, 0], [1, 0, -50]], [2, 9, 20], ([80, -INF], [INF, 0]), (0, [INF, INF, 1]), [2]
    )
    result = solved(mip, solver, sensitivity=True).result
    assert result.cost_ranges == {"x0": (-INF, 9), "x1": (2, INF), "x2": (-INF, INF)}
    assert result.rhs_ranges == {"r0": (50, INF), "r1": (-50, 30)}


def test_a_note_says_why_there_are_none():
    qp = replace(PLANT, hessian=-sp.eye_array(2, format="csr"))
    for lp, reason in (qp, "basis of an LP"), (problem([[1]], 1, (-INF, -1)), "verified optimum"):
        result = solved(lp, sensitivity=True).result
        assert not result.cost_ranges and not result.rhs_ranges and reason in result.notes[-1]
    assert not solved(PLANT).result.cost_ranges


def test_a_model_with_no_entries():
    result = solved(problem([[0, 0]], [2, -3], (-INF, 4), (0, 1)), sensitivity=True).result
    assert result.cost_ranges == {"x0": (0, INF), "x1": (-INF, 0)}
    assert result.rhs_ranges == {"r0": (0, INF)}


def test_the_command_prints_a_table_and_json(tmp_path, capsys):
    (path := tmp_path / "plant.mps").write_text("\n".join(mps_lines(PLANT)))
    assert cli.main(["solve", str(path), "--sensitivity"]) == 0
    assert ["r2", "12", "24"] in [line.split() for line in capsys.readouterr().out.splitlines()]
    cli.main(["solve", str(path), "--sensitivity", "--json"])
    data = json.loads(capsys.readouterr().out)
    assert data["cost_ranges"] == {"x0": [0, 7.5], "x1": [2, None]}


def test_a_range_is_about_the_right_hand_side_as_written():
    """The terms may come to 12 to 24, and beside them stand a constant and a fixed variable."""
    model = pyo.ConcreteModel()
    model.doors, model.windows = pyo.Var(bounds=(0, 4)), pyo.Var(bounds=(0, 6))
    model.spare, terms = pyo.Var(), 3 * model.doors + 2 * model.windows
    model.spare.fix(1)
    model.profit = pyo.Objective(expr=3 * model.doors + 5 * model.windows, sense=pyo.maximize)
    for row, ends in [
        (terms + 5 <= 23, (17, 29)),
        (terms + 2 * model.spare + 5 == 25, (19, 31)),
        (-terms - 5 >= -23, (-29, -17)),
        ((0, terms + 5, 23), (17, 29)),
        (3 * model.doors + 5 <= 23 - 2 * model.windows, (17, 29)),
    ]:
        model.del_component("glazing")
        model.glazing = pyo.Constraint(expr=row)
        result = scaleplug.solve(model, sensitivity=True)
        assert result.rhs_ranges["glazing"] == pytest.approx(ends)


def test_in_pulp_too_as_far_as_it_keeps_the_constant():
    lp = pulp.LpProblem("plant", pulp.LpMaximize)
    doors, windows = new_variable(lp, "doors", 0, 4), new_variable(lp, "windows", 0, 6)
    lp += 3 * doors + 5 * windows
    lp += 3 * doors + 2 * windows + 5 <= 23, "glazing"
    keeps_it = getattr(getattr(rows_of(lp)["glazing"], "expr", None), "constant", 0) == 5
    ends = scaleplug.solve(lp, sensitivity=True).rhs_ranges["glazing"]
    assert ends == pytest.approx((17, 29) if keeps_it else (12, 24))
