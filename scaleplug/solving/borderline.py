"""Answers that are proven, yet may not be to the question that the modeller meant to ask."""

from dataclasses import replace

import numpy as np

from scaleplug.arrays import magnitudes
from scaleplug.checking.certificates import check_infeasible, conflict
from scaleplug.checking.optimality import check_optimum
from scaleplug.checking.verdict import Verdict
from scaleplug.problem import INFINITY, Problem
from scaleplug.scaling.choose import Chosen, choose_factors
from scaleplug.scaling.entries import node_sides
from scaleplug.scaling.flags import Scaling
from scaleplug.solution import Status
from scaleplug.solving.context import Context
from scaleplug.solving.lp import Outcome

# Data with seven or eight digits can be this far from feasible, as a share and as written.
ROUNDED_DATA = 1e-6
# A side this near to the largest finite one belongs to the same series of numbers.
SAME_SERIES = 1e4


def forgive_rounded_data(context: Context, outcome: Outcome) -> Outcome:
    """Rounded data can leave an LP infeasible by a hair, which the plain solver lets pass.

    Its answer is then of more use than the proof, though it cannot be called verified.
    """
    problem, proof = context.problem, outcome.verdict.solution
    lenient = replace(context.reference, tolerance=ROUNDED_DATA)
    if not (context.planner.may_change_model and outcome.verdict.passed):
        return outcome
    if proof.dual_ray is None or check_infeasible(problem, proof, lenient).passed:
        return outcome
    factors = choose_factors(problem, Scaling.NONE, context.planner.pins).factors
    near = check_optimum(problem, context.runner.solve("use no scaling", problem, factors), lenient)
    if not near.passed or near.solution.status != Status.OPTIMAL:
        return outcome
    activity = problem.matrix @ near.solution.values
    if np.maximum(problem.row_lower - activity, activity - problem.row_upper).max() > ROUNDED_DATA:
        return outcome
    culprits = ", ".join(conflict(problem, proof.dual_ray, context.reference)[:5])
    fault = f"the model is infeasible by a hair ({culprits}); check_tolerance=1e-6 accepts that"
    return Outcome(Verdict(near.solution, (fault,)), Chosen(factors, "auto, 0 (NONE)"))


def doubt_unused_sides(written: Problem, problem: Problem, outcome: Outcome) -> Outcome:
    """A side past `infinity` means "none". But if it looks like data and matters, say so."""
    solution, m = outcome.verdict.solution, problem.shape[0]
    is_ray = solution.primal_ray is not None and solution.status == Status.UNBOUNDED
    vector = solution.primal_ray if is_ray else solution.values
    if vector is None:
        return outcome
    for given, used, sign in zip(node_sides(written), node_sides(problem), (-1, 1), strict=True):
        dropped = np.isinf(used) & np.isfinite(given) & (abs(given) != INFINITY)
        if not dropped.any():
            continue
        dropped &= abs(given) <= SAME_SERIES * magnitudes(*node_sides(problem)).max(initial=0)
        levels = sign * np.concatenate([problem.matrix @ vector, vector])
        for node in np.flatnonzero(dropped & (levels > (0 if is_ray else abs(given))))[:1]:
            name = problem.row_names[node] if node < m else problem.variable_names[node - m]
            fault = (
                f"the answer passes the bound {given[node]:g} of {name!r}, which was taken for "
                "none; raise `infinity` if it is meant as a number"
            )
            verdict = replace(outcome.verdict, faults=(*outcome.verdict.faults, fault))
            return replace(outcome, verdict=verdict)
    return outcome
