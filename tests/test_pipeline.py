"""One suite for both solvers."""

import io
import itertools
import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from models import (
    INF,
    knapsacks,
    problem,
    random_lp,
    random_units,
    reference_optimum,
    seeds,
    solved,
    worked_example,
)

from scaleplug import ModelError, OptionError, Scaling
from scaleplug.backends import make_backend
from scaleplug.backends.protocol import Settings
from scaleplug.problem import QuadraticTerms, SpecialOrderedSet
from scaleplug.scaling.choose import choose_factors

ALL_MASKS = [sum(flags) for k in range(13) for flags in itertools.combinations(Scaling, k)]


def assert_optimal(lp, x, y, d):
    """The optimality conditions, written out for a well-scaled LP."""
    sense = -1 if lp.maximize else 1
    assert d == pytest.approx(lp.cost - lp.matrix.T @ y, abs=1e-7)
    for level, price, lower, upper in (
        (lp.matrix @ x, sense * y, lp.row_lower, lp.row_upper),
        (x, sense * d, lp.lower, lp.upper),
    ):
        assert (level >= lower - 1e-7).all() and (level <= upper + 1e-7).all()
        assert (level <= lower + 1e-7)[price > 1e-7].all()
        assert (level >= upper - 1e-7)[price < -1e-7].all()


@pytest.mark.slow
def test_the_worked_example_under_all_masks(solver):
    lp, distinct = worked_example(), {}
    # CBC costs a process each time, so masks that give the same factors are solved once.
    for mask in ALL_MASKS if solver == "highs" else ALL_MASKS[::13]:
        found = choose_factors(lp, Scaling(mask))
        distinct[(*found.rows, *found.variables, found.objective)] = mask
    assert len(distinct) > 30
    for mask in ["auto", *distinct.values()]:
        answer = solved(lp, solver, scaling=mask)
        assert answer.result.verified, mask
        assert answer.result.objective == pytest.approx(350)
        assert answer.values.tolist() == pytest.approx([0, 50])
        assert answer.duals.tolist() == pytest.approx([0, 0, 7e-6])
        assert answer.reduced_costs.tolist() == pytest.approx([-6e6, 0])


@given(seeds, st.booleans(), st.sampled_from(["auto", 144, 8336]))
def test_optimality_conditions_hold_in_any_units(solver, seed, maximize, scaling):
    lp = replace(random_lp(seed), maximize=maximize, offset=12.5)
    units = random_units(lp, seed, 9 if scaling == "auto" else 6)
    answer = solved(units.scale(lp), solver, scaling=scaling)
    assert answer.result.verified
    w, r, v = units.objective, units.rows, units.variables
    assert_optimal(lp, answer.values / v, answer.duals * r / w, answer.reduced_costs * v / w)
    assert answer.activities / r == pytest.approx(lp.matrix @ (answer.values / v))
    optimum = (-1 if maximize else 1) * reference_optimum(lp.minimizing())
    assert answer.result.objective / w == pytest.approx(optimum, rel=1e-8, abs=1e-8)


@settings(max_examples=10)
@given(seeds)
def test_the_backend_alone_is_right_and_restarts_from_its_basis(solver, seed):
    lp, backend, log = random_lp(seed), make_backend(solver), []
    first = backend.solve(lp, Settings())
    assert_optimal(lp, first.values, first.duals, lp.cost - lp.matrix.T @ first.duals)
    assert first.basic.sum() == lp.shape[0]
    assert first.basic[:8][
        (first.values > lp.lower + 1e-9) & (first.values < lp.upper - 1e-9)
    ].all()
    again = backend.solve(lp, Settings(basic=first.basic, log=log.append))
    assert again.values == pytest.approx(first.values) and log


def test_every_bit_goes_in_and_comes_back(solver):
    bounds = np.random.default_rng(1).uniform(1, 2, 300)
    lp = problem(np.ones((1, 300)), -1, (-INF, 1000), (-INF, bounds))
    assert (make_backend(solver).solve(lp, Settings()).values == bounds).all()


@pytest.mark.slow
@given(seeds, st.booleans())
def test_infeasible_names_the_conflict_in_any_units(solver, seed, integer):
    matrix = [[1, 1, 0], [1, 0, 0], [0, 1, 1]]
    names = {"row_names": ["need", "cap", "idle"], "variable_names": ["a", "b", "c"]}
    lp = problem(
        matrix, 1, ([10, -INF, -INF], [INF, 4, 90]), (0, [INF, 5, INF]), [2] * integer, **names
    )
    result = solved(random_units(lp, seed).scale(lp), solver).result
    assert (result.status, result.verified, result.objective) == ("infeasible", True, None)
    assert {text.split(" <=")[0] for text in result.conflict} == {"need", "cap", "b"}


@pytest.mark.slow
@given(seeds, st.booleans())
def test_unbounded_in_any_units(solver, seed, integer):
    lp = problem([[1, -2, 0], [1, 1, 1]], [-3, 1, 1], ([-INF, 2], [4, INF]), integer=[1] * integer)
    result = solved(random_units(lp, seed).scale(lp), solver).result
    assert (result.status, result.verified, result.conflict) == ("unbounded", True, ())


