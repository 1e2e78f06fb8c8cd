"""Capacity expansion in watts and euros, with a carbon cap in megatonnes.

The model is solved in these units, plainly and through scaleplug, and then in gigawatts and
millions of euros as a reference. Give a file name to save a picture of the matrix.
"""

import math
import sys

import pyomo.environ as pyo

import scaleplug

# Yearly euros a watt, euros a watt-hour, and megatonnes a watt-hour.
PLANTS = {
    "coal": (0.15, 28e-6, 9e-13),
    "gas": (0.07, 62e-6, 3.7e-13),
    "wind": (0.16, 1e-6, 0),
    "solar": (0.06, 0.5e-6, 0),
}
STEPS = range(48)
HOURS = 8760 / len(STEPS)
CAP = 90


def demand(step):
    return 55e9 + 12e9 * math.sin((step - 8) * math.pi / 12) + 1e8 * step


def availability(plant, step):
    sun = max(round(math.sin((step - 6) * math.pi / 12), 9), 0)
    return {"wind": 0.32 + 0.27 * math.sin(step / 4.3), "solar": 0.6 * sun}.get(plant, 0.9)


def build(watts=1.0, euros=1.0):
    """Power is counted in units of `watts`, and money in units of `euros`."""
    m = pyo.ConcreteModel()
    m.capacity = pyo.Var(list(PLANTS), domain=pyo.NonNegativeReals)
    m.output = pyo.Var(list(PLANTS), STEPS, domain=pyo.NonNegativeReals)
    energy = {p: HOURS * watts * sum(m.output[p, t] for t in STEPS) for p in PLANTS}
    m.balance = pyo.Constraint(
        STEPS, rule=lambda m, t: sum(m.output[p, t] for p in PLANTS) == demand(t) / watts
    )
    m.limit = pyo.Constraint(
        list(PLANTS),
        STEPS,
        rule=lambda m, p, t: m.output[p, t] <= availability(p, t) * m.capacity[p],
    )
    m.carbon = pyo.Constraint(expr=sum(PLANTS[p][2] * energy[p] for p in PLANTS) <= CAP)
    yearly = (a * watts * m.capacity[p] + b * energy[p] for p, (a, b, _) in PLANTS.items())
    m.cost = pyo.Objective(expr=sum(yearly) / euros)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def show(label, solver, watts=1.0, euros=1.0):
    m = build(watts, euros)
    pyo.SolverFactory(solver).solve(m)
    power = sum(m.dual[m.balance[t]] for t in STEPS) * euros / watts / 8760 * 1e6
    carbon = abs(m.dual[m.carbon]) * euros / 1e6
    print(f"{label:22}{pyo.value(m.carbon):6.1f} Mt {power:7.2f} EUR/MWh {carbon:7.2f} EUR/t")


show("plain, in watts", "highs")
show("scaleplug, in watts", "scaleplug")
show("plain, in gigawatts", "highs", 1e9, 1e6)
if len(sys.argv) > 1:
    scaleplug.analyze(build()).plot(sys.argv[1])
