"""A node's bound from its LP relaxation. That is checked, so it rests on no solver's claim."""

from dataclasses import replace

import numpy as np

from scaleplug.checking.discrete import moved_to_rhs
from scaleplug.checking.optimality import proven_bound
from scaleplug.mip.known import Known
from scaleplug.mip.node import Node, Trial
from scaleplug.mip.polish import solve_exactly
from scaleplug.solution import LIMITS, Solution, Status


def solve_relaxation(known: Known, node: Node) -> Trial:
    """The answer is an error unless it has passed the check."""
    task = known.task
    problem = moved_to_rhs(
        replace(known.problem, lower=node.lower, upper=node.upper), task.tolerances
    )
    lp = problem.relaxed().without_rows(problem.rows_with_infinite_m)
    verdict = solve_exactly(task, lp, node.step)
    answer = verdict.solution
    if verdict.passed and answer.status == Status.OPTIMAL:
        answer = replace(answer, bound=proven_bound(lp, verdict, task.tolerances))
    elif not verdict.passed and answer.status not in LIMITS:
        answer = Solution(Status.ERROR, message=verdict.faults[0])
    return Trial(node, problem, np.zeros(problem.matrix.nnz, bool), answer)
