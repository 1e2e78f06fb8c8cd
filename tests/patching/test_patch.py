"""`patch_solvers`: stock solvers keep their names and habits, and give our answers."""

import logging
import warnings

import pulp
import pyomo.environ as pyo
import pytest
from models import (
    INF,
    as_pulp,
    as_pyomo,
    knapsacks,
    needs_pulp_highs,
    problem,
    random_lp,
    rows_of,
    with_suffixes,
)

import scaleplug

# The plain solvers drop the second row, and find 9. The optimum is 19.
CAPPED = problem([[1, 1], [1e-14, 0]], [1, 3], ([9, -INF], [9, 4e-14]))
INFEASIBLE = problem([[1, 1]], 1, (5, INF), (0, 2))


@pytest.fixture(params=["highs", "appsi_highs", "cbc"])
def name(request):
    if request.param == "cbc" and not pyo.SolverFactory("cbc").available(exception_flag=False):
        pytest.skip("CBC is not on the path")
    return request.param


@pytest.fixture(params=["COIN_CMD", pytest.param("HiGHS", marks=needs_pulp_highs)])
def stock(request):
    kind = getattr(pulp, request.param)
    if not kind().available():
        pytest.skip("CBC is not on the path")
    return kind


def cost_by(solver):
    solver.solve(model := as_pyomo(CAPPED))
    return round(model.goal())


def test_a_pyomo_solver_that_exists_already_is_patched_and_given_back(name):
    solver, solve = pyo.SolverFactory(name), type(pyo.SolverFactory(name)).solve
    assert cost_by(solver) == 9
    with scaleplug.patch_solvers():
        assert cost_by(solver) == cost_by(pyo.SolverFactory(name)) == 19
    assert cost_by(solver) == 9 and type(solver).solve is solve


def test_patches_nest_and_end_in_any_order():
    solver = pyo.SolverFactory("highs")
    outer, inner = scaleplug.patch_solvers(), scaleplug.patch_solvers(round_off="zero")
    assert cost_by(solver) == 9
    inner.undo(), inner.undo()
    assert cost_by(solver) == 19
    inner = scaleplug.patch_solvers()
    outer.undo()
    assert cost_by(solver) == 19
    inner.undo()
    assert cost_by(solver) == 9


def test_a_bad_argument_patches_nothing():
    with pytest.raises(scaleplug.OptionError, match="time_limit"):
        scaleplug.patch_solvers(timelimit=3)
    assert cost_by(pyo.SolverFactory("highs")) == 9


def outcome(solve):
    try:
        found = solve().solver
    except Exception as error:
        return type(error)
    return found.status, found.termination_condition


@pytest.mark.parametrize("loads", [True, False])
@pytest.mark.parametrize("lp", [INFEASIBLE, random_lp(1)], ids=["infeasible", "optimal"])
def test_it_raises_and_reports_as_the_stock_solver_does(name, lp, loads):
    def solve():
        return pyo.SolverFactory(name).solve(as_pyomo(lp), load_solutions=loads)

    expected = outcome(solve)
    with scaleplug.patch_solvers():
        assert outcome(solve) == expected


def test_values_and_duals_are_the_stock_ones(name):
    def answer():
        model = with_suffixes(as_pyomo(random_lp(2)), ("dual", "rc"))
        model.x[1].fix(scaleplug.solve(model).values["x[1]"] / 1.01)
        pyo.SolverFactory(name).solve(model)
        free = [x for x in model.x.values() if not x.fixed]
        duals = [model.dual[row] for row in model.row.values()]
        return [x.value for x in free] + duals + [model.rc[x] for x in free]

    expected = answer()
    with scaleplug.patch_solvers():
        assert answer() == pytest.approx(expected, abs=1e-6)


def test_an_option_that_it_would_pass_over_gets_one_warning(cbc):
    solver = pulp.COIN_CMD(path=cbc, msg=False, options=["nosuch", "sec 50"])
    with scaleplug.patch_solvers(), pytest.warns(UserWarning, match="nosuch") as caught:
        for _ in range(2):
            (lp := as_pulp(CAPPED)[0]).solve(solver)
    assert lp.objective.value() == 19 and len(caught) == 1 and caught[0].filename == __file__


