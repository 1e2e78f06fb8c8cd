"""Ask what is wrong with a model, then solve it."""

import pyomo.environ as pyo

import scaleplug

model = pyo.ConcreteModel()
model.x = pyo.Var(domain=pyo.NonNegativeReals)
model.y = pyo.Var(domain=pyo.NonNegativeReals)
model.labour = pyo.Constraint(expr=1e6 * model.x + 0.1 * model.y <= 100)
model.steel = pyo.Constraint(expr=1e7 * model.x + 8 * model.y <= 500)
model.power = pyo.Constraint(expr=1e12 * model.x + 1e6 * model.y <= 5e7)
model.profit = pyo.Objective(expr=1e6 * model.x + 7 * model.y, sense=pyo.maximize)

print(scaleplug.analyze(model), end="\n\n")
print(scaleplug.solve(model, accuracy=True))
