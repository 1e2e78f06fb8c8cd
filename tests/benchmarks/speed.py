"""Time and memory, beside the stock routes and as the model grows.

python tests/benchmarks/speed.py races --nonzeros 200000 1000000
python tests/benchmarks/speed.py loops
python tests/benchmarks/speed.py start
python tests/benchmarks/speed.py growth --nonzeros 1000000 10000000 --runs 1
python tests/benchmarks/speed.py files --nonzeros 1000000
python tests/benchmarks/speed.py memory --nonzeros 1000000
"""

import argparse
import gc
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pulp
import pyomo.environ as pyo
import scipy.sparse as sp

import scaleplug
from scaleplug.adapters.model_file import read_model
from scaleplug.adapters.pyomo.reader import read_pyomo
from scaleplug.backends.cbc.program import find_cbc

sys.path.insert(0, str(Path(__file__).parents[1]))
from models import INF, as_pulp, as_pyomo, problem, random_units, with_suffixes

PULP_SCRIPT = """import pulp{}
problem, bread = pulp.LpProblem("diet"), pulp.LpVariable("bread", 0)
problem += 2 * bread
problem += 3 * bread >= 4
assert problem.solve({}) == 1"""
PYOMO_SCRIPT = """import pyomo.environ as pyo{}
m = pyo.ConcreteModel()
m.bread = pyo.Var(bounds=(0, None))
m.cost, m.need = pyo.Objective(expr=2 * m.bread), pyo.Constraint(expr=3 * m.bread >= 4)
pyo.assert_optimal_termination(pyo.SolverFactory({!r}).solve(m))"""


def chain(nonzeros):
    """Hourly dispatch of ten plants with ramp limits, a carbon limit and a store."""
    hours, random = nonzeros // 46, np.random.default_rng(1)
    now, before = sp.eye_array(hours), sp.eye_array(hours, k=-1)
    matrix = sp.block_array(
        [
            [sp.kron(np.ones((1, 10)), now), -now, now, None],
            [None, -0.92 * now, 1.1 * now, now - 0.998 * before],
            [sp.kron(sp.eye_array(10), now - before), None, None, None],
            [sp.kron(random.uniform(0.1, 0.9, (1, 10)), now), None, None, None],
        ]
    )
    demand = 450 + 180 * np.sin(np.arange(hours) / 3.82) + random.uniform(0, 40, hours)
    lower = np.concatenate([demand, np.repeat([0] + [-60] * 10 + [-INF], hours)])
    upper = np.concatenate([demand, np.repeat([0] + [60] * 10 + [420], hours)])
    cost = np.repeat([*range(15, 85, 7), 0, 0.2, 0], hours)
    return problem(matrix, cost, (lower, upper), (0, np.repeat([90] * 10 + [50, 50, 300], hours)))


def stock_transformation(model):
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor.update([(model.x, 0.25), (model.row, 4)])
    pyo.TransformationFactory("core.scale_model").apply_to(model)


def pyomo_model(lp):
    return with_suffixes(as_pyomo(lp), ["dual"])


def pulp_model(lp):
    return as_pulp(lp)[0]


def by_pyomo(name, **options):
    def solve(model):
        pyo.assert_optimal_termination(pyo.SolverFactory(name).solve(model, options=options))

    return solve


def by_pulp(solver):
    return lambda *models: [model.solve(solver()) for model in models]


def in_mixed_units(lp):
    return random_units(lp, 1, 6).scale(lp)


def seconds(work, *arguments):
    gc.collect()
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started


def report(name, runs, ours, stock):
    """The two take turns, so that a busy spell slows both."""
    pairs = [(ours(), stock()) for _ in range(runs)]
    a, b = map(statistics.median, zip(*pairs, strict=True))
    ratio = statistics.median(a / b for a, b in pairs)
    print(f"{name}: {a:.3g} s against {b:.3g} s, ratio {ratio:.2f}", flush=True)


def stock_highs():
    return pulp.HiGHS(msg=False)


def races(nonzeros, runs):
    lp = chain(nonzeros)
    mixed, interior = in_mixed_units(lp), {"solver": "ipm", "run_crossover": "off"}

    def pyomo(work, given=lp):
        return lambda: seconds(work, pyomo_model(given))

    def problem(solver):
        return lambda: seconds(by_pulp(solver), pulp_model(lp))

    stock, apply_to = (
        pyomo(by_pyomo("highs")),
        pyo.TransformationFactory("scaleplug.scale").apply_to,
    )
    for name, sides in {
        "Pyomo, HiGHS": (pyomo(by_pyomo("scaleplug")), stock),
        "Pyomo, HiGHS, ours in mixed units": (pyomo(by_pyomo("scaleplug"), mixed), stock),
        "Pyomo, interior point": [pyomo(by_pyomo(n, **interior)) for n in ("scaleplug", "highs")],
        "PuLP, HiGHS": (problem(scaleplug.ScaledSolver), problem(stock_highs)),
        "PuLP, CBC": (
            problem(lambda: scaleplug.ScaledSolver("cbc")),
            problem(lambda: pulp.COIN_CMD(msg=False, path=find_cbc(None))),
        ),
        "apply_to, mixed units": (pyomo(apply_to, mixed), pyomo(stock_transformation, mixed)),
    }.items():
        report(f"{name}, {lp.matrix.nnz} nonzeros", runs, *sides)


