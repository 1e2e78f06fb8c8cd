"""Making a certificate as small as it can be, so that a person can read it.

The certificates of infeasibility form a polyhedron, and each of its vertices uses an irreducible
set of rows and bounds (Gleeson and Ryan, 1990). So do the rays of an unbounded LP. Simplex finds a
vertex, and the least sum of weights leads it to one with few members.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, Mask, group_sum
from scaleplug.checking.certificates import (
    check_infeasible,
    combination,
    descent_ray,
    relaxation,
)
from scaleplug.checking.optimality import check_optimum
from scaleplug.checking.verdict import Verdict
from scaleplug.problem import Problem
from scaleplug.scaling.flags import AUTO
from scaleplug.solution import Solution, Status
from scaleplug.solving.attempts.certify import ray_cone
from scaleplug.solving.attempts.refine import refine
from scaleplug.solving.task import Task

# From weights to the certificate that they amount to and its members' count; None if it fails.
Judge = Callable[[Floats], tuple[Floats, int] | None]


def reduced(task: Task, verdict: Verdict) -> Verdict:
    """The verdict with a smaller certificate, which has passed the same check."""
    found = verdict.solution
    if not verdict.passed or not task.repair:
        return verdict
    if found.status == Status.INFEASIBLE and found.dual_ray is not None:
        if (ray := _least_conflict(task, found.dual_ray, is_thorough=True)) is not None:
            return replace(verdict, solution=replace(found, dual_ray=ray), is_irreducible=True)
    elif found.status == Status.UNBOUNDED and found.primal_ray is not None:
        ray = _least_ray(task, found.primal_ray)
        return replace(verdict, solution=replace(found, primal_ray=ray))
    return verdict


def irreducible(task: Task, ray: Floats) -> Floats:
    """A part of this certificate of infeasibility that is irreducible, or else all of it."""
    found = _least_conflict(task, ray, is_thorough=False)
    return ray if found is None else found


def _least_conflict(task: Task, ray: Floats, is_thorough: bool) -> Floats | None:
    """Each finite bound gets a weight of its own, and they must add up to `0 >= 1`."""
    problem, factors = relaxation(task.problem), task.factors(AUTO)
    scaled, (m, n) = factors.scale(problem), problem.shape
    given = np.append(ray, -combination(problem, ray)[0])
    is_used = np.stack([given > 0, given < 0])
    # A placeholder would dwarf the other bounds, so it is offered only if the first proof needs it.
    end, index = np.nonzero(np.isfinite(scaled.bounds) & (is_used | ~task.survey.placeholders))
    signs = 1.0 - 2 * end
    normals = sp.vstack([scaled.matrix, sp.eye_array(n)], format="csr")[index].T
    system = sp.vstack([normals, sp.csr_array(scaled.bounds[end, index][None])])
    system = sp.csc_array(system @ sp.diags_array(signs))

    def judge(weights: Floats) -> tuple[Floats, int] | None:
        trial = np.bincount(index, signs * weights, m + n)[:m] * factors.rows
        claim = Solution(Status.INFEASIBLE, dual_ray=trial)
        verdict = check_infeasible(problem, claim, task.tolerances)
        if not verdict.passed or (proof := verdict.solution.dual_ray) is None:
            return None
        members = np.flatnonzero(np.append(proof, combination(problem, proof)[0]))
        # Only within a vertex is a certificate sure to be irreducible.
        return (proof, members.size) if np.isin(members, index[weights > 0]).all() else None

    return _sparsest(task, "reduce the conflict", system, is_used[end, index], judge, is_thorough)


def _least_ray(task: Task, ray: Floats) -> Floats:
    """Each way that a variable can go gets a weight, and together they must gain 1."""
    problem, factors = task.problem.relaxed(), task.factors(AUTO)
    cone = ray_cone(factors.scale(problem))
    way, column = np.nonzero(np.stack([cone.upper > 0, cone.lower < 0]))
    signs, n = 1.0 - 2 * way, ray.size
    table = sp.vstack([cone.matrix, sp.csr_array(-cone.cost[None])], format="csc")
    system = sp.csc_array(table[:, column] @ sp.diags_array(signs))

    def judge(weights: Floats) -> tuple[Floats, int] | None:
        trial = np.bincount(column, signs * weights, n) / factors.variables
        found = descent_ray(problem, trial, task.tolerances)
        return None if found is None else (found, int(np.count_nonzero(found)))

    if np.count_nonzero(ray) == 1 or task.problem.has_choices:
        return ray
    rhs = cone.row_lower, cone.row_upper
    found = _sparsest(task, "reduce the ray", system, ray[column] * signs > 0, judge, True, rhs)
    return ray if found is None or np.count_nonzero(found) > np.count_nonzero(ray) else found


def _sparsest(
    task: Task,
    step: str,
    system: sp.csc_array,
    is_used: Mask,
    judge: Judge,
    is_thorough: bool,
    rhs: tuple[Floats | float, Floats | float] = (0.0, 0.0),
) -> Floats | None:
    """Of the weights that keep all rows of `system` within `bounds` and make the last one 1.

    The columns of the certificate in hand come first, which is quick. A thorough search then
    offers all, in case a smaller set lies elsewhere.
    """
    count = system.shape[1]
    lower, upper = (np.append(np.broadcast_to(side, system.shape[0] - 1), 1) for side in rhs)
    found = []
    for columns in (np.flatnonzero(is_used), np.arange(count))[: 1 + is_thorough]:
        bounds = np.zeros(columns.size), np.full(columns.size, np.inf)
        lp = Problem.linear(system[:, columns], np.ones(columns.size), (lower, upper), bounds)
        if (weights := _vertex(task, step, lp)) is not None:
            found.append(judge(group_sum(columns, weights, count)))
    return min(filter(None, found), key=lambda each: each[1], default=(None, 0))[0]


def _vertex(task: Task, step: str, lp: Problem) -> Floats | None:
    """With an exact zero for each weight outside the basis."""
    if not lp.matrix.nnz:
        return None
    strict = replace(task, pins=None, scaling=AUTO).about(lp, tolerance=1e-12)
    factors = strict.factors()
    found = task.runner.solve(step, lp, factors, careful=True)
    if found.status != Status.OPTIMAL:
        return None
    found = refine(strict, factors, check_optimum(lp, found, strict.tolerances)).solution
    if found.values is None or found.basic is None:
        return None
    return found.values * found.basic[: lp.shape[1]]
