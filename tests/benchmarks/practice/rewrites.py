"""Other ways to write a family's model. Each keeps its optimum, and adds variables at the end."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from kinds import make

from scaleplug.problem import Problem

INF = np.inf


def total_cost(lp):
    """The objective is one free variable, which a row defines."""
    matrix = sp.block_array([[lp.matrix, None], [sp.csr_array(lp.cost[None]), [[-1.0]]]])
    rows = np.append(lp.row_lower, 0), np.append(lp.row_upper, 0)
    return _grown(lp, matrix, np.append(0 * lp.cost, 1), rows, ([-INF], [INF]))


def slack_variables(lp):
    """Each inequality is an equality with a variable of its own."""
    has_upper, has_lower = np.isfinite(lp.row_upper), np.isfinite(lp.row_lower)
    signs = 1.0 * has_upper - has_lower
    slacks = sp.csc_array(sp.diags_array(signs))[:, np.flatnonzero(signs)]
    rows = (
        np.where(has_lower, lp.row_lower, np.where(has_upper, lp.row_upper, -INF)),
        np.where(has_upper, lp.row_upper, np.where(has_lower, lp.row_lower, INF)),
    )
    zeros = np.zeros(slacks.shape[1])
    matrix = sp.hstack([lp.matrix, slacks])
    return _grown(lp, matrix, np.append(lp.cost, zeros), rows, (zeros, zeros + INF))


def bounds_as_rows(lp):
    """The upper bounds of the integers are constraints."""
    capped = np.flatnonzero(lp.integer & np.isfinite(lp.upper))
    caps = sp.eye_array(lp.shape[1], format="csr")[capped]
    uncapped = replace(lp, upper=np.where(lp.integer, INF, lp.upper))
    return uncapped.with_rows(-caps, -lp.upper[capped], "a cap")


def beside_a_grid(lp):
    """A power flow must be feasible too. Most of its shift factors are round-off."""
    grid = make("power_flow", lp.matrix.nnz).written
    rows = np.append(lp.row_lower, grid.row_lower), np.append(lp.row_upper, grid.row_upper)
    matrix, cost = sp.block_diag([lp.matrix, grid.matrix]), np.append(lp.cost, 0 * grid.cost)
    return _grown(lp, matrix, cost, rows, (grid.lower, grid.upper))


REWRITES = {
    each.__name__: each for each in (total_cost, slack_variables, bounds_as_rows, beside_a_grid)
}


def _grown(lp, matrix, cost, rows, new_bounds):
    bounds = np.append(lp.lower, new_bounds[0]), np.append(lp.upper, new_bounds[1])
    integer = np.pad(lp.integer, (0, cost.size - lp.cost.size))
    grown = Problem.linear(matrix, cost, rows, bounds)
    return replace(grown, integer=integer, offset=lp.offset, maximize=lp.maximize)
