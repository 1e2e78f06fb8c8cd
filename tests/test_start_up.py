"""A run loads only what it uses, and the names are registered in any order of imports."""

import subprocess
import sys

import pytest

PULP = """
lp = pulp.LpProblem()
x = getattr(lp, "add_variable", pulp.LpVariable)("x", 0)
lp += x
lp += x >= 2
lp.solve(pulp.getSolver("ScaledSolver"))
assert x.value() == 2
"""
PYOMO = """
m = ConcreteModel()
m.x = Var(bounds=(0, 9))
m.row, m.cost = Constraint(expr=m.x >= 2), Objective(expr=m.x)
SolverFactory("scaleplug").solve(m)
assert m.x.value == 2 and TransformationFactory("scaleplug.scale") is not None
"""
PARTS = "from pyomo.opt import SolverFactory; from pyomo.core import *"


def loaded_by(code):
    script = f"import sys\n{code}\nprint('\\n', *sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(done.stdout.splitlines()[-1].split())


@pytest.mark.slow
@pytest.mark.parametrize("imports", ["import pulp, scaleplug", "import scaleplug, pulp"])
def test_a_pulp_script(imports):
    unused = {"pyomo", "piqp", "scaleplug.formats.lp_reader", "scaleplug.diagnostics"}
    unused |= {"scipy.linalg", "scaleplug.mip"}
    unused -= loaded_by("import scipy.sparse")  # An older SciPy loads its solvers with it.
    assert not unused & loaded_by(imports + PULP)


@pytest.mark.slow
@pytest.mark.parametrize(
    "imports",
    [
        "from pyomo.environ import *; import scaleplug",
        "import scaleplug; from pyomo.environ import *",
        f"import scaleplug; {PARTS}",
        "import scaleplug; from pyomo.core import *; from pyomo.opt import SolverFactory",
        f"import pyomo.common, scaleplug; {PARTS}",
    ],
)
def test_a_pyomo_script(imports):
    assert "pulp" not in loaded_by(imports + PYOMO)


def test_the_command(tmp_path):
    (path := tmp_path / "model.lp").write_text("Minimize\n x\nSubject To\n x >= 2\nEnd\n")
    code = f"from scaleplug.cli import main; assert main(['solve', {str(path)!r}]) == 0"
    assert not {"pyomo", "pulp"} & loaded_by(code)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    ["scaleplug ScaledSolver", "scaleplug Miss", "scaleplug.adapters.pyomo.solver ScaleplugSolver"],
)
def test_a_pickle_may_be_the_first_to_load_a_class(name):
    stream = ("c" + name.replace(" ", "\n") + "\n.").encode()
    loaded_by(f"import pickle; assert pickle.loads({stream}).__name__ == {name.split()[1]!r}")


@pytest.mark.slow
def test_no_hook_is_left_once_both_modellers_are_loaded():
    loaded_by(
        "import scaleplug, pulp, pyomo.environ\n"
        "hooks = [*sys.meta_path, pulp.__loader__, pyomo.environ.__spec__.loader]\n"
        "assert not any('scaleplug' in type(each).__module__ for each in hooks)"
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "again",
    [
        "importlib.reload(scaleplug)",
        "forget(); import scaleplug",
        "forget()",
        "import pulp; forget(); import scaleplug",
    ],
)
def test_the_hook_survives_a_second_import(again):
    code = f"""
import importlib, scaleplug
def forget():
    for name in [name for name in sys.modules if name.startswith("scaleplug")]:
        del sys.modules[name]
{again}
import pulp
assert pulp.listSolvers().count("ScaledSolver") == 1
"""
    loaded_by(code + PULP)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("first", "second"),
    [("pulp", "scaleplug.ScaledSolver"), ("pyomo.environ", "__import__('pyomo.environ')")],
)
def test_the_hook_survives_two_threads(first, second):
    code = f"""
import time, scaleplug
from concurrent.futures import ThreadPoolExecutor
def second():
    while {first!r} not in sys.modules:
        time.sleep(0.0005)
    return {second}
with ThreadPoolExecutor(2) as pool:
    for each in [pool.submit(second), pool.submit(__import__, {first!r})]:
        each.result()
"""
    loaded_by(code + ("import pulp" + PULP if first == "pulp" else PARTS + PYOMO))
