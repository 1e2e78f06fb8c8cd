"""Certificates from auxiliary LPs, for when the solver gives none or a false one."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats
from scaleplug.checking.certificates import check_infeasible, check_unbounded, descent_ray
from scaleplug.checking.optimality import check_optimum
from scaleplug.checking.verdict import Verdict
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors
from scaleplug.solution import LIMITS, Solution, Status
from scaleplug.solving.attempts.refine import refine
from scaleplug.solving.task import Task


def certify(task: Task, given: Problem, factors: Factors) -> Verdict | None:
    """Prove the problem infeasible or unbounded, by way of `given`, the solver's version of it."""
    problem, tolerances = task.problem, task.tolerances
    nearest = _least_violation(task, given, factors)
    verdict = check_infeasible(problem, nearest, tolerances)
    if verdict.passed:
        return verdict
    if nearest.values is None:
        return None
    ray = find_ray(task, factors)
    verdict = check_unbounded(problem, replace(nearest, primal_ray=ray), tolerances)
    return verdict if verdict.passed else None


def find_ray(task: Task, factors: Factors) -> Floats | None:
    """The steepest direction, within a unit box, that no row or bound stops."""
    cone = ray_cone(factors.scale(task.problem))
    if not (((cone.cost > 0) & (cone.lower < 0)) | ((cone.cost < 0) & (cone.upper > 0))).any():
        return None
    boxed = replace(cone, lower=cone.lower.clip(-1), upper=cone.upper.clip(max=1))
    found = _optimum(task, "seek a ray", boxed)
    if found.values is None:
        return None
    return descent_ray(task.problem, found.values / factors.variables, task.tolerances)


def ray_cone(problem: Problem) -> Problem:
    """The LP of the directions that no row or bound stops, and in which nothing curves."""
    matrix, (lower, upper) = problem.matrix, _cone(problem.lower, problem.upper)
    row_lower, row_upper = _cone(problem.row_lower, problem.row_upper)
    if problem.hessian is not None:
        flat = np.zeros(lower.size)
        matrix = sp.vstack([matrix, problem.hessian])
        row_lower, row_upper = np.append(row_lower, flat), np.append(row_upper, flat)
    cost = np.where(lower < upper, problem.cost, 0)
    return Problem.linear(matrix, cost, (row_lower, row_upper), (lower, upper))


def _cone(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    return np.where(np.isinf(lower), lower, 0), np.where(np.isinf(upper), upper, 0)


def _least_violation(task: Task, problem: Problem, factors: Factors) -> Solution:
    """The duals are a ray, or else the values are feasible."""
    found = _optimum(task, "seek a feasible point", with_violations(factors.scale(problem)))
    values = None if found.values is None else found.values[: problem.shape[1]]
    return factors.unscale(Solution(Status.INFEASIBLE, values, dual_ray=found.duals))


def with_violations(problem: Problem) -> Problem:
    """The LP in which the rows give way, and the sum of their misses is the objective."""
    m, n = problem.shape
    short, over = np.isfinite(problem.row_lower), np.isfinite(problem.row_upper)
    unit = sp.eye_array(m, format="csc")
    extra = short.sum() + over.sum()
    return Problem.linear(
        sp.hstack([problem.matrix, unit[:, np.flatnonzero(short)], -unit[:, np.flatnonzero(over)]]),
        np.append(np.zeros(n), np.ones(extra)),
        (problem.row_lower, problem.row_upper),
        (np.pad(problem.lower, (0, extra)), np.append(problem.upper, np.full(extra, np.inf))),
    )


def _optimum(task: Task, step: str, auxiliary: Problem) -> Solution:
    """These problems are scaled already, and have an optimum by construction."""
    ones = Factors.ones(auxiliary)
    solution = task.runner.solve(step, auxiliary, ones)
    if solution.status not in (Status.OPTIMAL, *LIMITS):
        solution = task.runner.solve(step, auxiliary, ones, careful=True)
    strict = task.about(auxiliary, tolerance=1e-12)
    return refine(strict, ones, check_optimum(auxiliary, solution, strict.tolerances)).solution
