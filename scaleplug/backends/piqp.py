"""PIQP, an interior-point solver: the repair for a convex QP on which HiGHS fails."""

import threading
import time

import numpy as np
import scipy.sparse as sp

from scaleplug.backends.protocol import Settings
from scaleplug.problem import Problem
from scaleplug.solution import Solution, Status

# Tight enough that the active set shows. The polish supplies the remaining digits.
TOLERANCE = 1e-10


def solve_by_piqp(problem: Problem, settings: Settings) -> Solution:
    """PIQP has no clock and cannot be stopped, so it runs in a thread that can be left behind."""
    outcome: list[Solution] = []
    thread = threading.Thread(target=lambda: outcome.append(_solve(problem)), daemon=True)
    deadline = time.monotonic() + (settings.time_limit or np.inf)
    thread.start()
    while thread.is_alive():
        if time.monotonic() > deadline:
            return Solution(Status.TIME_LIMIT, message="PIQP ran out of time")
        thread.join(0.1)
    return outcome[0] if outcome else Solution(Status.ERROR, message="PIQP failed")


def _solve(problem: Problem) -> Solution:
    import piqp  # Here, since few solves need it.

    lower, upper, matrix = problem.row_lower, problem.row_upper, problem.matrix
    equal = np.flatnonzero(lower == upper)
    other = np.flatnonzero((lower != upper) & (np.isfinite(lower) | np.isfinite(upper)))
    solver = piqp.SparseSolver()
    options = solver.settings
    options.eps_abs = options.eps_rel = TOLERANCE
    options.eps_duality_gap_abs = options.eps_duality_gap_rel = TOLERANCE
    solver.setup(
        *(sp.csc_matrix(problem.hessian), problem.cost),
        *(sp.csc_matrix(matrix[equal]), lower[equal]),
        *(sp.csc_matrix(matrix[other]), lower[other], upper[other]),
        *(problem.lower, problem.upper),
    )
    state, found = solver.solve(), solver.result
    duals = np.zeros(lower.size)
    duals[equal], duals[other] = -found.y, found.z_l - found.z_u
    values, message = np.array(found.x), f"PIQP: {state.name}"
    if not (np.isfinite(values).all() and np.isfinite(duals).all()):
        return Solution(Status.ERROR, message=message)
    # Short of its tolerance, its point is still a start for the polish.
    status = Status.OPTIMAL if state == piqp.PIQP_SOLVED else Status.ERROR
    return Solution(status, values, duals, message=message)
