"""`scaleplug STUB -AMPL`, and Pyomo's way to it where nothing has imported scaleplug."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from models import INF, as_pyomo, knapsacks, problem, random_lp, seeds, worked_example
from pyomo.opt import ReaderFactory

import scaleplug
from scaleplug import cli
from scaleplug.adapters.model_file import read_model, read_nl
from scaleplug.adapters.pyomo.reader import read_pyomo

PROGRAMS = Path(sys.executable).parent
MODEL = """
import pyomo.environ as pyo
model = pyo.ConcreteModel()
model.gas = pyo.Var(domain=pyo.NonNegativeReals)
model.power = pyo.Constraint(expr=1.5e-13 * model.gas >= 42)
model.cost = pyo.Objective(expr=3e-9 * model.gas)
model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
"""


@pytest.fixture
def stub(tmp_path):
    def stub(model, named=True):
        model.write(str(tmp_path / "stub.nl"), io_options={"symbolic_solver_labels": named})
        return tmp_path / "stub.nl"

    return stub


def answer_to(path, *options):
    assert cli.main([str(path.with_suffix("")), "-AMPL", *options]) == 0
    return ReaderFactory("sol")(str(path.with_suffix(".sol")), suffixes=["dual", "rc"])


def run(command, folder):
    environment = os.environ | {"PATH": f"{PROGRAMS}{os.pathsep}{os.environ['PATH']}"}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


@pytest.mark.slow
def test_the_name_is_enough(cbc, tmp_path):
    script = MODEL + (
        "pyo.SolverFactory('scaleplug:cbc').solve(model, tee=True, options={'sec': 9})\n"
        "print(round(model.cost()), round(model.dual[model.power]))"
    )
    done = run([sys.executable, "-c", script], tmp_path)
    assert "solver cbc" in done.stdout and done.stdout.endswith("840000 20000\n"), done.stderr


@pytest.mark.slow
def test_pyomos_command(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    done = run([PROGRAMS / "pyomo", "solve", "--solver=scaleplug", "model.py"], tmp_path)
    assert "Function Value: 840000" in done.stdout or "Function Value: 839999.99" in done.stdout


@pytest.mark.slow
def test_the_command_loads_no_modeller(stub):
    path = stub(as_pyomo(worked_example()))
    for command in ["-m", "scaleplug"], [PROGRAMS / "scaleplug"]:
        done = run([sys.executable, "-X", "importtime", *command, "solve", path], path.parent)
        assert "objective 350" in done.stdout and " highspy" in done.stderr
        assert " pyomo" not in done.stderr and " pulp" not in done.stderr


def test_values_duals_and_reduced_costs(solver, stub):
    found = answer_to(stub(as_pyomo(worked_example())), f"solver={solver}").solution(0)
    assert [found.variable[f"v{j}"]["Value"] for j in range(2)] == pytest.approx([0, 50])
    assert found.constraint["c2"]["Dual"] == pytest.approx(7e-6)
    assert found.variable["v0"]["rc"] == pytest.approx(-6e6)


@pytest.mark.parametrize(
    ("lp", "options", "ending"),
    [
        (problem([[1, 1]], 1, (5, INF), (0, 2)), [], "infeasible"),
        (problem([[1, -1]], -1, (5, INF)), [], "unbounded"),
        (knapsacks(1), ["time_limit=0"], "maxIterations"),
        (problem([[1, 1]], 1, (1e-9, INF)), ["scaling=0", "repair=false"], "internalSolverError"),
    ],
)
def test_the_status_is_true(stub, lp, options, ending):
    assert answer_to(stub(as_pyomo(lp)), *options).solver.termination_condition == ending


def test_options_from_the_environment_and_start_values(stub, monkeypatch, capsys):
    model = as_pyomo(knapsacks(1))
    model.x.set_values(dict.fromkeys(range(250), 0))
    monkeypatch.setenv("scaleplug_options", "time_limit=0 scaling='rows columns'")
    monkeypatch.setenv("cbc_options", "sec=5")  # Meant for the real CBC.
    assert len(answer_to(stub(model)).solution(0).variable) == 250
    assert "solver highs, scaling 3 " in capsys.readouterr().out
    assert cli.main([str(stub(model)), "-AMPL", "no_such=1"]) == 2


def test_pinned_factors(stub, capsys):
    model = as_pyomo(worked_example())
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor[model.x[0]] = 1e6
    answer_to(stub(model), "scaling=0", "log=0")
    assert "1e-01 to 1e+12   1e-01 to 1e+06" in capsys.readouterr().out


@settings(max_examples=20)
@given(seed=seeds)
def test_a_file_holds_the_same_model(tmp_path_factory, seed):
    """Squares move their variables to the front, so that integers come in several groups."""
    random, path = np.random.default_rng(seed), tmp_path_factory.getbasetemp() / "same.nl"
    model = as_pyomo(replace(random_lp(seed), integer=random.random(8) < 0.5, offset=2.5))
    a, b, c, d = (model.x[j] for j in random.choice(8, 4).tolist())
    model.on = pyo.Var(domain=pyo.Binary)
    model.shared = pyo.Expression(expr=(a - 2 * b + 1) ** 2 / 4 + c)
    model.goal.expr += 3 * model.shared - a * d + model.on
    model.curved = pyo.Constraint(expr=-c * (b + 1) + model.shared <= 7)
    model.write(str(path), io_options={"symbolic_solver_labels": True})
    found, meant = read_model(path), read_pyomo(model).problem
    point = dict(zip(meant.variable_names, random.uniform(-9, 9, 9), strict=True))

    def described(lp):
        x, terms = np.array([point[name] for name in lp.variable_names]), lp.row_quadratics
        levels = lp.levels(x)
        np.add.at(levels, terms.row, terms.value * x[terms.first] * x[terms.second])
        table = np.vstack([lp.bounds - levels, lp.is_discrete_at]).T
        order = np.argsort([*lp.row_names, *lp.variable_names])
        return [lp.objective_at(x), *table[order].flat]

    assert described(found) == pytest.approx(described(meant))


def test_special_ordered_sets(cbc, stub):
    model = as_pyomo(problem([[1, 1, 1]], [-4, -2, -5], (-INF, 9), (0, 1)))
    model.pick = pyo.SOSConstraint(var=model.x, sos=2)
    assert scaleplug.solve(stub(model), "cbc").objective == pytest.approx(-7)


@pytest.mark.parametrize(
    ("term", "words"),
    [(pyo.log, "log"), (lambda x: x**3, "a power"), (lambda x: 1 / x, "a division")],
)
def test_what_is_nonlinear_is_refused_by_name(stub, capsys, term, words):
    model = as_pyomo(worked_example())
    model.shared = pyo.Expression(expr=term(model.x[0]) + model.x[1])
    model.odd = pyo.Constraint(expr=model.shared * model.x[1] + model.shared <= 1)
    path = stub(model)
    assert cli.main([str(path), "-AMPL"]) == 2 and not path.with_suffix(".sol").exists()
    assert f"'odd' is nonlinear: it holds {words}" in capsys.readouterr().err


def test_a_file_that_is_cut_off_or_binary(stub):
    path = stub(as_pyomo(random_lp(1)), named=False)
    lines = path.read_text().splitlines()
    for count in range(len(lines)):
        path.write_text("\n".join(lines[:count]))
        with pytest.raises(scaleplug.ModelError, match=r"line \d"):
            read_nl(path)
    path.write_bytes(b"b3 1 1 0\n\x00\x01")
    with pytest.raises(scaleplug.ModelError, match="binary NL"):
        read_nl(path)
