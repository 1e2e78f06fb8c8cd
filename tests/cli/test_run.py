"""`scaleplug run`: the program's output and exit code stay its own."""

import shutil
import subprocess
import sys

import pytest

from scaleplug import cli

PULP = """
import sys, pulp
from helper import NEED
lp = pulp.LpProblem("plant")
new = getattr(lp, "add_variable", pulp.LpVariable)
coal, gas = new("coal", 0), new("gas", 0)
lp += coal + 3 * gas
lp += coal + gas == NEED
lp += 1e-14 * coal <= 4e-14, "dioxin"
for _ in range(2):
    lp.solve(pulp.COIN_CMD(path=sys.argv[1], msg=False))
print(__name__, round(lp.objective.value()), *sys.argv[2:], "pyomo" in sys.modules)
sys.exit(3)
"""
PYOMO = """
import pyomo.environ as pyo
m = pyo.ConcreteModel()
m.coal, m.gas = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
m.power, m.cost = pyo.Constraint(expr=m.coal + m.gas == 9), pyo.Objective(expr=m.coal + 3 * m.gas)
pyo.SolverFactory("appsi_highs").solve(m)
m.mercury = pyo.Constraint(expr=1e-14 * m.coal <= 4e-14)
pyo.SolverFactory("appsi_highs").solve(m, load_solutions=False)
pyo.SolverFactory("cbc").solve(m, load_solutions=False)
m.more = pyo.Constraint(expr=m.coal + m.gas >= 10)
pyo.SolverFactory("appsi_highs").solve(m)
"""


def run(folder, *words):
    command = [sys.executable, "-m", "scaleplug", "run", *map(str, words)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "work").mkdir()
    (tmp_path / "work" / "plan.py").write_text(PULP)
    (tmp_path / "work" / "helper.py").write_text("NEED = 9")
    return tmp_path


def test_a_program_is_mended(folder, cbc):
    done = run(folder, "work/plan.py", cbc, "--json", "--check", "-m", "-h")
    assert (done.returncode, done.stdout) == (3, "__main__ 19 --json --check -m -h False\n")
    assert (
        done.stderr.startswith("scaleplug: 2 solves: 2 verified\n") and "scale (2)" in done.stderr
    )


@pytest.mark.slow
def test_a_module_is_only_checked(folder, cbc):
    done = run(folder / "work", "--check", "-m", "plan", cbc, "--flag")
    assert (done.returncode, done.stdout) == (3, "__main__ 9 --flag False\n")
    assert "plan.py:11: NOT FEASIBLE (2 times)\n    row dioxin is violated by 5e-14" in done.stderr


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("cbc"), reason="Pyomo looks for CBC only on PATH")
def test_pyomos_answers_are_checked_whether_loaded_or_not(tmp_path):
    (tmp_path / "plan.py").write_text(PYOMO)
    done = run(tmp_path, "--check", "plan.py")
    assert "4 solves: 1 optimal, 2 NOT FEASIBLE, 1 not checked" in done.stderr
    assert done.stderr.count("row mercury") == 2 and "plan.py:8: NOT FEASIBLE" in done.stderr
    assert done.returncode == 1 and 'last):\n  File "plan.py", line 11' in done.stderr


@pytest.mark.slow
def test_a_program_with_no_solve_is_told_so(tmp_path):
    (tmp_path / "idle.py").write_text("print(input.__name__)")
    done = run(tmp_path, "idle.py")
    assert (done.returncode, done.stdout) == (0, "input\n") and "no solve was seen" in done.stderr


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ([], "Name a program"),
        (["missing.py"], "missing.py"),
        (["-m", "no_such_module"], "no_such_module"),
        (["--check", "--solver", "cbc", __file__], "--solver"),
        (["--time-limit", "-1", __file__], "time_limit"),
    ],
)
def test_bad_input(words, complaint, capsys, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    assert cli.main(["run", *words]) == 2 and complaint in capsys.readouterr().err
