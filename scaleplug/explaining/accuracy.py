"""How many digits of an LP's answer its basis lets through."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, Mask
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors

# Up to this size the norm of the inverse is computed, not estimated.
EXACT_SIZE = 200


@dataclass(frozen=True)
class Accuracy:
    """The optimal basis's condition number K in the 1-norm, and the bound `4 K |rhs| / 1e16`.

    The bound is on the error in the values, in the units of the problem that it belongs to.
    """

    condition: float
    error_bound: float
    scaled_condition: float
    scaled_error_bound: float

    def __str__(self) -> str:
        return (
            f"condition {self.condition:.1e} original, {self.scaled_condition:.1e} scaled; "
            f"error bound {self.error_bound:.1e} original, {self.scaled_error_bound:.1e} scaled"
        )


def accuracy_of(problem: Problem, factors: Factors, values: Floats, basic: Mask) -> Accuracy | None:
    """None if the basis is singular. A basic row stands in it as a unit column."""
    m, n = problem.shape
    if basic.sum() != m:
        return None
    if not m:
        return Accuracy(1.0, 0.0, 1.0, 0.0)

    def basis_of(matrix: sp.csr_array) -> sp.csc_array:
        return sp.hstack([matrix, sp.eye_array(m)], format="csc")[:, np.flatnonzero(basic)]

    original, scaled = basis_of(problem.matrix), basis_of(factors.scale(problem).matrix)
    try:
        lu = sp.linalg.splu(scaled)
    except RuntimeError:
        return None
    # The original's inverse comes from the scaled one's, which is the safer to factorise.
    columns = np.concatenate([factors.variables, factors.rows])[basic]
    condition = _norm(original) * _inverse_norm(lu, 1 / columns, factors.rows)
    scaled_condition = _norm(scaled) * _inverse_norm(lu, np.ones(m), np.ones(m))

    # The right-hand side that the basis is solved for: binding bounds, less what is not basic.
    rhs = np.where(basic[n:], _nearest_rhs(problem, values), problem.matrix @ values)
    rhs -= problem.matrix @ np.where(basic[:n], 0, values)
    return Accuracy(
        condition,
        4e-16 * condition * float(abs(rhs).max()),
        scaled_condition,
        4e-16 * scaled_condition * float(abs(rhs * factors.rows).max()),
    )


def _nearest_rhs(problem: Problem, values: Floats) -> Floats:
    activity = problem.matrix @ values
    nearer_lower = activity - problem.row_lower < problem.row_upper - activity
    side = np.where(nearer_lower, problem.row_lower, problem.row_upper)
    return np.where(np.isfinite(side), side, 0)


def _norm(matrix: sp.csc_array) -> float:
    return float(abs(matrix).sum(axis=0).max())


def _inverse_norm(lu: "sp.linalg.SuperLU", left: Floats, right: Floats) -> float:
    """The 1-norm of `diag(left) @ inverse @ diag(right)`, by Hager's and Higham's estimate."""
    if left.size <= EXACT_SIZE:
        return float(abs(left[:, None] * lu.solve(np.diag(right))).sum(axis=0).max())
    inverse = sp.linalg.LinearOperator(
        lu.shape,
        lambda vector: left * lu.solve(right * vector.ravel()),
        lambda vector: right * lu.solve(left * vector.ravel(), "T"),
        dtype=float,
    )
    # With more than one column, the estimate would draw on numpy's global random state.
    return float(sp.linalg.onenormest(inverse, t=1))