def again(name, hours, unit, rounds):
    """Seconds a solve, with one solver object and a demand that changes each time."""
    lp, random = chain(46 * hours), np.random.default_rng(0)
    model = pyomo_model(replace(lp.with_bounds(lp.bounds * unit), cost=lp.cost / unit))
    model.demand = pyo.Param(range(hours), mutable=True, initialize=450 * unit)
    for hour in range(hours):
        model.row[hour].set_value(model.row[hour].body == model.demand[hour])
    solver, total = pyo.SolverFactory(name), 0.0
    solver.solve(model)
    for _ in range(rounds):
        demands = unit * (lp.row_upper[:hours] + random.uniform(-25, 25, hours))
        model.demand.store_values(dict(enumerate(demands.tolist())))
        started = time.perf_counter()
        pyo.assert_optimal_termination(solver.solve(model))
        total += time.perf_counter() - started
    return total / rounds


def loops(_, runs):
    def small(solver):
        return seconds(by_pulp(solver), *[pulp_model(chain(46 * 24)) for _ in range(50)]) / 50

    report("small PuLP", runs, *(partial(small, s) for s in (scaleplug.ScaledSolver, stock_highs)))
    for how in (24, 1, 100), (168, 1, 30), (1000, 1e6, 6):
        sides = (partial(again, name, *how) for name in ("scaleplug", "highs"))
        report(f"again, {how[0]} hours in units of {how[1]:g}", runs, *sides)


def start(_, runs):
    """Whole scripts, imports included, from bytecode as after `pip install`."""
    by_us = PYOMO_SCRIPT.format(", scaleplug", "scaleplug")
    races = {
        "PuLP": [
            PULP_SCRIPT.format(", scaleplug", "scaleplug.ScaledSolver()"),
            PULP_SCRIPT.format("", "pulp.HiGHS(msg=False)"),
        ],
        "Pyomo": [by_us, PYOMO_SCRIPT.format("", "highs")],
        "Pyomo, stock with SciPy": [by_us, PYOMO_SCRIPT.format(", scipy.sparse", "highs")],
    }
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}

        def run(script):
            command = [sys.executable, "-W", "ignore", "-c", script]
            subprocess.run(command, env=environment, check=True)

        for name, scripts in races.items():
            for script in scripts:
                run(script)  # Fills the cache.
            report(name, runs, *(partial(seconds, run, script) for script in scripts))


def growth(nonzeros, runs):
    """Our own time in a solve from Pyomo, in mixed units: all but the solver's."""
    model = pyomo_model(in_mixed_units(chain(nonzeros)))
    for _ in range(runs):
        reading, solver = seconds(read_pyomo, model), pyo.SolverFactory("scaleplug")
        whole = seconds(solver.solve, model)
        own = whole - sum(attempt.seconds for attempt in solver.result.attempts)
        assert solver.result.verified
        print(f"{nonzeros}: {own:.2f} s of {whole:.1f} s; reading {reading:.2f} s", flush=True)


def files(nonzeros, runs):
    lp = chain(nonzeros)
    with tempfile.TemporaryDirectory() as folder:
        model = pyomo_model(lp)
        for name in "model.lp", "model.mps":
            model.write(path := str(Path(folder, name)))
            in_file = read_model(path).matrix.nnz  # Pyomo writes a range as two rows.
            taken = statistics.median(seconds(read_model, path) for _ in range(runs))
            print(f"{name}: {taken / in_file * 1e6:.2f} s a million nonzeros", flush=True)


def peak_megabytes(name, nonzeros):
    import resource  # Not on Windows.

    by_pyomo(name)(pyomo_model(chain(nonzeros)))
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def memory(nonzeros, runs):
    for name in "scaleplug", "highs":
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            print(f"{name}: {pool.submit(peak_megabytes, name, nonzeros).result():.0f} MB")


if __name__ == "__main__":
    warnings.simplefilter("error", scaleplug.UnverifiedWarning)
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument(
        "benchmark", choices=("races", "loops", "start", "growth", "files", "memory")
    )
    parser.add_argument("--nonzeros", nargs="+", type=int, default=[200_000])
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    for size in arguments.nonzeros:
        globals()[arguments.benchmark](size, arguments.runs)
