"""No option gives a false claim, writes a scaled file, or is dropped without a word."""

import io
import itertools
import math
from dataclasses import replace

import numpy as np
import pulp
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from models import (
    INF,
    as_pulp,
    as_pyomo,
    knapsacks,
    needs_pulp_highs,
    problem,
    seeds,
    solved,
    worked_example,
)

import scaleplug
from scaleplug import OptionError, ScaledSolver


def small_knapsack(seed, unit=1.0):
    """With its optimum, by enumeration."""
    mip = knapsacks(seed, 3, 14)
    points = np.array(list(itertools.product((0, 1), repeat=14)))
    fits = (points @ mip.matrix.T <= mip.row_upper).all(axis=1)
    return replace(mip, cost=mip.cost * unit), (points[fits] @ mip.cost).min() * unit


@pytest.mark.parametrize(
    "options",
    [
        {"write_model_file": "out.mps"},
        {"write_solution_to_file": True},
        {"solution_file": "out.sol"},
        {"mip_improving_solution_file": "out.sol"},
        {"read_basis_file": "in.bas"},
        {"write_matrix_image": "true"},
        {"user_bound_scale": -10},
        {"user_objective_scale": -20},
        {"small_matrix_value": 1e-3},
        {"infinite_cost": 1e15},
        {"solve_relaxation": True},
        {"highs_analysis_level": 1},
    ],
    ids=str,
)
def test_highs_options_that_are_refused(options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(OptionError, match=next(iter(options))):
        solved(worked_example(), options=options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "options",
    [
        {"max": None},
        {"-MAXIMIZE": ""},
        {"direction": "zero"},
        {"direction=max": "on"},
        {"reallyO": -1},
        {"rhsScale": 1e-3},
        {"tighten": 1.1},
        {"fix": 5},
        {"sosO": "off"},
        {"export": "out.mps"},
        {"solu": "out.txt"},
        {"mips": "start.txt"},
        {"quit": None},
        {"maxNodes": None},
        {"barrier": "-max"},
        {"increment": -1},
    ],
    ids=str,
)
def test_cbc_options_that_are_refused(cbc, options):
    with pytest.raises(OptionError, match=next(iter(options)).lstrip("-")):
        solved(worked_example(), "cbc", options=options)


def test_harmless_values_of_such_options_are_taken():
    options = {"small_matrix_value": 1e-12, "large_matrix_value": 1e30, "user_bound_scale": 0}
    options |= {"write_solution_to_file": np.False_, "random_seed": np.int8(3)}
    assert solved(worked_example(), options=options).result.verified


def test_an_option_that_is_not_used_says_why(solver):
    idle, gap, cutoff = {
        "highs": ({"ranging": "on"}, "mip_rel_gap", "objective_bound"),
        "cbc": ({"timeMode": "cpu"}, "ratio", "cutoff"),
    }[solver]
    options = idle | {gap: 0.5, cutoff: 1}
    result = solved(worked_example(), solver, mip_gap=0.1, options=options).result
    assert result.verified and len(result.notes) == 3
    for note, word in zip(result.notes, [*idle, gap, "cutoff"], strict=True):
        assert word in note and "not used" in note


def test_infinite_bound_is_about_the_model_as_written():
    lp = problem([[1e-9, -1e-9]], [-1, 0], (-INF, 0), (0, [INF, 1e22]))
    assert solved(lp, options={"infinite_bound": 1e30}).result.objective == pytest.approx(-1e22)


@pytest.mark.slow
@pytest.mark.parametrize("sense", [1, -1])
def test_a_cutoff_is_in_the_models_units_and_sense(solver, sense):
    mip, best = small_knapsack(1, 1e-9)
    mip = replace(mip, cost=sense * mip.cost, maximize=sense < 0)
    name, start = "objective_bound" if solver == "highs" else "cutoff", np.zeros(14)
    reached = solved(mip, solver, start, options={name: sense * best * 0.99}).result
    assert reached.verified and reached.objective == pytest.approx(sense * best, rel=1e-4)
    missed = solved(mip, solver, start, options={name: sense * best * 1.01}).result
    assert (missed.status, missed.objective) == ("other_limit", None)
    assert "cutoff" in missed.faults[0]


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1e-9, 1e6])
def test_cbcs_increment_is_in_the_objectives_units(cbc, unit):
    for seed, step in itertools.product(range(3), (1e-3, 300)):
        mip, best = small_knapsack(seed, unit)
        result = solved(mip, "cbc", options={"inc": step * unit}, confirm=False).result
        assert result.verified and result.best_bound <= best
        assert result.objective - result.best_bound == pytest.approx(step * unit, rel=1e-3)


