"""PuLP, of whichever version is installed."""

import math
import pickle
from dataclasses import replace

import pulp
import pytest
from models import (
    INF,
    as_pulp,
    knapsacks,
    needs_pulp_highs,
    new_variable,
    problem,
    random_lp,
    random_units,
    reference_optimum,
    rows_of,
    worked_example,
)

import scaleplug
from scaleplug import ScaledSolver
from scaleplug.adapters.pulp.model import IS_PULP_4

needs_glpk = pytest.mark.skipif(not pulp.GLPK_CMD().available(), reason="GLPK is not installed")


def code(returned):
    return int(returned.status if IS_PULP_4 else returned)


@needs_pulp_highs
def test_a_script_reads_what_the_plain_solver_gives(solver):
    (ours, x), (plain, y) = as_pulp(random_lp(4)), as_pulp(random_lp(4))
    returned, expected = ours.solve(ScaledSolver(solver)), plain.solve(pulp.HiGHS(msg=False))
    assert type(returned) is type(expected) and code(returned) == code(expected) == 1
    assert pulp.value(ours.objective) == pytest.approx(pulp.value(plain.objective))
    for a, b in zip(x, y, strict=True):
        assert (a.varValue, a.dj) == pytest.approx((b.varValue, b.dj), abs=1e-9)
    for a, b in zip(rows_of(ours).values(), rows_of(plain).values(), strict=True):
        assert (a.pi, a.slack) == pytest.approx((b.pi, -b.value()), abs=1e-9)


@pytest.mark.parametrize("wrapped", ["name", "object", pytest.param("glpk", marks=needs_glpk)])
def test_duals_have_the_true_sign_when_maximising(solver, wrapped, request):
    if wrapped == "glpk":
        solver = pulp.GLPK_CMD(msg=False, timeLimit=30)
    elif wrapped == "object":
        path = solver == "cbc" and request.getfixturevalue("cbc")
        solver = pulp.COIN_CMD(msg=False, path=path) if path else pulp.HiGHS_CMD(msg=False)
    lp, (x, y) = as_pulp(worked_example())
    assert code(lp.solve(plugin := ScaledSolver(solver))) == 1 and plugin.result.verified
    found = y.varValue, x.dj, rows_of(lp)["r2"].pi, rows_of(lp)["r0"].slack
    assert found == pytest.approx((50, -6e6, 7e-6, 95))


@needs_glpk
def test_another_solver_gets_a_scaled_copy():
    plugin, lp = ScaledSolver(pulp.GLPK_CMD(msg=False)), random_lp(2)
    units = random_units(lp, 1)
    as_pulp(units.scale(lp))[0].solve(plugin)
    assert plugin.result.solver == "GLPK_CMD" and plugin.result.verified
    assert plugin.result.objective / units.objective == pytest.approx(reference_optimum(lp))
    mip = problem([[2e-10, 1e-10]], [-3, -1], (-INF, 7.5e-10), integer=[0])
    assert code(as_pulp(mip)[0].solve(plugin)) == 1
    assert plugin.result.objective == pytest.approx(-10.5)
    assert code(as_pulp(problem([[1, 1]], 1, (3e-9, INF), (0, 1e-9)))[0].solve(plugin)) == -1


@pytest.mark.slow
@needs_pulp_highs
def test_a_wrapped_solver_keeps_its_settings(cbc, capsys):
    hard = knapsacks(1, 5, 60)
    for wrapped in (
        pulp.HiGHS(msg=False, gapRel=0, mip_max_nodes=1),
        pulp.COIN_CMD(msg=False, path=cbc, maxNodes=1, cuts=False, presolve=False),
        pulp.COIN_CMD(msg=False, path=cbc, options=["maxNodes 1"]),
    ):
        assert code(as_pulp(hard)[0].solve(plugin := ScaledSolver(wrapped))) != 1
        assert plugin.result.status == "other_limit" and plugin.result.objective < 0
    assert not capsys.readouterr().out
    as_pulp(hard)[0].solve(plugin := ScaledSolver(pulp.HiGHS(mip=False)))
    assert plugin.result.objective == pytest.approx(reference_optimum(hard.relaxed()))
    assert "HiGHS" in capsys.readouterr().out


def test_the_usual_keywords(solver, tmp_path):
    lp, x = as_pulp(knapsacks(1))
    plugin = ScaledSolver(
        solver, timeLimit=30, gapRel=0.2, gapAbs=1, threads=1, logPath=tmp_path / "log"
    )
    assert plugin.available() and code(lp.solve(plugin.copy())) == 1
    assert (tmp_path / "log").read_text() and rows_of(lp)["r0"].pi == 0
    values = [variable.varValue for variable in x]
    returned = lp.solve(ScaledSolver(solver, timeLimit=0, warmStart=True))
    assert code(returned) == (-4 if IS_PULP_4 else 0)
    assert returned.has_solution if IS_PULP_4 else lp.sol_status == pulp.LpSolutionIntegerFeasible
    assert [variable.varValue for variable in x] == values


def test_resolve_leaves_nothing_stale(solver):
    lp, (x, y) = as_pulp(worked_example())
    lp.solve(ScaledSolver(solver))
    lp += y <= 20
    assert code(lp.resolve()) == 1 and y.varValue == pytest.approx(20)
    assert len(lp.solver.result.duals) == 4
    lp += x >= 1
    assert code(lp.resolve()) == -1
    assert all(left is None or math.isnan(left) for left in (y.varValue, rows_of(lp)["r2"].pi))


