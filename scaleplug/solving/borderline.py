"""Answers that are proven, yet may not be to the question that the modeller meant to ask."""

from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats, Mask
from scaleplug.checking.certificates import check_infeasible, conflict
from scaleplug.checking.optimality import check_optimum
from scaleplug.checking.verdict import Verdict
from scaleplug.problem import Problem
from scaleplug.scaling.choose import natural_fit
from scaleplug.scaling.entries import Anchors, Entries, node_sides
from scaleplug.solution import Status
from scaleplug.solving.context import Context
from scaleplug.solving.lp import Outcome

# Data with seven or eight digits can be this far from feasible, as a share and as written.
ROUNDED_DATA = 1e-6
# Up to this many natural sizes, a side is data and does not stand for "none".
IN_KEEPING = 1e8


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
    chosen = context.planner.unscaled(problem)
    near = check_optimum(
        problem, context.runner.solve("use no scaling", problem, chosen.factors), lenient
    )
    if not near.passed or near.solution.status != Status.OPTIMAL:
        return outcome
    activity = problem.matrix @ near.solution.values
    if np.maximum(problem.row_lower - activity, activity - problem.row_upper).max() > ROUNDED_DATA:
        return outcome
    culprits = ", ".join(conflict(problem, proof.dual_ray, context.reference)[:5])
    fault = f"the model is infeasible by a hair ({culprits}); check_tolerance=1e-6 accepts that"
    return Outcome(Verdict(near.solution, (fault,)), chosen)


def doubt_unused_sides(written: Problem, problem: Problem, outcome: Outcome) -> Outcome:
    """A side past `infinity` means "none". But if it looks like data and matters, say so."""
    solution, m = outcome.verdict.solution, problem.shape[0]
    is_ray = solution.status == Status.UNBOUNDED
    vector = solution.primal_ray if is_ray else solution.values
    if vector is None:
        return outcome
    for given, used, sign in zip(node_sides(written), node_sides(problem), (-1, 1), strict=True):
        passed = np.isinf(used) & np.isfinite(given)
        if passed.any():
            levels = sign * np.concatenate([problem.matrix @ vector, vector])
            passed &= levels > (0 if is_ray else abs(given))
        if not passed.any():
            continue
        for node in np.flatnonzero(passed & _in_keeping(written, problem, given))[:1]:
            name = problem.row_names[node] if node < m else problem.variable_names[node - m]
            fault = (
                f"the answer passes the bound {given[node]:g} of {name!r}, which was taken for "
                "none; raise `infinity` if it is meant as a number"
            )
            verdict = replace(outcome.verdict, faults=(*outcome.verdict.faults, fault))
            return replace(outcome, verdict=verdict)
    return outcome


def _in_keeping(written: Problem, problem: Problem, sides: Floats) -> Mask:
    """Which sides are of a size with the finite ones of their block, once units are taken out."""
    fitted = natural_fit(written)
    count, block = Entries.of(written).blocks()
    sized = np.bincount(block[Anchors.of(*node_sides(problem)).node], minlength=count) > 0
    natural = np.concatenate([fitted.row_sizes, fitted.variable_sizes])
    return sized[block] & (abs(sides) < IN_KEEPING * natural)
