"""Ipopt on nonlinear models, as written and after the transformation.

python tests/benchmarks/nonlinear.py [--repeats N]

Each model is solved in its own units, and then with its variables and rows in other ones. A solve
succeeds if Ipopt says so and the objective is within 1e-4 of the one in the model's own units.
"""

import argparse
import logging
import re
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
from pyomo.environ import cos, exp, log, sin, sqrt

import scaleplug  # noqa: F401

MODELS = {}


def model(start, bounds=(None, None)):
    """The function gets the variables, and returns the objective and the rows that are >= 0.

    A third item has those that are = 0.
    """

    def register(terms):
        each = bounds if isinstance(bounds, list) else [bounds] * len(start)
        MODELS[terms.__name__] = start, each, terms

    return register


@model([1, 5, 5, 1], (1, 5))
def hock_schittkowski_71(a, b, c, d):
    return a * d * (a + b + c) + c, [a * b * c * d - 25], [a**2 + b**2 + c**2 + d**2 - 40]


@model([-1.2, 1])
def rosenbrock(x, y):
    return 1 + (1 - x) ** 2 + 100 * (y - x**2) ** 2, [9 - x**4 - y**2]


@model([1e5, 1e5], (1, None))
def production(capital, labour):
    return 0.1 * capital + 25 * labour, [30 * capital**0.4 * labour**0.6 - 7e7]


@model([0.05, 0.1], (1e-3, 1))
def tin_can(radius, height):
    return 6.28 * radius * (radius + height), [], [3.14 * radius**2 * height - 3.3e-4]


@model([350, 100, 0.5], [(300, 450), (1, 5e3), (0, 0.99)])
def reactor(kelvin, seconds, share):
    rate = 4e8 * exp(-8500 / kelvin)
    balance = rate * seconds * (1 - share) - share
    return 0.02 * seconds + 0.3 * (kelvin - 300), [share - 0.9], [balance]


@model([3e5, 1e6], (1e5, 5e6))
def compressors(first, second):
    ratios = first / 1e5, second / first, 5e6 / second
    return 3e5 * sum(ratio**0.286 - 1 for ratio in ratios), [second - first]


@model([0.3, 2e5], [(0.02, 2), (1e3, 1e7)])
def pipeline(diameter, pascals):
    return 9e5 * diameter**1.5 + 0.4 * pascals, [], [pascals * diameter**5 - 320]


@model([0.2, 0.3, 0.5], (1e-9, 1))
def mixture(*shares):
    energy = sum(x * (c + log(x)) for x, c in zip(shares, (-2, -1, -4), strict=True))
    return energy, [], [sum(shares) - 1]


@model([0.1, 0.2], [(1e-3, 0.5), (1e-3, 1)])
def beam(width, depth):
    stress, sag = 6 * 8e4 / (width * depth**2), 4e4 * 64 / (2e11 * width * depth**3)
    return 7850 * 4 * width * depth, [2.5e8 - stress, 0.01 - sag, 4 * width - depth]


@model([500, 2000, 100], (1, None))
def order_sizes(*lots):
    cost = sum(d / q + h * q for d, h, q in zip((4e5, 9e6, 2e4), (1, 0.2, 7), lots, strict=True))
    return cost, [5000 - sum(lots)]


@model([0.1, 0.1, 1e8], [(-1, 1), (-1, 1), (0, 5e8)])
def power_lines(near, far, watts):
    first, second = 4e8 * sin(near), 3e8 * sin(far - near)
    return 4e-5 * watts + 2e4 * (1 - cos(far)), [], [watts - first, second - 0.4 * first - 2e7]


@model([1e-3, 1e-3], (0, 1))
def radio_power(first, second):
    rate = 2e7 * (log(1 + 3e3 * first) + log(1 + 8e2 * second))
    return first + second, [rate - 9e7]


@model([1, 0.5], [(0, 10), (0, 5)])
def decay_fit(height, rate):
    points = (0, 4.1), (1, 2.4), (2, 1.6), (4, 0.5)
    return sum((height * exp(-rate * t) - y) ** 2 for t, y in points), [height - 1]


@model([1e3, 1e3])
def depot(x, y):
    towns = (0, 0), (4e4, 1e4), (1e4, 6e4)
    return sum(sqrt((x - a) ** 2 + (y - b) ** 2 + 1) for a, b in towns), [x - 2 * y]


@model([0, 0], (-50, 50))
def growth(x, y):
    return x + 2 * y, [exp(x) + 3 * exp(y / 2) - 1e9, y - 1]


def built(name, units, has_start=True):
    """`units` has a factor for each variable, then for the objective and the rows."""
    start, bounds, terms = MODELS[name]
    made, n = pyo.ConcreteModel(), len(start)
    made.x = pyo.Var(
        range(n),
        bounds=lambda _, j: tuple(None if end is None else end * units[j] for end in bounds[j]),
        initialize=lambda _, j: start[j] * units[j] if has_start else None,
    )
    goal, at_least, *equal = terms(*(made.x[j] / units[j] for j in range(n)))
    made.goal, made.rows = pyo.Objective(expr=units[n] * goal), pyo.ConstraintList()
    factors = iter(units[n + 1 :])
    for row in at_least:
        made.rows.add(next(factors) * row >= 0)
    for row in equal[0] if equal else ():
        made.rows.add(next(factors) * row == 0)
    return made


def solved(made, is_scaled):
    """The objective, or None if Ipopt claims no optimum; and the iterations."""
    scale = pyo.TransformationFactory("scaleplug.scale")
    if is_scaled:
        scale.apply_to(made)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log")
        results = pyo.SolverFactory("ipopt").solve(made, load_solutions=False, logfile=str(path))
        counted = re.search(r"Number of Iterations\.+: (\d+)", path.read_text())
    if not pyo.check_optimal_termination(results):
        return None, 0
    made.solutions.load_from(results)
    if is_scaled:
        scale.revert(made)
    return made.goal(), int(counted[1])


def race(name, decades, has_start, seed):
    """For the plain and the scaled solve: the iterations, or None if it fails."""
    count = len(MODELS[name][0])
    best = solved(built(name, [1.0] * 12), False)[0]
    units = (10.0 ** np.random.default_rng(seed).integers(-decades, decades + 1, 12)).tolist()
    outcomes = (solved(built(name, units, has_start), is_scaled) for is_scaled in (False, True))
    return [
        steps if found is not None and abs(found / units[count] / best - 1) < 1e-4 else None
        for found, steps in outcomes
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=4, help="sets of random units")
    repeats = parser.parse_args().repeats
    logging.disable(logging.ERROR)
    warnings.simplefilter("ignore")
    print("| Units | Starts | Solves | Plain: right | Scaled: right | Iterations of each |")
    for decades, has_start in (0, True), (0, False), (3, True), (6, True), (3, False):
        seeds = range(repeats if decades else 1)
        races = {(n, s): race(n, decades, has_start, s) for n in MODELS for s in seeds}
        plain, scaled = (sum(each[k] is not None for each in races.values()) for k in (0, 1))
        steps = np.sum([each for each in races.values() if None not in each], axis=0)
        units = f"up to 1e{decades}" if decades else "their own"
        print("", units, has_start, len(races), plain, scaled, f"{steps} |", sep=" | ")
        if lost := [key for key, (was, now) in races.items() if now is None and was is not None]:
            print("  lost:", *lost)


if __name__ == "__main__":
    main()