def test_sequential_solve(solver):
    lp, (x, y) = as_pulp(problem([[1e-10, 1e-10]], 1, (3e-10, INF), (0, 2)))
    returned = lp.sequentialSolve([x + y, x - y], solver=ScaledSolver(solver))
    assert [code(each) for each in returned] == [1, 1]
    assert (x.varValue, y.varValue) == pytest.approx((1, 2))


def test_no_objective_and_unbounded(solver):
    lp = pulp.LpProblem("empty")
    x = new_variable(lp, "x", 0)
    lp += 1e-10 * x >= 3e-10
    assert code(lp.solve(ScaledSolver(solver))) == 1 and x.varValue >= 3 - 1e-9
    lp += -x
    assert code(lp.solve(ScaledSolver(solver))) == -2


def test_an_unverified_answer_is_not_optimal(solver):
    lp, _ = as_pulp(problem([[1, 1]], 1, (1e-9, INF)))
    with pytest.warns(scaleplug.UnverifiedWarning):
        assert code(lp.solve(ScaledSolver(solver, scaling=0, repair=False))) in (-3, -12)


def test_sos_is_honoured(solver):
    lp, x = as_pulp(problem([[1, 1, 1]], [-4, -2, -5], (-INF, 9), (0, 1)))
    members = dict(zip(x, (1, 2, 3), strict=True))
    if IS_PULP_4:
        lp.add_sos_group(pulp._rustcore.SosKind.Sos2, "pick", members)
    else:
        lp.sos2["pick"] = members
    assert scaleplug.solve(lp, solver).objective == pytest.approx(-7)


def test_bad_arguments_are_refused():
    with pytest.raises(scaleplug.OptionError, match="64"):
        ScaledSolver(scaling=64)
    for plugin in ScaledSolver("gurobi"), ScaledSolver(gurobi=1):
        with pytest.raises(scaleplug.OptionError, match="gurobi"):
            as_pulp(replace(worked_example(), maximize=False))[0].solve(plugin)


def test_the_solver_is_found_by_name_and_survives_json(solver, tmp_path):
    assert type(pulp.getSolver("ScaledSolver")) is ScaledSolver
    options = {"highs": {"presolve": "off"}, "cbc": ["barrier"]}[solver]
    plugin = ScaledSolver(
        solver, timeLimit=9, scaling=163, options=options, logPath=tmp_path / "log"
    )
    as_pulp(worked_example())[0].solve(plugin)
    plugin.toJson(tmp_path / "solver.json")
    for twin in (
        pulp.getSolverFromJson(tmp_path / "solver.json"),
        pickle.loads(pickle.dumps(plugin)),
    ):
        assert twin.toDict() == plugin.toDict()
        as_pulp(worked_example())[0].solve(twin)
        assert (twin.result.solver, twin.result.scaling[:3]) == (solver, "163")


@needs_glpk
def test_a_wrapped_solver_survives_the_dictionary():
    twin = pulp.getSolverFromDict(ScaledSolver(pulp.GLPK_CMD(msg=False)).toDict())
    as_pulp(worked_example())[0].solve(twin)
    assert (twin.result.solver, twin.result.objective) == ("GLPK_CMD", pytest.approx(350))


@pytest.mark.skipif(IS_PULP_4, reason="PuLP 4 has a status for each limit")
def test_pulps_own_status_at_a_limit(solver):
    lp, x = as_pulp(knapsacks(1))
    plugin = ScaledSolver(solver, timeLimit=0, warmStart=True, pulpStatus=True)
    assert (lp.solve(plugin), lp.sol_status) == (0, pulp.LpSolutionNoSolutionFound)
    for variable in x:
        variable.varValue = 0
    assert (lp.solve(plugin), lp.sol_status) == (1, pulp.LpSolutionIntegerFeasible)
    assert not plugin.result.verified


def test_with_pulp_status_an_infeasible_solve_leaves_the_point_that_misses_least(solver):
    """Three picks cost at least 105 against wages of 90, so the least miss is in the wages."""
    rows = [[1, 1, 1, 1], [40, 35, 55, 30]], [11, 8, 14, 6], ([3, -INF], [INF, 90])
    lp, x = as_pulp(problem(*rows, (0, 1), range(4)))
    lp.solve(ours := ScaledSolver(solver, pulpStatus=True))
    assert ours.result.status == "infeasible" and not ours.result.values
    assert [each.varValue for each in x] == [1, 1, 0, 1]
    assert [row.valid(1e-6) for row in rows_of(lp).values()] == [True, False]


def test_a_wrapped_solvers_unknown_option_is_a_warning_and_our_own_an_error(cbc):
    lp, _ = as_pulp(worked_example())
    stock = pulp.COIN_CMD(path=cbc, msg=False, options=["startalg", "barrier"])
    with pytest.warns(UserWarning, match="startalg.*passed over"):
        lp.solve(ScaledSolver(stock))
    assert lp.objective.value() == pytest.approx(350)
    with pytest.raises(scaleplug.OptionError, match="startalg"):
        lp.solve(ScaledSolver("cbc", options=["startalg", "barrier"]))
