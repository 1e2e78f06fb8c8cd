"""Budgets in counted work, so that a busy machine gives the same answer as an idle one.

A unit of work is what takes a present-day core about a second. A solver counts steps: iterations
for an LP or QP, and nodes for a MIP.
"""

import math

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import entry_rows, group_min
from scaleplug.problem import Problem

# For each entry, row and variable: to prepare and check a solve, and to make one iteration.
PREPARING, ITERATING = 3e-6, 2e-9
# What even the smallest model needs for the same.
LEAST_PREPARING, LEAST_ITERATING = 3e-3, 1e-5
ITERATIONS_PER_NODE = 50


def work_of(problem: Problem, steps: int) -> float:
    return LEAST_PREPARING + PREPARING * _size(problem) + steps * _step(problem)


def work_of_factorising(size: int, nonzeros: int) -> float:
    """For an LU factorisation of a matrix of this size whose factors have so many nonzeros."""
    return ITERATING * nonzeros**2 / size / 4


def most_work_of_factorising(qp: Problem) -> float:
    """A generous estimate for its optimality conditions, made without factorising them.

    With the unknowns in a banded order, each pivot works on the square of the rows that are open.
    The solvers' own orders fill in less.
    """
    table = sp.csr_matrix(sp.block_array([[qp.hessian, qp.matrix.T], [qp.matrix, None]]))
    order = sp.csgraph.reverse_cuthill_mckee(table, symmetric_mode=True)
    places, size = np.argsort(order), order.size
    firsts = group_min(places[entry_rows(table)], places[table.indices].astype(float), size)
    firsts = np.minimum(firsts, np.arange(size)).astype(np.intp)
    open_rows = np.cumsum(np.bincount(firsts, minlength=size) - 1.0)
    return ITERATING * float(open_rows @ open_rows)


def steps_within(problem: Problem, work: float) -> int | None:
    return None if work == math.inf else max(math.ceil(work / _step(problem)), 1)


def can_pay_for_qp(problem: Problem, work: float) -> bool:
    """Whether the active-set method can free each squared variable once, as it may at its start."""
    return _squares(problem) * _step(problem) <= work


def _squares(problem: Problem) -> int:
    return 0 if problem.hessian is None else int(np.count_nonzero(problem.hessian.diagonal()))


def _step(problem: Problem) -> float:
    iteration = LEAST_ITERATING + ITERATING * _size(problem)
    if problem.hessian is not None:  # The active-set method keeps a dense factor of its free part.
        return iteration + ITERATING * _squares(problem) ** 2
    return iteration * (ITERATIONS_PER_NODE if problem.is_mip else 1)


def _size(problem: Problem) -> int:
    return int(problem.matrix.nnz) + sum(problem.shape)
