"""Right answers and times for a folder of MPS files: plain, beside each mask and auto.

    python tests/benchmarks/answers.py FOLDER --forms published mixed6 --scalings 163 144 auto

The folder's optima.json maps each file's stem to its optimum without the objective's constant, or
to null if it is infeasible. "Plain" gives the arrays to the solver with its default settings.
"""

import argparse
import json
import time
import zlib
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from scaleplug.adapters.model_file import read_model
from scaleplug.arrays import canonical
from scaleplug.backends import make_backend
from scaleplug.backends.protocol import Settings
from scaleplug.explaining.result import numbers_in
from scaleplug.pipeline import solve_problem
from scaleplug.scaling.factors import Factors
from scaleplug.solving.request import Request
from scaleplug.validation import validated

FORMS = ("published", "mixed3", "mixed6", "mixed9", "large", "small", "loose", "residue")
# The solvers' defaults, where our backends would choose otherwise.
PLAIN_OPTIONS = {"highs": {"small_matrix_value": 1e-9}, "cbc": {"preprocess": "sos"}}


def rewrite(problem, form, random):
    """The problem in another form, and the factors that took it there."""
    (m, n), units = problem.shape, Factors.ones(problem)
    if form.startswith("mixed"):
        k = int(form[5:])
        units = Factors(*(10.0 ** random.integers(-k, k + 1, size) for size in (m, n, None)))
    elif form in ("large", "small"):
        size = 1e9 if form == "large" else 1e-9
        units = Factors(np.full(m, size), np.full(n, size))
    elif form == "loose":
        problem = replace(
            problem, lower=problem.lower.clip(-1e12), upper=problem.upper.clip(max=1e12)
        )
    elif form == "residue":
        count = max(problem.matrix.nnz // 100, 1)
        places = random.integers(0, m, count), random.integers(0, n, count)
        noise = sp.csr_array((random.uniform(-5e-17, 5e-17, count), places), (m, n))
        problem = replace(problem, matrix=canonical(problem.matrix + noise))
    units = replace(units, variables=np.where(problem.discrete, 1, units.variables))
    return units.scale(problem), units


def is_right(problem, optimum, status, x):
    if optimum is None or status != "optimal":
        return optimum is None and status == "infeasible"
    x = np.where(problem.integer, x.round(), x)
    activity, terms = problem.matrix @ x, abs(problem.matrix) @ abs(x)
    rows = np.maximum(problem.row_lower - activity, activity - problem.row_upper) / (1 + terms)
    bounds = np.maximum(problem.lower - x, x - problem.upper) / (1 + abs(x))
    error = abs(problem.cost @ x - optimum) / (1 + abs(optimum))
    return max(rows.max(), bounds.max()) <= 1e-6 and error <= (
        2e-4 if problem.integer.any() else 1e-6
    )


def attempt(job):
    """Whether the answer is right, whether it is presented as right, and the seconds taken."""
    path, optimum, form, scaling, arguments = job
    problem = validated(read_model(path))
    random = np.random.default_rng(zlib.crc32(f"{arguments.seed} {path.name} {form}".encode()))
    given, units = rewrite(problem, form, random)
    solver, limit, started = arguments.solver, arguments.time_limit, time.perf_counter()
    if scaling == "plain":
        settings = Settings(time_limit=limit, options=PLAIN_OPTIONS[solver])
        found = make_backend(solver).solve(given.minimizing(), settings)
        status, x = found.status, found.values
        claimed = status in ("optimal", "infeasible", "unbounded")
    else:
        result = solve_problem(given, Request.of(solver=solver, scaling=scaling, time_limit=limit))
        status, x, claimed = result.status, numbers_in(result.values), result.verified
    seconds = time.perf_counter() - started
    return (
        is_right(problem, optimum, status, None if x is None else x / units.variables),
        claimed,
        seconds,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--solver", default="highs", choices=PLAIN_OPTIONS)
    parser.add_argument("--forms", nargs="+", default=FORMS, choices=FORMS)
    parser.add_argument("--scalings", nargs="+", default=["163", "144", "8336", "auto"])
    parser.add_argument("--seed", default="1")
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    optima = json.loads((arguments.folder / "optima.json").read_text())
    paths = {name: next(arguments.folder.glob(f"{name}.mps*")) for name in optima}
    scalings = ["plain", *arguments.scalings]

    print(
        f"Of {len(optima)}: right (wrong but presented as right), geometric mean of time over plain"
    )
    print(f"| form | {' | '.join(scalings)} |\n|{'---|' * (len(scalings) + 1)}")
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for form in arguments.forms:
            jobs = [(paths[n], optima[n], form, s, arguments) for n in optima for s in scalings]
            table = np.array(list(pool.map(attempt, jobs))).reshape(len(optima), -1, 3)
            right, claimed, seconds = table.transpose(2, 0, 1)
            ratios = np.exp(np.log(seconds / seconds[:, :1]).mean(axis=0))
            counts = (right * claimed).sum(axis=0), ((1 - right) * claimed).sum(axis=0), ratios
            cells = ("{:.0f} ({:.0f}), {:.2f}".format(*cell) for cell in zip(*counts, strict=True))
            print(f"| {form} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
