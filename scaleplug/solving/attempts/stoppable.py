"""Factorising cannot be interrupted, so where it may take long it gets a process that can be."""

from scaleplug.backends.protocol import Method, Settings
from scaleplug.problem import Problem
from scaleplug.solution import Solution
from scaleplug.solving.work import most_work_of_factorising

# By that estimate, so much work may pass between two looks at the clock.
MOST_UNSTOPPABLE_WORK = 2.0


def stoppable(name: str, method: Method, factorisations: int) -> Method:
    """For a QP's method that makes about so many factorisations before it looks at the clock."""

    def solve(qp: Problem, settings: Settings) -> Solution:
        if factorisations * most_work_of_factorising(qp) <= MOST_UNSTOPPABLE_WORK:
            return method(qp, settings)
        from scaleplug.backends.child.function import solve_apart

        return solve_apart(name, method, qp, settings)

    return solve
