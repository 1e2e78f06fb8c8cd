"""A PuLP model whose big M lets a fixed charge slip, solved through scaleplug."""

import pulp

import scaleplug

problem = pulp.LpProblem("plants")
plants = {"north": (700, 2), "south": (450, 5)}  # fixed charge, cost a tonne
made = {name: problem.add_variable(f"made_{name}", 0) for name in plants}
opened = {name: problem.add_variable(f"open_{name}", cat="Binary") for name in plants}
problem += pulp.lpSum(charge * opened[p] + cost * made[p] for p, (charge, cost) in plants.items())
problem += pulp.lpSum(made.values()) >= 30, "demand"
for name in plants:
    problem += made[name] <= 1e16 * opened[name], f"link_{name}"

solver = scaleplug.ScaledSolver("highs")
problem.solve(solver)
print(solver.result)
