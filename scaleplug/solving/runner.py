"""Every call of the solver goes through here: scaled, timed and recorded."""

import logging
import math
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scaleplug.backends.protocol import Backend, Settings
from scaleplug.checking.verdict import Verdict
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors
from scaleplug.solution import Solution, Status

logger = logging.getLogger("scaleplug")

# Scaled, a bound past this is 1e6 typical sizes away.
FAR = 2.0**24


@dataclass(frozen=True)
class Attempt:
    """One call of the solver: why it was made, what came of it, and how long it took."""

    step: str
    outcome: str
    seconds: float


class Runner:
    def __init__(self, backend: Backend, settings: Settings, started: float) -> None:
        self.backend, self.settings = backend, settings
        self.attempts: list[Attempt] = []
        self.started = started
        self.deadline = started + (math.inf if settings.time_limit is None else settings.time_limit)

    def solve(self, step: str, problem: Problem, factors: Factors, **changes: Any) -> Solution:
        """Solve the scaled problem. What goes in and what comes out is in the problem's units."""
        started = time.monotonic()
        if started >= self.deadline:
            return Solution(Status.TIME_LIMIT, message="no time was left")
        logger.info("%s", step.capitalize())
        left = None if self.deadline == math.inf else self.deadline - started
        settings = _scaled(replace(self.settings, time_limit=left, **changes), factors)
        if not problem.cost.any():  # A search for any point at all has no level to reach.
            settings = replace(settings, cutoff=None, target=None)
        if problem.matrix.nnz or problem.hessian is not None or problem.sos or problem.semi.any():
            solution = factors.unscale(self.backend.solve(factors.scale(problem), settings))
        else:
            solution = _by_bounds_alone(problem)
        if solution.status == Status.OTHER_LIMIT and time.monotonic() >= self.deadline:
            solution = replace(solution, status=Status.TIME_LIMIT)  # CBC's word for it on an LP.
        outcome = solution.message if solution.status == Status.ERROR else str(solution.status)
        self.attempts.append(Attempt(step, outcome, time.monotonic() - started))
        return solution

    def judged(self, verdict: Verdict) -> Verdict:
        """Note against the last attempt why its answer did not pass."""
        if not verdict.passed and self.attempts and self.attempts[-1].outcome == Status.OPTIMAL:
            outcome = f"optimal, but {verdict.faults[0]}"
            self.attempts[-1] = replace(self.attempts[-1], outcome=outcome)
        return verdict


def without_far_bounds(problem: Problem, factors: Factors) -> Problem:
    """Leave out the bounds that seem to stand for "none". The problem itself, if there are none.

    A vertex on such a bound has lost its small digits. The check still holds the answer to them.
    """
    changes: dict[str, Any] = {}
    for name, factor, sign in (
        ("lower", factors.variables, -1),
        ("upper", factors.variables, 1),
        ("row_lower", factors.rows, -1),
        ("row_upper", factors.rows, 1),
    ):
        sides = getattr(problem, name)
        far = np.isfinite(sides) & (sign * sides * factor > FAR)
        if name.startswith("row"):
            far &= problem.row_lower != problem.row_upper
            far &= abs(problem.matrix) @ problem.integer.astype(float) == 0
        else:
            far &= (problem.lower != problem.upper) & ~problem.semi
        if far.any():
            changes[name] = np.where(far, sign * np.inf, sides)
    return replace(problem, **changes) if changes else problem


def _by_bounds_alone(problem: Problem) -> Solution:
    """With no entries each variable goes its own way. Solvers crash on that, or lose the offset."""
    m, n = problem.shape
    best = np.select([problem.cost > 0, problem.cost < 0], [problem.lower, problem.upper], 0.0)
    endless = np.isinf(best)
    values = np.clip(np.where(endless, 0, best), problem.lower, problem.upper)
    if endless.any():
        return Solution(Status.UNBOUNDED, values, primal_ray=np.sign(best) * endless)
    objective, basic = problem.objective_at(values), np.arange(n + m) >= n
    return Solution(Status.OPTIMAL, values, np.zeros(m), bound=objective, basic=basic)


def _scaled(settings: Settings, factors: Factors) -> Settings:
    def times(value: Any, factor: Any) -> Any:
        return None if value is None else value * factor

    return replace(
        settings,
        absolute_gap=times(settings.absolute_gap, factors.objective),
        increment=times(settings.increment, factors.objective),
        objective_options={
            name: value * factors.objective for name, value in settings.objective_options.items()
        },
        cutoff=times(settings.cutoff, factors.objective),
        target=times(settings.target, factors.objective),
        start=times(settings.start, factors.variables),
    )
