"""The time to explain a roster of 40 people over 28 days with one planted contradiction.

python tests/benchmarks/roster.py
"""

import itertools
import time

import pyomo.environ as pyo

import scaleplug

PEOPLE, DAYS, SHIFTS = range(40), range(28), range(3)
# Four people alone can work the theatre. In one week it needs 14 shifts, and their contracts
# allow 30 hours: 15 shifts in all, but only 12 whole ones.
SPECIALISTS, SHORT_WEEK = range(4), 2


def roster():
    m = pyo.ConcreteModel()
    x = m.works = pyo.Var(PEOPLE, DAYS, SHIFTS, domain=pyo.Binary)

    def hours(_, person, week):
        shifts = itertools.product(DAYS[7 * week : 7 * week + 7], SHIFTS)
        return sum(8 * x[person, *shift] for shift in shifts) <= (
            30 if person in SPECIALISTS else 40
        )

    def theatre(_, day):
        return sum(x[p, day, s] for p in SPECIALISTS for s in SHIFTS) >= 1 + (
            day // 7 == SHORT_WEEK
        )

    m.once = pyo.Constraint(PEOPLE, DAYS, rule=lambda _, p, d: sum(x[p, d, :]) <= 1)
    m.cover = pyo.Constraint(DAYS, SHIFTS, rule=lambda _, d, s: sum(x[:, d, s]) >= 9 - 2 * s)
    m.rest = pyo.Constraint(PEOPLE, DAYS[1:], rule=lambda _, p, d: x[p, d - 1, 2] + x[p, d, 0] <= 1)
    m.hours, m.theatre = (
        pyo.Constraint(PEOPLE, range(4), rule=hours),
        pyo.Constraint(DAYS, rule=theatre),
    )
    m.cost = pyo.Objective(expr=sum((1 + (p * d + s) % 5) * x[p, d, s] for p, d, s in x))
    return m


if __name__ == "__main__":
    model, started = roster(), time.perf_counter()
    explained = str(scaleplug.solve(model))
    print(explained, f"{time.perf_counter() - started:.1f} s", sep="\n")
