"""MIPs with over 5,000 Ms: scaleplug on the lazy form, beside the plain solver on the tight one.

PYTHONPATH=tests python tests/benchmarks/practice/large.py --solver cbc --size 10
"""

import argparse
import os
import time
from functools import partial

import numpy as np
import pulp
import pyomo.environ as pyo
from models import as_pulp, as_pyomo
from writer import Linear, family, make, previous

import scaleplug
from scaleplug.backends.cbc.program import find_cbc


def total(*parts):
    """The sum of many terms, in time that is linear in their number."""
    terms = {}
    for each in np.concatenate([np.ravel(part) for part in parts]):
        for j, a in each.terms.items():
            terms[j] = terms.get(j, 0.0) + a
    return Linear(terms)


def home_stores(size, rng, w):
    """Batteries over a day in quarter hours. Only their capacity limits what they take or give."""
    shape, kwh = (30 * size, 96), w.unit(1e3)
    room = rng.uniform(4, 12, (shape[0], 1)) * kwh
    price = 50 + 35 * np.sin(np.arange(96) / 8) + rng.normal(0, 8, shape)
    (taken, given), is_taking = w.var((2, *shape), kwh), w.binary(shape)
    level = w.var(shape, kwh, upper=room)
    w.equal(level, previous(level) + 0.95 * taken - (1 / 0.95) * given, kwh)
    w.at_most(taken, w.pick(room / 0.95, w.big(13 * kwh)) * is_taking, kwh)
    w.at_most(given, w.pick(room * 0.95, w.big(13 * kwh)) * (1 - is_taking), kwh)
    w.minimize(total(price / kwh * taken, -price / kwh * given))


def minimum_orders(size, rng, w):
    """Parts from 40 suppliers, in grams. Each order has a fee and a least quantity."""
    shape, kg = (150 * size, 40), w.unit(1e3)
    need = rng.uniform(50, 400, (shape[0], 1)) * kg
    bought, is_ordered = w.var(shape, kg), w.binary(shape)
    w.equal(bought.sum(1), need[:, 0], kg)
    w.at_most(bought, w.pick(need, w.big(400 * kg)) * is_ordered, kg)
    w.at_least(bought, rng.uniform(10, 120, shape) * kg * is_ordered, kg)
    for column in bought.T[:5]:
        w.at_most(total(column), 0.02 * need.sum(), kg)
    w.minimize(
        total(rng.uniform(2, 9, shape) / kg * bought, rng.uniform(20, 90, shape) * is_ordered)
    )


def berth_queue(size, rng, w):
    """Ships at one berth, in seconds, with an order for every pair. Each waits at most a day."""
    ships, hour = round(75 * size**0.5), w.unit(3600)
    arrives, stays = np.cumsum(rng.uniform(1, 11, ships)) * hour, rng.uniform(2, 6, ships) * hour
    start = w.var(ships, hour, arrives, arrives + 24 * hour)
    i, j = np.triu_indices(ships, 1)
    is_first, big = w.binary(i.size), w.big(arrives[-1] + 30 * hour)
    w.at_most(start[i] + stays[i], start[j] + big * (1 - is_first), hour)
    w.at_most(start[j] + stays[j], start[i] + big * is_first, hour)
    weights = rng.uniform(1, 5, ships) / hour
    w.minimize(total(weights * start) - weights @ arrives)


def timed(lp, solver, ours):
    """The objective, CPU seconds from the built model on, and those of them outside any solver."""
    model = as_pyomo(lp) if solver == "highs" else as_pulp(lp)[0]
    before, inside = time.process_time() + sum(os.times()[2:4]), None
    if ours:
        result = scaleplug.solve(model, solver, time_limit=300)
        objective, inside = result.objective if result.verified else np.nan, result.attempts
    elif solver == "highs":
        pyo.SolverFactory("highs").solve(model, timelimit=300)
        objective = pyo.value(model.goal)
    else:
        model.solve(pulp.COIN_CMD(msg=False, path=find_cbc(None), timeLimit=300))
        objective = model.objective.value()
    seconds = time.process_time() + sum(os.times()[2:4]) - before
    return objective, seconds, seconds - sum(attempt.seconds for attempt in inside or ())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--solver", default="highs", choices=("highs", "cbc"))
    parser.add_argument("--size", type=int, default=1, help="times the usual number of Ms")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    print("| Family | Ms | Right | Expert | scaleplug | Outside the solver |\n" + "|---" * 6 + "|")
    for describe in home_stores, minimum_orders, berth_queue:
        sized = partial(describe, arguments.size)
        sized.__name__ = name = describe.__name__
        family(sized)
        case = make(name, arguments.seed)
        best, expert, _ = timed(case.sensible, arguments.solver, ours=False)
        found, ours, own = timed(case.written, arguments.solver, ours=True)
        is_right = abs(found / case.objective - best) <= 2e-4 * abs(best)
        count = np.count_nonzero(abs(case.written.matrix[:, case.written.integer].data) >= 1e6)
        print(f"| {name} | {count} | {is_right} | {expert:.1f} s | {ours:.1f} s | {own:.1f} s |")
