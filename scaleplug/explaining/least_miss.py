"""Numbers for a model with no optimum, for programs that read values whatever the status."""

import time
from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats, entry_rows, group_mean, tolerating_extremes
from scaleplug.backends.highs.solver import Highs
from scaleplug.backends.protocol import Settings
from scaleplug.checking.certificates import whole_bounds
from scaleplug.explaining.result import Result
from scaleplug.problem import Problem
from scaleplug.scaling.choose import choose_factors
from scaleplug.scaling.factors import Factors
from scaleplug.scaling.flags import AUTO
from scaleplug.solution import LIMITS
from scaleplug.solving.attempts.certify import with_violations
from scaleplug.solving.clock import Clock
from scaleplug.solving.request import Request
from scaleplug.solving.runner import Runner
from scaleplug.validation import validated

# A search among whole points gets the time that the solve took, and in any case this much.
LEAST_SECONDS = 0.25


@tolerating_extremes
def point_that_misses_least(given: Problem, request: Request, result: Result) -> Floats:
    """Within the bounds, whole where it must be, and with the least sum of misses, free of units.

    If the time is up, or the search finds no point, it is the one nearest to zero.
    """
    problem = validated(given, request.infinity).without_objective().minimizing()
    integer = problem.integer & (not request.relax)
    lower, upper = whole_bounds(problem := replace(problem.relaxed(), integer=integer))
    problem = replace(problem, lower=lower, upper=np.maximum(lower, upper))
    nearest_to_zero = np.clip(0.0, problem.lower, problem.upper)
    if result.status in LIMITS:
        return nearest_to_zero

    factors, spent = _in_usual_steps(problem), sum(each.seconds for each in result.attempts)
    elastic = with_violations(factors.scale(problem))
    elastic = replace(elastic, integer=np.pad(integer, (0, elastic.shape[1] - integer.size)))
    seconds = None if request.time_limit is None else max(request.time_limit - spent, LEAST_SECONDS)
    runner = Runner(Highs(), Settings(), Clock.since(time.monotonic(), seconds), is_timed=True)
    budget = max(spent, LEAST_SECONDS) if integer.any() else np.inf
    found = runner.solve("miss least", elastic, Factors.ones(elastic), budget).values
    if found is None:
        return nearest_to_zero
    values = np.clip(found[: integer.size] / factors.variables, problem.lower, problem.upper)
    return np.where(integer, np.rint(values), values) + 0.0


def _in_usual_steps(problem: Problem) -> Factors:
    """Factors under which a miss of 1 is one ordinary step of a variable in that row."""
    factors, matrix = choose_factors(problem, AUTO), problem.matrix
    logs = np.log2(abs(factors.scaled_entries(matrix)))
    steps = np.exp2(np.rint(group_mean(entry_rows(matrix), logs, problem.shape[0])))
    return replace(factors, rows=factors.rows / steps)
