"""Every method of both solvers, through every entry point."""

import json
from dataclasses import replace

import highspy
import numpy as np
import pulp
import pyomo.environ as pyo
import pytest
from models import (
    INF,
    as_pulp,
    as_pyomo,
    problem,
    random_lp,
    random_units,
    reference_optimum,
    solved,
)

import scaleplug
from scaleplug import cli
from scaleplug.formats.mps_writer import mps_lines

# The solver, its options, and whether the method ends in a basis.
METHODS = {
    "dual simplex": ("highs", {"solver": "simplex"}, True),
    "primal simplex": ("highs", {"solver": "simplex", "simplex_strategy": 4}, True),
    "parallel simplex": ("highs", {"simplex_strategy": 3}, True),
    "ipm": ("highs", {"solver": "ipm"}, True),
    "ipm without presolve": ("highs", {"solver": "ipm", "presolve": "off"}, True),
    "ipm without crossover": ("highs", {"solver": "ipm", "run_crossover": "off"}, False),
    "pdlp": ("highs", {"solver": "pdlp"}, False),
    "cbc dual": ("cbc", {"dualSimplex": ""}, True),
    "cbc primal": ("cbc", {"primalS": ""}, True),
    "cbc barrier": ("cbc", {"barrier": ""}, True),
    "cbc barrier without crossover": ("cbc", {"crossover": "off", "barrier": ""}, False),
}
UNITS = random_units(random_lp(3, 12, 14), 3, 6)
LP = UNITS.scale(random_lp(3, 12, 14))
OPTIMUM = reference_optimum(random_lp(3, 12, 14)) * UNITS.objective


@pytest.fixture(params=METHODS)
def method(request):
    if METHODS[request.param][0] == "cbc":
        request.getfixturevalue("cbc")
    return METHODS[request.param]


def by_function(solver, options, _):
    return scaleplug.solve(as_pyomo(LP), solver, options=options, accuracy=True).to_dict()


def by_pyomo(solver, options, _):
    plugin = pyo.SolverFactory(f"scaleplug:{solver}", options=options | {"accuracy": True})
    pyo.assert_optimal_termination(plugin.solve(as_pyomo(LP)))
    return plugin.result.to_dict()


def by_pulp(solver, options, _):
    words = [f"{name} {value}" for name, value in options.items()]
    stock = pulp.COIN_CMD(msg=False, options=words)
    if solver == "highs":
        in_process = getattr(pulp, "HiGHS", None)  # PuLP 2.7 has none.
        stock = in_process(msg=False, **options) if in_process else pulp.HiGHS_CMD(options=words)
    as_pulp(LP)[0].solve(plugin := scaleplug.ScaledSolver(stock, accuracy=True))
    return plugin.result.to_dict()


def by_command(solver, options, folder):
    model, answer = folder / "model.mps", folder / "answer.json"
    model.write_text("\n".join(mps_lines(LP)))
    words = [f"--option={name}={value}" for name, value in options.items()]
    cli.main(["solve", str(model), "--solver", solver, "--accuracy", "-o", str(answer), *words])
    return json.loads(answer.read_text())


@pytest.mark.slow
@pytest.mark.parametrize("entry", [by_function, by_pyomo, by_pulp, by_command])
def test_the_optimum_and_its_accuracy(method, entry, tmp_path):
    solver, options, has_basis = method
    found = entry(solver, options, tmp_path)
    assert found["verified"] and found["objective"] == pytest.approx(
        OPTIMUM, rel=10 * found["tolerance"]
    )
    assert found["accuracy"] or (not has_basis and "no accuracy figure" in found["notes"][-1])


def test_refinement(method):
    solver, options, _ = method
    lp = problem([[1, 1], [1, 0]], [1, 2], ([5e-9, -INF], [INF, 3e-9]))
    result = solved(lp, solver, options=options, scaling=0, accuracy=True).result
    assert result.verified and result.objective == pytest.approx(
        7e-9, rel=10 * result.tolerance, abs=0
    )


@pytest.mark.slow
def test_models_with_no_optimum(method):
    solver, options, _ = method
    for status, lp in (
        ("infeasible", problem([[1, 1], [1, 2]], 1, ([10, -INF], [INF, 8]))),
        ("unbounded", problem([[1, -1], [1, 2]], [-2, 1], ([-INF, 1], [3, INF]))),
    ):
        result = solved(lp, solver, options=options, time_limit=20).result
        assert (result.status, result.verified) == (status, True)


def test_integers_stay_whole(method):
    solver, options, _ = method
    mip = problem([[2e-9, 2e-9]], [-3, -2], (-INF, 7e-9), integer=[0])
    answer = solved(mip, solver, options=options, duals=True)
    assert answer.result.verified and answer.values == pytest.approx([3, 0.5])


def test_the_method_is_the_one_asked_for(cbc):
    class Log(list):
        write = list.append

    lp = replace(random_lp(1, 30, 40), upper=np.full(40, 99.0))
    for solver, options, trace in (
        ("highs", {"solver": "ipm"}, "IPM"),
        ("highs", {"solver": "pdlp"}, "PDLP"),
        ("cbc", {"barrier": None}, "omplementarity"),
    ):
        for given in options, {}:
            solved(lp, solver, options=given, log=(log := Log([""])), repair=False)
            assert (trace in "".join(log)) == bool(given), (options, highspy.Highs().version())


@pytest.mark.parametrize(("sign", "optimum"), [(1, 1), (-1, -9)])
def test_a_semi_continuous_variable_from_zero_needs_no_search(solver, sign, optimum):
    model = problem([[1, 1]], [sign, 2 * sign], (1, 5), (0, 4), semi=np.array([True, False]))
    result = solved(model, solver).result
    assert result.verified and result.objective == optimum
