"""PIQP, an interior-point solver: the repair for a convex QP on which HiGHS fails."""

import numpy as np
import scipy.sparse as sp

from scaleplug.backends.protocol import Settings
from scaleplug.problem import Problem
from scaleplug.solution import Solution, Status

# Tight enough that the active set shows. The polish supplies the remaining digits.
TOLERANCE = 1e-10


def solve_by_piqp(problem: Problem, _: Settings) -> Solution:
    """It has no clock and holds the GIL, so nothing can stop it in this process."""
    import piqp

    lower, upper, matrix = problem.row_lower, problem.row_upper, problem.matrix
    equal = np.flatnonzero(lower == upper)
    other = np.flatnonzero((lower != upper) & (np.isfinite(lower) | np.isfinite(upper)))
    solver = piqp.SparseSolver()
    options = solver.settings
    options.eps_abs = options.eps_rel = TOLERANCE
    options.eps_duality_gap_abs = options.eps_duality_gap_rel = TOLERANCE
    try:
        solver.setup(
            *(sp.csc_matrix(problem.hessian), problem.cost),
            *(sp.csc_matrix(matrix[equal]), lower[equal]),
            *(sp.csc_matrix(matrix[other]), lower[other], upper[other]),
            *(problem.lower, problem.upper),
        )
        state = solver.solve().name
    except (ValueError, RuntimeError, MemoryError) as error:
        return Solution(Status.ERROR, message=f"PIQP failed with {type(error).__name__}")

    found, duals = solver.result, np.zeros(lower.size)
    values, duals[equal], duals[other] = found.x.copy(), -found.y, found.z_l - found.z_u
    if not (np.isfinite(values).all() and np.isfinite(duals).all()):
        return Solution(Status.ERROR, message=f"PIQP: {state}")
    # Short of its tolerance, its point is still a start for the polish.
    status = Status.OPTIMAL if state == "PIQP_SOLVED" else Status.ERROR
    return Solution(status, values, duals, message=f"PIQP: {state}")
