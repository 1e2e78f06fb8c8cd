"""Rounded data can leave a model infeasible by a hair, which the plain solvers let pass.

Their answer is then of more use than the proof, though it cannot be called verified.
"""

from dataclasses import replace

import numpy as np

from scaleplug.checking.certificates import check_infeasible, plain_contradictions
from scaleplug.checking.discrete import fixed_lp
from scaleplug.checking.optimality import check_optimum, check_point
from scaleplug.checking.tolerances import Tolerances
from scaleplug.checking.verdict import Verdict
from scaleplug.problem import Problem
from scaleplug.solution import Status
from scaleplug.solving.causes import conflict_names, limits_in
from scaleplug.solving.lp import solve_lp
from scaleplug.solving.mip.claim import judged_claim
from scaleplug.solving.steps import no_factors
from scaleplug.solving.task import Outcome, Task

# Data with seven or eight digits can be this far from feasible, as a share and as written.
HAIR = 1e-6
# A hair in one row is none if a large coefficient makes it more than this in another.
VISIBLE_MISS = 1e-3


def near_optimum(task: Task, verdict: Verdict) -> Outcome | None:
    """In place of "infeasible": the best point that misses by no more than a hair, if any."""
    problem, proof = task.problem, verdict.solution
    lenient = Tolerances.of(task.survey, HAIR)
    if proof.status != Status.INFEASIBLE or not task.may_change_model:
        return None
    solid = Tolerances.of(task.survey, 10 * HAIR)  # A certificate must clear a tenth of this.
    if proof.dual_ray is not None and check_infeasible(problem.relaxed(), proof, solid).passed:
        return None
    given = _without_near_contradictions(task)
    crossed = (given.sides != problem.sides).any(axis=0)
    if plain_contradictions(given):
        return None

    factors = no_factors(task)
    found = task.runner.solve(
        "allow for rounded data",
        given,
        factors,
        careful=True,
        careful_tolerance=HAIR,
        integer_tolerance=HAIR,
    )
    if found.status != Status.OPTIMAL or found.values is None:
        return None
    near = check_point(fixed_lp(given, found.values, lenient), found, lenient)
    values = near.solution.values
    if not near.passed or values is None or given.row_excess(values).max(initial=0) > HAIR:
        return None
    if task.tolerances.relative >= HAIR and not crossed.any():
        if problem.discrete.any():
            return judged_claim(task, factors, near.solution), factors
        return check_optimum(problem, found, task.tolerances), factors

    culprits = [problem.node_name(node) for node in np.flatnonzero(crossed).tolist()]
    advice = ""
    if not culprits:
        fixed = task.about(fixed_lp(problem, values, task.tolerances))
        if (ray := proof.dual_ray) is None:
            ray = solve_lp(fixed, "fix the integers")[0].solution.dual_ray
        if ray is not None:
            # The miss in the units of each row of the conflict.
            if (abs(ray) @ given.row_excess(values) > VISIBLE_MISS * abs(ray[ray != 0])).any():
                return None
            culprits += conflict_names(limits_in(fixed.problem, ray, task.tolerances))
        advice = "; check_tolerance=1e-6 accepts that"
    missed = [problem.row_names[i] for i in np.flatnonzero(given.row_excess(values)).tolist()]
    fault = f"the model is infeasible by a hair ({', '.join((culprits or missed)[:5])}){advice}"
    return Verdict(replace(near.solution, bound=None), (fault,)), factors


def _without_near_contradictions(task: Task) -> Problem:
    """Sides that cross by a hair meet, and rows of constants that miss by one hold."""
    problem = task.problem
    sides = problem.sides
    lower, upper = sides
    crossed = (lower > upper) & (lower - upper <= HAIR * np.minimum(abs(upper), 1))
    is_constant = problem.constant_nodes
    hair = HAIR * min(float(np.median(task.survey.sizes)), 1)
    missed = is_constant & np.stack([lower > 0, upper < 0]) & (abs(sides) <= hair)
    return problem.with_sides(np.where(missed, 0, np.where(crossed, upper, sides)))