def test_what_we_cannot_take_goes_to_the_stock_solver_with_one_warning(name, tmp_path):
    refused = {"objectiveScale": 2} if name == "cbc" else {"small_matrix_value": 1e-3}
    solver = pyo.SolverFactory(name)
    solver.options.update(refused)
    with scaleplug.patch_solvers(), pytest.warns(UserWarning, match="stock solver") as caught:
        for _ in range(2):
            solver.solve(model := as_pyomo(CAPPED))
    assert round(model.x[0].value) == 9 and len(caught) == 1


@needs_pulp_highs
def test_a_callback_is_still_called():
    heard, kind = [], pulp.HiGHS.hscb.HighsCallbackType.kCallbackMipImprovingSolution
    hooks = {"callbackTuple": (lambda *_: heard.append(1), None), "callbacksToActivate": [kind]}
    with scaleplug.patch_solvers(), pytest.warns(UserWarning, match="callback"):
        as_pulp(knapsacks(1, 2, 12))[0].solve(pulp.HiGHS(msg=False, **hooks))
    assert heard


def test_an_unverified_answer_is_never_called_optimal(name):
    unclear = problem([[1, 1], [3.14159265e-17, 0]], [1, 3], ([10, 0], [INF, 0]))
    with scaleplug.patch_solvers(), pytest.warns(scaleplug.UnverifiedWarning):
        results = pyo.SolverFactory(name).solve(as_pyomo(unclear), load_solutions=False)
    assert not pyo.check_optimal_termination(results)


def test_a_pulp_solver_gives_our_answer_with_its_own_signs(stock):
    def answer(lp):
        made, x = as_pulp(lp)
        made.solve(stock(msg=False))
        rows = [number for row in rows_of(made).values() for number in (row.pi, row.slack)]
        return [made.objective.value(), *(each.varValue for each in x), *rows]

    lp = problem([[1, 2], [3, 1], [1, 1]], [4, 3], ([-INF, -INF, 1], [8, 9, INF]), offset=5)
    expected = answer(lp)
    with scaleplug.patch_solvers():
        assert answer(lp) == pytest.approx(expected) and answer(CAPPED)[0] == 19


@needs_pulp_highs
def test_pulps_highs_still_shows_its_model():
    lp = problem([[1, 2], [3, 1]], [4, 3], (-INF, [8, 9]), offset=5, maximize=True)

    def seen():
        (made := as_pulp(lp)[0]).solve(pulp.HiGHS(msg=False))
        duals = [row.pi for row in rows_of(made).values()]
        return [made.solverModel.getObjectiveValue(), made.solverModel.getNumRow(), *duals]

    expected = seen()
    with scaleplug.patch_solvers():
        assert seen() == pytest.approx(expected)


def test_an_infeasible_pulp_problem_has_numbers(stock):
    lp, x = as_pulp(INFEASIBLE)
    with scaleplug.patch_solvers():
        lp.solve(stock(msg=False))
    assert [each.varValue for each in x] == [2, 2]


def test_pulps_default_solver_is_patched():
    lp, _ = as_pulp(CAPPED)
    with warnings.catch_warnings(), scaleplug.patch_solvers():
        warnings.simplefilter("ignore", DeprecationWarning)
        if pulp.LpSolverDefault is None or pulp.LpSolverDefault.name == "GLPK_CMD":
            pytest.skip("the default is neither CBC nor HiGHS")
        lp.solve()
    assert lp.objective.value() == 19


def test_the_patch_may_choose_the_other_solver(cbc, caplog):
    lp, _ = as_pulp(CAPPED)
    caplog.set_level(logging.INFO)
    with scaleplug.patch_solvers(solver="highs"), pytest.warns(UserWarning, match="cuts"):
        lp.solve(pulp.COIN_CMD(path=cbc, msg=False, options=["cuts off", "sec 9"]))
    assert lp.objective.value() == 19 and not caplog.records