@pytest.mark.parametrize("integer", [(), (2,)])
def test_infeasible_with_a_ray_is_not_called_unbounded(solver, integer):
    lp = problem([[1, -1, 0], [-1, 1, 0]], -1, (1, INF), integer=integer)
    result = solved(lp, solver).result
    assert (result.status, result.verified) == ("infeasible", True)


@pytest.mark.parametrize(
    ("lp", "culprit"),
    [
        (problem([[1, 1]], 1, (1, INF), ([0, 3], [1, 2])), "x1 has lower bound 3"),
        (problem([[1, 1]], 1, (2, 1)), "r0 has lower bound 2"),
        (problem([[1, 1], [0, 0]], 1, (1, INF)), "r1 has no variable"),
        (problem([[1, 1]], 1, (1, INF), (0.2, 0.8), [0]), "x0 has no whole value"),
    ],
)
def test_plain_contradictions_name_the_culprit(solver, lp, culprit):
    result = solved(lp, solver).result
    assert (result.status, result.verified) == ("infeasible", True)
    assert culprit in result.conflict[0]


@pytest.mark.parametrize(
    ("lp", "objective"),
    [
        (problem(np.zeros((0, 0)), 0, offset=4.0), 4),
        (problem(np.zeros((0, 2)), [1e9, -1e-9], bounds=(0, 2e9)), -2),
        (problem([[0, 0], [1e9, 0]], [1, 0], ([-1, 3e9], INF)), 3),
        (problem([[1, 1]], 0, (1, 2)), 0),
        (problem([[1, 1], [1, -1]], [1, 2], ([-INF, 1], INF)), 1),
        (problem([[0, 0], [1, 1]], 1, ([0.1 + 0.2 - 0.3, 1], INF)), 1),
        (problem([[2e-9, 2e-9]], [-1, -3], (-INF, 7e-9), (-INF, [INF, 9]), (0, 1)), -21),
    ],
)
def test_degenerate_shapes(solver, lp, objective):
    result = solved(lp, solver).result
    assert result.verified and result.objective == pytest.approx(objective)


def test_huge_bounds_mean_none_unless_infinity_is_raised(solver):
    lp = problem([[1, -1]], [-1, 0], (-INF, 0), (0, [INF, 1e20]))
    assert solved(lp, solver).result.status == "unbounded"
    assert solved(lp, solver, infinity=1e30).result.objective == pytest.approx(-1e20)
    finite = solved(replace(lp, upper=np.array([INF, 1e19])), solver).result
    assert finite.verified and finite.objective == pytest.approx(-1e19)
    assert "rests on the bound 1e+19 of 'x1'" in finite.notes[0]


def test_data_that_runs_past_infinity_is_not_passed_over(solver):
    result = solved(problem([[1, 0], [1, 1]], -1, (-INF, [3e19, 7e20])), solver).result
    assert not result.verified and "'r1'" in result.faults[0]


def test_a_binding_stand_in_is_honoured(solver):
    lp = problem([[1, 1, 0], [0, 1, -1]], [1, -1, 0], ([0.3, -INF], [INF, 0.7]), (0, 1e12))
    result = solved(lp, solver).result
    assert result.verified and result.objective == pytest.approx(-1e12)


@pytest.mark.slow
def test_a_time_limit_is_not_optimal_and_keeps_the_incumbent(solver):
    mip = knapsacks(1)
    answer = solved(mip, solver, time_limit=1.5, mip_gap=0)
    result = answer.result
    assert (result.status, result.verified) == ("time_limit", False)
    assert (mip.matrix @ answer.values <= mip.row_upper).all()
    assert result.objective <= 0
    assert result.best_bound is None or result.best_bound < result.objective


def test_no_time_at_all(solver):
    result = solved(random_lp(1), solver, time_limit=0).result
    assert (result.status, result.objective, dict(result.values)) == ("time_limit", None, {})


def test_a_gap_stops_the_search(solver):
    mip = replace(knapsacks(1), cost=knapsacks(1).cost * 1e-9)
    for gap in {"mip_gap": 0.1}, {"absolute_gap": 6e-6}:
        result = solved(mip, solver, time_limit=60, **gap).result
        assert result.verified and 0 <= result.objective - result.best_bound < 7e-6


def test_options_with_units_follow_the_objective(solver):
    mip = replace(knapsacks(1), cost=knapsacks(1).cost * -1e-9, maximize=True)
    gap, stop = ("mip_abs_gap", "objective_target") if solver == "highs" else ("allow", "cutoff")
    result = solved(mip, solver, time_limit=20, options={gap: 6e-6}).result
    assert result.verified and 0 <= result.best_bound - result.objective <= 6.1e-6
    level = 5e-5 if solver == "highs" else 1e-4  # The optimum is near 5.7e-5.
    stopped = solved(mip, solver, time_limit=20, options={stop: level}).result
    assert (stopped.status, stopped.verified) == ("other_limit", False)


