"""The checks of "infeasible" and "unbounded"."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, Mask
from scaleplug.checking.optimality import check_point
from scaleplug.checking.tolerances import FINE, TOLERANCE, Tolerances
from scaleplug.checking.verdict import Verdict, failed
from scaleplug.precision import PLAIN_TOLERANCE
from scaleplug.problem import Problem, once_per_problem
from scaleplug.solution import Solution, Status

# A ray is followed without end, so its sums must cancel far better than a point's.
CANCELLED = 1e-11
CROSSED = "{} has lower bound {:.17g} above upper bound {:.17g}"


def check_infeasible(problem: Problem, solution: Solution, tolerances: Tolerances) -> Verdict:
    """Whether the rows, weighted by the dual ray, demand more than the bounds allow (Farkas)."""
    if solution.dual_ray is None:
        return failed(solution, "there is no certificate of infeasibility")
    rhs = np.where(solution.dual_ray > 0, problem.row_lower, problem.row_upper)
    ray = np.where(np.isfinite(rhs), solution.dual_ray, 0.0)
    combined, bounds = combination(problem, ray)
    demanded = ray[ray != 0] * rhs[ray != 0]
    allowed = combined[combined != 0] * bounds[combined != 0]
    size = abs(demanded).sum() + abs(allowed).sum()
    # Any smaller contradiction is one that the check of a point would let pass.
    least = tolerances.relative * size
    if tolerances.relative <= TOLERANCE:
        least = min(least, max(FINE * size, PLAIN_TOLERANCE * abs(ray).sum()))
    if demanded.sum() - allowed.sum() > 0.1 * least:
        return Verdict(Solution(Status.INFEASIBLE, dual_ray=ray, message=solution.message))
    return failed(solution, "the certificate of infeasibility does not hold")


def check_unbounded(problem: Problem, solution: Solution, tolerances: Tolerances) -> Verdict:
    """Whether the values are feasible, and the objective falls along a ray that stays so."""
    if solution.primal_ray is None:
        return failed(solution, "there is no certificate of unboundedness")
    point = check_point(problem, solution, tolerances)
    if not point.passed:
        return replace(point, badness=np.inf, miss=np.inf)
    ray = descent_ray(problem, solution.primal_ray, tolerances)
    if ray is None:
        return failed(solution, "the certificate of unboundedness does not hold")
    return Verdict(Solution(Status.UNBOUNDED, point.solution.values, primal_ray=ray))


def descent_ray(problem: Problem, direction: Floats, tolerances: Tolerances) -> Floats | None:
    """The direction less what a bound stops, if it leaves no row and lowers the objective."""
    blocked = np.isfinite(np.where(direction > 0, problem.upper, problem.lower))
    ray = np.where(blocked, 0.0, direction)
    drift = _significant(problem.matrix, ray)
    leaves = np.isfinite(np.where(drift > 0, problem.row_upper, problem.row_lower))[drift != 0]
    curves = problem.hessian is not None and _significant(problem.hessian, ray).any()
    falls = problem.cost @ ray < -0.1 * tolerances.relative * (abs(problem.cost) @ abs(ray))
    return ray if falls and not curves and not leaves.any() else None


@once_per_problem
def plain_contradictions(problem: Problem) -> tuple[str, ...]:
    """Crossed bounds, and rows with no variable that cannot hold. These need no solver."""
    problem = problem.switched(None)
    return (*_of_variables(problem), *_of_rows(problem))


def _of_variables(problem: Problem) -> Iterator[str]:
    lower, upper, names = problem.lower, problem.upper, problem.variable_names
    is_crossed = (lower > upper) & ~problem.semi
    for j in _where(is_crossed):
        yield CROSSED.format(names[j], lower[j], upper[j])
    if problem.integer.any():
        has_no_whole_value = np.greater(*whole_bounds(problem)) & ~is_crossed & ~problem.semi
        for j in _where(has_no_whole_value):
            yield f"{names[j]} has no whole value between its bounds"


def _of_rows(problem: Problem) -> Iterator[str]:
    lower, upper, names = problem.row_lower, problem.row_upper, problem.row_names
    for i in _where(lower > upper):
        yield CROSSED.format(names[i], lower[i], upper[i])
    is_empty = problem.matrix.indptr[1:] == problem.matrix.indptr[:-1]
    if is_empty.any():
        for i in _where(is_empty & ((lower > 0) | (upper < 0))):
            yield f"{names[i]} has no variable left, and does not hold"


def whole_bounds(problem: Problem) -> tuple[Floats, Floats]:
    """The bounds, with an integer's rounded inwards unless only round-off keeps them from whole."""
    return (
        np.where(problem.integer, np.ceil(problem.lower - 1e-9), problem.lower) + 0.0,
        np.where(problem.integer, np.floor(problem.upper + 1e-9), problem.upper),
    )


def relaxation(problem: Problem) -> Problem:
    """The LP that a certificate of infeasibility is about."""
    lower, upper = whole_bounds(problem)
    return replace(problem, lower=lower, upper=upper).relaxed().without_objective()


def _where(mask: Mask) -> list[int]:
    return mask.nonzero()[0].tolist()


def combination(problem: Problem, ray: Floats) -> tuple[Floats, Floats]:
    """The weighted sum of the rows, and the bound that makes each of its terms largest."""
    combined = _significant(problem.matrix.T, ray)
    return combined, np.where(combined > 0, problem.upper, problem.lower)


def _significant(matrix: sp.sparray, ray: Floats) -> Floats:
    """The product, with zero for what is left of a cancellation. A single small term stays."""
    product = matrix @ ray
    return np.where(abs(product) > CANCELLED * (abs(matrix) @ abs(ray)), product, 0.0)
