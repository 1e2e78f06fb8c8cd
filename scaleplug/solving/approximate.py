"""An LP's answer from a method that ends with no basis: PDLP, or an interior point alone.

The user chose it to save time, so the answer is held to the accuracy asked of that method, and
simplex runs only where it is cheap beside the solve.
"""

from dataclasses import replace

import numpy as np

from scaleplug.checking.interior import check_interior
from scaleplug.checking.optimality import check_optimum
from scaleplug.checking.verdict import Verdict
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors
from scaleplug.solution import Solution, Status
from scaleplug.solving.refine import refine
from scaleplug.solving.task import Task

# The methods bound a norm over all rows, and the check each row, so they may have to aim higher.
TIGHTER = 1e-2
# Simplex is cheap if it takes this share of the first solve, or this many seconds.
CHEAP_SHARE = 0.25
CHEAP_SECONDS = 0.2


def settle_approximate(task: Task, given: Problem, factors: Factors, found: Solution) -> Verdict:
    """An infinite badness means that the method has failed, so that the usual steps are due."""
    assert found.accuracy is not None
    runner, first_seconds = task.runner, task.runner.attempts[-1].seconds
    tolerance = task.tolerances.relative if task.is_tolerance_given else found.accuracy
    tolerances = replace(task.tolerances, relative=tolerance, dual=tolerance)
    verdict = runner.judged(check_interior(task.problem, found, tolerances))
    if verdict.passed or not task.repair:
        return verdict

    seconds = max(CHEAP_SHARE * first_seconds, CHEAP_SECONDS)
    vertex = runner.solve("try simplex briefly", given, factors, seconds, careful=True)
    if vertex.status == Status.OPTIMAL:
        exact = refine(task, factors, check_optimum(task.problem, vertex, task.tolerances))
        if exact.passed:
            return exact
    if not vertex.stalled:
        return replace(verdict, badness=np.inf)

    accuracy = min(found.accuracy, tolerance) * TIGHTER
    again = runner.solve("ask for more accuracy", given, factors, accuracy=accuracy)
    closer = runner.judged(check_interior(task.problem, again, tolerances))
    return min(verdict, closer, key=lambda each: each.badness)
