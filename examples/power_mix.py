"""An ordinary Pyomo program that gets a wrong answer. Try it under `scaleplug run --check`."""

import pyomo.environ as pyo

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


def solved_by(solver):
    model = power_mix()
    status = pyo.SolverFactory(solver).solve(model).solver.termination_condition
    share = pyo.value(model.dioxin) / CAP
    return f"{status}: cost {model.cost():,.0f}, dioxin at {share:.0%} of its cap"


if __name__ == "__main__":
    print(solved_by("appsi_highs"))
