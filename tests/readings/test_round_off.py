"""Rows that are tiny throughout: data in a small unit, round-off, or unclear."""

import json
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from families import storage, supply_chain, with_noisy_entries, with_row
from hypothesis import given, settings
from kinds import make
from models import INF, as_pulp, as_pyomo, problem, reference_optimum, seeds, solved
from rewrites import beside_a_grid

import scaleplug
from scaleplug import cli
from scaleplug.formats.mps_writer import mps_lines
from scaleplug.scaling.factors import Factors

# As data, the last row shuts the cheap source. As round-off, it says nothing.
UNCLEAR = problem([[1, 1], [1, -1], [np.pi * 1e-17, 0]], [1, 3], ([10, -INF, 0], [INF, 50, 0]))
OPTIMA = {"zero": 10, "keep": 30}


def blend(unit):
    """The limit on the impurity raises the cost from 20 to 35."""
    return problem([[1, 1], [1.7 * unit, -1.7 * unit]], [2, 5], ([10, -INF], [10, 0]))


@pytest.mark.slow
@settings(max_examples=8)
@given(seeds)
@pytest.mark.parametrize("family", [supply_chain, storage])
def test_rows_in_very_small_units_are_data(solver, family, seed):
    lp, random = family(seed), np.random.default_rng(seed)
    is_long = np.diff(lp.matrix.indptr) > 1
    units = np.where(is_long & (random.random(lp.shape[0]) < 0.2), 1.602e-19, 1)
    result = solved(Factors(units, np.ones(lp.shape[1])).scale(lp), solver).result
    assert result.verified and result.objective == pytest.approx(reference_optimum(lp))


@pytest.mark.parametrize("unit", [1e-15, 1e-24])
@pytest.mark.parametrize("integer", [False, True])
def test_a_tiny_limit_holds(solver, unit, integer):
    result = solved(replace(blend(unit), integer=np.full(2, integer)), solver).result
    assert result.verified and result.objective == pytest.approx(35) and not result.notes


def test_an_unclear_row_that_matters_is_named(solver):
    result = solved(UNCLEAR, solver).result
    assert not result.verified and result.objective == pytest.approx(OPTIMA["zero"])
    assert "'r2'" in result.faults[0] and 'round_off="keep"' in result.faults[0]


def test_an_unclear_row_that_does_not_matter_is_no_fault(solver):
    result = solved(replace(UNCLEAR, cost=np.array([3.0, 1])), solver).result
    assert result.verified and result.objective == pytest.approx(10)


def test_a_long_tiny_row_is_unclear_beside_round_off_of_its_size(solver):
    clean = supply_chain(2)
    limit = {j: (j + 1) * np.pi * 1e-18 for j in range(12)}
    lp = with_row(with_noisy_entries(clean, 2), limit, -INF, 2.0**-54)
    assert "may be round-off or data" in solved(lp, solver).result.faults[0]
    result = solved(lp, solver, round_off="zero").result
    assert result.verified and result.objective == pytest.approx(reference_optimum(clean))


def test_keep_takes_nothing_for_zero(solver):
    """The first need is what is left of `0.1 + 0.2 - 0.3`."""
    lp = problem([[1, 0], [1, 1]], [1, 0], ([2.0**-54, 30], INF))
    assert solved(lp, solver, round_off="zero").result.objective == 0
    result = solved(lp, solver, round_off="keep").result
    assert result.verified and result.objective == pytest.approx(2.0**-54, abs=0)


@pytest.mark.parametrize("reading", OPTIMA)
def test_every_solver_takes_the_argument(solver, reading):
    best = pytest.approx(OPTIMA[reading])
    assert scaleplug.solve(as_pyomo(UNCLEAR), solver, round_off=reading).objective == best
    model = as_pyomo(UNCLEAR)
    pyo.SolverFactory("scaleplug").solve(model, options={"solver": solver, "round_off": reading})
    assert pyo.value(model.goal) == best
    lp, _ = as_pulp(UNCLEAR)
    lp.solve(scaleplug.ScaledSolver(solver, round_off=reading))
    assert lp.objective.value() == best


def test_a_solver_object_follows_a_change_of_the_argument():
    model, solver = as_pyomo(UNCLEAR), pyo.SolverFactory("scaleplug")
    for reading in "keep", "zero", "keep":
        solver.solve(model, options={"round_off": reading})
        assert pyo.value(model.goal) == pytest.approx(OPTIMA[reading])


def test_the_command_takes_it(tmp_path, capsys):
    (path := tmp_path / "model.mps").write_text("\n".join(mps_lines(UNCLEAR)))
    assert cli.main(["solve", str(path)]) == 1 and "'r2'" in capsys.readouterr().out
    for reading, best in OPTIMA.items():
        assert cli.main(["solve", str(path), "--round-off", reading, "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(best)
    for flags, is_told in ([], True), (["--round-off", "keep"], False):
        assert cli.main(["scale", str(path), str(tmp_path / "out.mps"), *flags]) == 0
        assert ("'r2'" in capsys.readouterr().err) == is_told
        assert cli.main(["analyze", str(path), *flags]) == 0
        assert ("round-off or data" in capsys.readouterr().out) == is_told


def by_transformation(lp, **arguments):
    model = as_pyomo(lp)
    transformation = pyo.TransformationFactory("scaleplug.scale")
    transformation.apply_to(model, **arguments)
    pyo.SolverFactory("highs").solve(model)
    transformation.revert(model, check=False)
    return pyo.value(model.goal)


def test_the_transformation_follows_the_same_rule():
    assert by_transformation(blend(1e-18)) == pytest.approx(35)
    with pytest.warns(UserWarning, match=r"'row\[2\]' may be round-off or data"):
        assert by_transformation(UNCLEAR) == pytest.approx(OPTIMA["zero"])
    for reading, best in OPTIMA.items():
        assert by_transformation(UNCLEAR, round_off=reading) == pytest.approx(best)


def test_check_follows_the_same_rule():
    model = as_pyomo(blend(1e-18))
    model.x.set_values({0: 10, 1: 0})
    assert not scaleplug.check(model)
    model = as_pyomo(UNCLEAR)
    model.x.set_values({0: 10, 1: 0})
    check = scaleplug.check(model)
    assert not check and "'row[2]' that may be round-off" in check.notes[-1]
    assert scaleplug.check(model, round_off="zero") and not scaleplug.check(model, round_off="keep")


@pytest.mark.parametrize("call", [scaleplug.solve, scaleplug.analyze, scaleplug.check])
def test_an_unknown_reading_is_refused(call):
    with pytest.raises(scaleplug.OptionError, match="round_off"):
        call(as_pyomo(UNCLEAR), round_off="drop")


@pytest.mark.parametrize("unit", [1e-14, 2.5e-17])
def test_a_typed_limit_on_one_variable_is_data(solver, unit):
    lp = problem([[1, 1], [unit, 0]], [1, 3], ([9, -INF], [9, 4 * unit]))
    result = solved(lp, solver).result
    assert result.verified and result.objective == pytest.approx(19)


def test_a_cap_that_looks_like_the_noise_beside_it_is_not_passed_in_silence(solver):
    """Row 54 holds kilograms of mercury for each joule, which are as small as the grid's noise."""
    case = make("minimum_runs", 30001)
    result = solved(beside_a_grid(case.written), solver).result
    assert not result.verified and "'r54'" in result.faults[0]
    kept = solved(beside_a_grid(case.written), solver, round_off="keep").result
    assert kept.objective == pytest.approx(reference_optimum(case.sensible), 2e-4)
