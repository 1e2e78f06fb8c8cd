"""Plain HiGHS calls a wrong answer optimal, and one changed word puts it right."""

import pyomo.environ as pyo

import scaleplug  # noqa: F401

CAP = 0.00024  # grams of dioxin


def power_mix():
    model = pyo.ConcreteModel()
    model.waste = pyo.Var(bounds=(0, 900_000))
    model.coal = pyo.Var(bounds=(0, 900_000))
    model.gas = pyo.Var(bounds=(0, None))
    model.demand = pyo.Constraint(expr=model.waste + model.coal + model.gas >= 1_000_000)
    model.dioxin = pyo.Constraint(expr=8e-10 * model.waste + 1.5e-10 * model.coal <= CAP)
    model.cost = pyo.Objective(expr=18 * model.waste + 31 * model.coal + 55 * model.gas)
    return model


for name in "highs", "scaleplug":
    model = power_mix()
    status = pyo.SolverFactory(name).solve(model).solver.termination_condition
    share = pyo.value(model.dioxin) / CAP
    print(f"{name:10} {status}: cost {model.cost():,.0f}, dioxin at {share:.0%} of its cap")
