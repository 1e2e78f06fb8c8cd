"""Letting the rows of an infeasible LP give way, by as little as they can."""

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats
from scaleplug.checking.tolerances import FINE
from scaleplug.problem import Problem
from scaleplug.solution import Status
from scaleplug.solving.loop import solve_lp
from scaleplug.solving.task import Task

# A row is widened by this much more than it needs, so that rounding leaves it feasible.
SPARE = 1.001


def least_widened(task: Task, limits: Floats, step: str) -> Problem | None:
    """The task's problem with a feasible relaxation; None if that takes more than the `limits`."""
    problem, lp = task.problem, task.problem.relaxed()
    rows = np.flatnonzero(limits)
    n, count = lp.shape[1], 2 * rows.size
    gives = sp.csr_array((limits[rows], (rows, np.arange(rows.size))), (limits.size, rows.size))
    elastic = Problem.linear(
        sp.hstack([lp.matrix, gives, -gives]),
        np.append(np.zeros(n), np.ones(count)),
        (lp.row_lower, lp.row_upper),
        (np.append(lp.lower, np.zeros(count)), np.append(lp.upper, np.ones(count))),
    )
    found = solve_lp(task.about(elastic, FINE), step)[0].solution
    if found.status != Status.OPTIMAL or found.values is None:
        return None
    down, up = (SPARE * (gives @ shares) for shares in np.split(found.values[n:], 2))
    return problem.widened(down, up)
