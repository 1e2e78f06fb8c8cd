"""Budgets in counted work, so that a busy machine gives the same answer as an idle one.

A unit of work is what takes a present-day core about a second. A solver counts steps: iterations
for an LP or QP, and nodes for a MIP.
"""

import math

import numpy as np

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
    return iteration * (ITERATIONS_PER_NODE if problem.discrete.any() else 1)


def _size(problem: Problem) -> int:
    return int(problem.matrix.nnz) + sum(problem.shape)
