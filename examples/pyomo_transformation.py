"""Scale a Pyomo model for any solver, as a copy or in place."""

import pyomo.environ as pyo

import scaleplug  # noqa: F401

model = pyo.ConcreteModel()
model.gas = pyo.Var(domain=pyo.NonNegativeReals)  # joules
model.oil = pyo.Var(domain=pyo.NonNegativeReals)
model.power = pyo.Constraint(expr=1.5e-13 * model.gas + 1.1e-13 * model.oil >= 42)  # GWh
model.mix = pyo.Constraint(expr=model.gas <= 3 * model.oil)
model.cost = pyo.Objective(expr=3e-9 * model.gas + 5e-9 * model.oil)
model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

scale = pyo.TransformationFactory("scaleplug.scale")

scaled = scale.create_using(model)
pyo.SolverFactory("highs").solve(scaled)
scale.propagate_solution(scaled, model)
print(f"copy:     cost {model.cost():,.0f}, {model.dual[model.power]:,.0f} a GWh")

scale.apply_to(model)
pyo.SolverFactory("highs").solve(model)
scale.revert(model)
print(f"in place: cost {model.cost():,.0f}, {model.dual[model.power]:,.0f} a GWh")