def test_a_loose_tolerance_cannot_prune_a_mips_optimum(solver):
    mip, best = small_knapsack(2, 1e-9)
    options = {"dual_feasibility_tolerance": 1e3} if solver == "highs" else {"primalT": 0.3}
    result = solved(mip, solver, mip_gap=0, options=options).result
    assert result.verified and result.objective == pytest.approx(best, rel=1e-9)
    assert next(iter(options)) in result.notes[0]


@pytest.mark.slow
@settings(max_examples=25)
@given(seeds, st.sampled_from([0, 0.97, 1.02]), st.sampled_from([0.01, 0.1, 0.9, 5, math.inf]))
def test_the_bound_is_true_for_every_gap_and_log_level(solver, seed, cancelled, gap):
    mip, best = small_knapsack(seed)
    quiet = {"log": 0} if solver == "cbc" else {"output_flag": False}
    mip, options = replace(mip, offset=-cancelled * best), quiet if seed % 2 else {}
    result = solved(mip, solver, mip_gap=gap, options=options).result
    assert result.verified
    assert result.best_bound is None or result.best_bound <= best + mip.offset + 1e-6


@pytest.mark.skipif(not pulp.GLPK_CMD().available(), reason="GLPK is not installed")
def test_a_wrapped_solver_vouches_for_no_bound():
    plugin = ScaledSolver(pulp.GLPK_CMD(msg=False, options=["--mipgap", "0.3"]))
    as_pulp(small_knapsack(1)[0])[0].solve(plugin)
    assert plugin.result.objective < 0 and plugin.result.best_bound is None


def test_the_log_follows_the_solvers_own_switches(solver, capfd, tmp_path):
    log, quiet = io.StringIO(), {"log": 0} if solver == "cbc" else {"output_flag": False}
    solved(worked_example(), solver, log=log, options=quiet)
    assert not log.getvalue()
    solved(worked_example(), options={"log_file": str(tmp_path / "log")})
    assert "Model status" in (tmp_path / "log").read_text() and not capfd.readouterr().out
    solved(worked_example(), options={"log_to_console": True})
    assert "Model status" in capfd.readouterr().out


def test_shared_names_go_to_their_owner(cbc):
    plugin, log = pyo.SolverFactory("scaleplug"), io.StringIO()
    options = {"solver": "cbc", "scaling": "rows,columns", "log": log}
    plugin.solve(as_pyomo(worked_example()), options=options)
    assert (plugin.result.solver, plugin.result.scaling[0]) == ("cbc", "3") and log.getvalue()
    plugin.solve(as_pyomo(worked_example()), options=options | {"scaling": "geo"})
    assert plugin.result.scaling.startswith("auto") and "-scaling geo" in log.getvalue()


@needs_pulp_highs
def test_the_method_of_a_wrapped_highs_is_its_own():
    with pytest.warns(UserWarning, match="'no such method' for the option 'solver'"):
        as_pulp(worked_example())[0].solve(ScaledSolver(pulp.HiGHS(solver="no such method")))


@pytest.mark.parametrize("options", [{"nonsense": 1}, {"time_limit": -1}])
def test_a_failed_call_spares_the_log_file(tmp_path, options):
    (path := tmp_path / "log").write_text("yesterday")
    with pytest.raises(OptionError):
        pyo.SolverFactory("scaleplug").solve(
            as_pyomo(worked_example()), logfile=path, options=options
        )
    with pytest.raises(OptionError):
        as_pulp(worked_example())[0].solve(ScaledSolver(logPath=path, options=options))
    assert path.read_text() == "yesterday"
    with pytest.raises(scaleplug.OptionError, match="nowhere"):
        as_pulp(worked_example())[0].solve(ScaledSolver(logPath=tmp_path / "nowhere" / "log"))
