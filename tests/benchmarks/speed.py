"""Time and memory, beside the stock routes and as the model grows.

python tests/benchmarks/speed.py races --nonzeros 200000 1000000
python tests/benchmarks/speed.py growth --nonzeros 1000000 10000000
python tests/benchmarks/speed.py memory --nonzeros 1000000
"""

import argparse
import gc
import multiprocessing
import statistics
import sys
import time
import tracemalloc
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pulp
import pyomo.environ as pyo
import scipy.sparse as sp

import scaleplug
from scaleplug.backends.cbc.program import find_cbc
from scaleplug.backends.highs.solver import Highs
from scaleplug.backends.protocol import Settings
from scaleplug.scaling.choose import choose_factors
from scaleplug.scaling.flags import parse_scaling

sys.path.insert(0, str(Path(__file__).parents[1]))
from models import INF, as_pulp, as_pyomo, problem, random_units, with_suffixes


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


def packing(pattern):
    matrix = sp.csr_array(pattern, dtype=float)
    matrix.data = np.random.default_rng(1).uniform(1, 9, matrix.nnz)
    return problem(matrix, -1, (-INF, 20))


def arrow(nonzeros):
    n = nonzeros // 5
    band = sp.diags_array([np.ones(n - k) for k in range(3)], offsets=range(3))
    return packing(sp.block_array([[band, np.ones((n, 1))], [np.ones((1, n)), None]]))


def blocks(nonzeros):
    return packing(sp.kron(sp.eye_array(nonzeros // 16), np.ones((4, 4))))


def stock_transformation(model):
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor.update([(model.x, 0.25), (model.row, 4)])
    pyo.TransformationFactory("core.scale_model").apply_to(model)


def pyomo_model(lp):
    return with_suffixes(as_pyomo(lp), ["dual"])


def pulp_model(lp):
    return as_pulp(lp)[0]


def stock_pyomo(model):
    pyo.SolverFactory("highs").solve(model)


def our_pyomo(model):
    pyo.assert_optimal_termination(pyo.SolverFactory("scaleplug").solve(model))


RACES = {
    "Pyomo, HiGHS": (pyomo_model, our_pyomo, stock_pyomo),
    "PuLP, HiGHS": (pulp_model, scaleplug.solve, lambda lp: lp.solve(pulp.HiGHS(msg=False))),
    "PuLP, CBC": (
        pulp_model,
        lambda lp: scaleplug.solve(lp, "cbc"),
        lambda lp: lp.solve(pulp.COIN_CMD(msg=False, path=find_cbc(None))),
    ),
    "apply_to, mixed units": (
        lambda lp: pyomo_model(in_mixed_units(lp)),
        pyo.TransformationFactory("scaleplug.scale").apply_to,
        stock_transformation,
    ),
}


def in_mixed_units(lp):
    return random_units(lp, 1, 6).scale(lp)


def seconds(work, *arguments):
    gc.collect()
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started


def races(nonzeros, runs):
    lp = chain(nonzeros)
    for name, (build, *sides) in RACES.items():
        ours, stock = (
            statistics.median(seconds(side, build(lp)) for _ in range(runs)) for side in sides
        )
        times = f"{ours:.2f} s against {stock:.2f} s, ratio {ours / stock:.2f}"
        print(f"{name}, {lp.matrix.nnz} nonzeros: {times}")
    print(f"HiGHS alone: {seconds(Highs().solve, lp, Settings()):.2f} s", flush=True)


def growth(nonzeros, runs):
    for shape in chain, arrow, blocks:
        lp = in_mixed_units(shape(nonzeros))
        for scaling in map(parse_scaling, ("auto", 16, 8)):
            taken = min(seconds(choose_factors, lp, scaling) for _ in range(runs))
            tracemalloc.start()
            choose_factors(lp, scaling)
            peak = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            print(
                f"{shape.__name__}, {nonzeros}, {scaling}: {taken:.2f} s, {peak:.0f} MB", flush=True
            )


def peak_megabytes(route, nonzeros):
    import resource  # Not on Windows.

    route(pyomo_model(chain(nonzeros)))
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def memory(nonzeros, runs):
    for route in our_pyomo, stock_pyomo:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            print(
                f"{route.__name__}: {pool.submit(peak_megabytes, route, nonzeros).result():.0f} MB"
            )


if __name__ == "__main__":
    warnings.simplefilter("error", scaleplug.UnverifiedWarning)
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("benchmark", choices=("races", "growth", "memory"))
    parser.add_argument("--nonzeros", nargs="+", type=int, default=[200_000])
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    for size in arguments.nonzeros:
        globals()[arguments.benchmark](size, arguments.runs)