def test_start_values_reach_the_solver(solver):
    log, start = io.StringIO(), np.where(np.arange(12) < 2, 1, np.nan)
    assert solved(knapsacks(1, 2, 12), solver, start * 0, log=log).result.verified
    assert re.search("mip ?start|user-supplied values", log.getvalue().lower())


def test_a_start_is_kept_when_time_runs_out(solver):
    start = (np.arange(250) < 3).astype(float)
    assert (solved(knapsacks(1), solver, start, time_limit=0).values == start).all()


def test_the_solver_is_quiet_unless_asked(solver, capfd):
    solved(worked_example(), solver)
    assert capfd.readouterr() == ("", "")
    solved(worked_example(), solver, log=True)
    assert capfd.readouterr().out.count("Model status" if solver == "highs" else "model.mps -") == 1


@pytest.mark.slow
def test_options_pass_through(solver):
    options = {"mip_max_nodes": 1} if solver == "highs" else {"maxNodes": 1}
    result = solved(knapsacks(1, 5, 60), solver, mip_gap=0, options=options).result
    assert (result.status, result.verified) == ("other_limit", False)


def test_bad_options_are_refused_by_name(solver):
    with pytest.raises(OptionError, match="no_such_thing"):
        solved(worked_example(), solver, options={"no_such_thing": 1})
    with pytest.raises(OptionError, match="presolve"):
        solved(worked_example(), solver, options={"presolve": "perhaps"})


@pytest.mark.parametrize(
    "arguments",
    [{"time_limit": -1}, {"mip_gap": np.nan}, {"threads": 1.5}, {"timelimit": 1}, {"options": "a"}],
)
def test_bad_arguments_are_refused_by_name(arguments):
    with pytest.raises(OptionError, match=next(iter(arguments))):
        solved(worked_example(), **arguments)


def test_tolerance_and_threads_can_change_between_solves(solver):
    for threads, tolerance in (1, 1e-9), (2, 1e-4):
        answer = solved(worked_example(), solver, threads=threads, feasibility_tolerance=tolerance)
        assert answer.result.verified


def test_solves_run_side_by_side_and_results_pickle(solver):
    lps = [random_lp(seed) for seed in range(8)]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda lp: solved(lp, solver, accuracy=True).result, lps))
    for lp, result in zip(lps, results, strict=True):
        assert result.objective == pytest.approx(reference_optimum(lp))
        assert pickle.loads(pickle.dumps(result)) == result


@pytest.mark.slow
@given(seeds)
def test_a_convex_qp_in_any_units(seed):
    """The point of the plane x + y + z = 6 that is nearest to (1, 2, 9), with z at most 5."""
    qp = problem([[1, 1, 1]], [-2, -4, -18], (6, 6), (-INF, [INF, INF, 5]))
    qp = replace(qp, hessian=sp.csr_array(2 * np.eye(3)))
    units = random_units(qp, seed, 6)
    answer = solved(units.scale(qp))
    assert answer.result.verified
    assert answer.values / units.variables == pytest.approx([0, 1, 5], abs=1e-7)
    assert answer.duals * units.rows / units.objective == pytest.approx([-2])


def test_an_unbounded_qp():
    qp = problem([[1, -1]], [0, -1], (-INF, 1), hessian=sp.csr_array(np.diag([2.0, 0])))
    result = solved(qp).result
    assert (result.status, result.verified) == ("unbounded", True)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"hessian": sp.csr_array([[1.0, 3], [3, 1]])}, "wrong way"),
        (
            {"hessian": sp.csr_array(np.eye(2)), "integer": np.array([False, True])},
            "'x1' is discrete",
        ),
        ({"row_quadratics": QuadraticTerms.of([(0, 0, 1, 1.0)])}, "'r0' is quadratic"),
    ],
)
def test_highs_refuses_by_name_what_it_cannot_take(changes, message):
    with pytest.raises(ModelError, match=f"{message}.*scaleplug.scale"):
        solved(replace(problem([[1, 1]], 1, (1, INF)), **changes))


@pytest.mark.parametrize(("order", "objective"), [(1, -5), (2, -7)])
def test_cbc_honours_special_ordered_sets(cbc, order, objective):
    group = SpecialOrderedSet("s", order, (0, 1, 2), (1, 2, 3))
    lp = problem([[1e9, 1e9, 1e9]], [-4, -2, -5], (-INF, 9e9), (0, 1), sos=(group,))
    result = solved(lp, "cbc").result
    assert result.verified and result.objective == pytest.approx(objective)


@pytest.mark.parametrize(("price", "amount"), [(3, 5), (2, 0)])
def test_semi_continuous_variables(solver, price, amount):
    lp = problem([[1e-8, 1e-8]], [1, price], (2e-8, INF), ([5, 0], [9, 9]), semi=np.arange(2) == 0)
    answer = solved(lp, solver)
    assert answer.result.verified and answer.values[0] == pytest.approx(amount)
