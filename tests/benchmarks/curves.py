"""A dispatch with 500 piecewise curves: Pyomo's sets, beside its binary forms on plain HiGHS.

python tests/benchmarks/curves.py --seeds 3
"""

import argparse
import time

import numpy as np
import pyomo.environ as pyo

import scaleplug

UNITS, HOURS, POINTS = 20, 25, 20
# The logarithmic forms need 2^k + 1 points.
BINARY_FORMS = "INC", "MC", "DCC", "CC"


def dispatch(seed, form):
    """Each unit's cost rises with its output, with ripples from its valves."""
    random, m = np.random.default_rng(seed), pyo.ConcreteModel()
    most = random.uniform(100, 500, UNITS)
    outputs = np.linspace(0, most, POINTS).T
    slopes = random.uniform(20, 60, (UNITS, 1)) * np.linspace(0.8, 1.3, POINTS)
    slopes *= random.uniform(0.8, 1.2, slopes.shape)
    costs = np.cumsum(slopes * np.diff(outputs, prepend=0), axis=1)
    load = most.sum() * (0.55 + 0.25 * np.sin(np.arange(HOURS) / 4))
    m.slots = pyo.Set(initialize=list(np.ndindex(UNITS, HOURS)))
    m.power, m.fuel = pyo.Var(m.slots, bounds=lambda _, u, t: (0, most[u])), pyo.Var(m.slots)
    m.curve = pyo.Piecewise(
        m.slots,
        m.fuel,
        m.power,
        pw_pts={slot: outputs[slot[0]].tolist() for slot in m.slots},
        f_rule={slot: costs[slot[0]].tolist() for slot in m.slots},
        pw_constr_type="EQ",
        pw_repn=form,
    )
    m.demand = pyo.Constraint(range(HOURS), rule=lambda m, t: sum(m.power[:, t]) == load[t])
    m.cost = pyo.Objective(expr=sum(m.fuel.values()))
    return m


def timed(seed, form, limit):
    model, started = dispatch(seed, form), time.perf_counter()
    if form == "SOS2":
        result = scaleplug.solve(model, time_limit=limit)
        is_solved = result.verified
    else:
        results = pyo.SolverFactory("highs").solve(model, timelimit=limit, load_solutions=False)
        if is_solved := pyo.check_optimal_termination(results):
            model.solutions.load_from(results)
    seconds = time.perf_counter() - started
    return f"{seconds:.1f} s ({model.cost():.0f})" if is_solved else f"over {limit} s"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seeds", type=int, default=3, help="how many")
    parser.add_argument("--time-limit", type=int, default=30)
    arguments = parser.parse_args()
    print(f"| Seed | scaleplug | {' | '.join(BINARY_FORMS)} |\n" + "|---" * 6 + "|")
    for seed in range(arguments.seeds):
        cells = (timed(seed, form, arguments.time_limit) for form in ("SOS2", *BINARY_FORMS))
        print(f"| {seed} | {' | '.join(cells)} |", flush=True)
