"""Every call of the solver goes through here: scaled, on a budget, and recorded."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scaleplug.arrays import Floats
from scaleplug.backends.protocol import Backend, Settings
from scaleplug.backends.room import room_for
from scaleplug.checking.verdict import Verdict
from scaleplug.precision import TINY
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors
from scaleplug.solution import LIMITS, Solution, Status
from scaleplug.solving.work import can_pay_for_qp, steps_within, work_of

logger = logging.getLogger("scaleplug")

# The simplex and QP methods seldom need 5 iterations for each row and variable, unless they cycle.
CYCLING = 100
# A repair may take this many times the work of the first solve, and in any case this much.
REPAIR_RATIO = 4
REPAIR_WORK = 5.0
# A claim of "infeasible" that took next to no work gets this much to be overturned.
DOUBTING_WORK = 0.2
# HiGHS's active-set method can hang within one iteration, so it also gets seconds for each unit.
HANGING_SECONDS = 20
STALLED = "the solver stalled"


@dataclass(frozen=True)
class Attempt:
    """One call of a solver, or a polish: why it was made, what came of it, and how long it took."""

    step: str
    outcome: str
    seconds: float


class Runner:
    def __init__(
        self, backend: Backend, settings: Settings, started: float, budget: float = math.inf
    ) -> None:
        """`budget` is the work that all solves together may take."""
        self.backend, self.settings, self._budget = backend, settings, budget
        self.attempts: list[Attempt] = []
        self.started = started
        self.deadline = started + (math.inf if settings.time_limit is None else settings.time_limit)
        # All the work so far, and the most that a solve took which was no repair.
        self.work = self.main_work = 0.0
        # If set, the name of every attempt.
        self.label = ""

    def note(self, note: str) -> None:
        """For the result."""
        self.settings = self.settings.noting(note)

    @property
    def gap(self) -> float:
        """The relative gap at which a MIP search may stop."""
        asked = self.settings.mip_gap
        return self.backend.default_mip_gap if asked is None else asked

    @property
    def repair_work(self) -> float:
        """Before the first solve there is no measure, and so no limit."""
        return max(REPAIR_WORK, REPAIR_RATIO * (self.main_work or math.inf))

    @property
    def doubting_work(self) -> float:
        return max(DOUBTING_WORK, REPAIR_RATIO * self.main_work)

    @property
    def half_of_the_time_left(self) -> float:
        return (self.deadline - time.monotonic()) / 2

    def solve(
        self,
        step: str,
        problem: Problem,
        factors: Factors,
        budget: float | None = None,
        method: Callable[[Problem, Settings], Solution] | None = None,
        **changes: Any,
    ) -> Solution:
        """Solve the scaled problem. What goes in and what comes out is in the problem's units.

        `budget` is in units of work, by default that of a repair. A solve with a finite one, or
        by a `method` in place of the backend, leaves half of the time to those after it.
        """
        step = self.label or step
        started = time.monotonic()
        if started >= self.deadline:
            return Solution(Status.TIME_LIMIT, message="no time was left")
        if self.work >= self._budget:
            return Solution(Status.OTHER_LIMIT, message=STALLED, stalled=True)
        work = min(self.repair_work if budget is None else budget, self._budget - self.work)
        limit = (self.deadline - started) / (1 if budget == math.inf and method is None else 2)
        if not self.backend.counts_steps:
            limit = min(limit, work)
        elif problem.hessian is not None and method is None:
            limit = min(limit, HANGING_SECONDS * work)
            if not can_pay_for_qp(problem, work):
                self.main_work = self.main_work or work
                return Solution(Status.OTHER_LIMIT, message=STALLED, stalled=True)
        logger.info("%s", step.capitalize())
        changes = _step_budgets(problem, work) | changes
        settings = replace(
            self.settings, time_limit=None if limit == math.inf else limit, **changes
        )
        if not problem.cost.any():  # A search for any point at all has no level to reach.
            settings = replace(settings, cutoff=None, target=None)
        if problem.matrix.nnz or problem.hessian is not None:
            scaled = factors.scale(problem)
            with room_for(problem):
                found = (method or self.backend.solve)(scaled, _scaled(settings, factors))
            found = replace(
                found, dual_ray=_quiet(found.dual_ray), primal_ray=_quiet(found.primal_ray)
            )
            solution = factors.unscale(found)
        else:
            solution = _by_bounds_alone(problem)

        taken = time.monotonic() - started
        # On an LP, CBC calls its time limit one of iterations.
        if solution.status == Status.TIME_LIMIT or (solution.status in LIMITS and taken >= limit):
            by_budget = started + limit < self.deadline - 1e-6
            status = Status.OTHER_LIMIT if by_budget else Status.TIME_LIMIT
            solution = replace(solution, status=status, stalled=by_budget)
        if solution.stalled:
            solution = replace(solution, message=STALLED)
        spent = work_of(problem, solution.steps) if self.backend.counts_steps else taken
        self.work += spent
        if budget == math.inf or (budget and not self.main_work):  # No repair, so their measure.
            self.main_work = max(spent, self.main_work)
        has_message = solution.status == Status.ERROR or solution.stalled
        self.attempts.append(
            Attempt(step, solution.message if has_message else str(solution.status), taken)
        )
        return solution

    def record(self, step: str, outcome: str, started: float) -> None:
        """Note a step that called no solver."""
        self.attempts.append(Attempt(step, outcome, time.monotonic() - started))

    def judged(self, verdict: Verdict) -> Verdict:
        """Note against the last attempt why its answer did not pass."""
        if not verdict.passed and self.attempts and self.attempts[-1].outcome == Status.OPTIMAL:
            outcome = f"optimal, but {verdict.faults[0]}"
            self.attempts[-1] = replace(self.attempts[-1], outcome=outcome)
        return verdict


def _step_budgets(problem: Problem, work: float) -> dict[str, Any]:
    steps, cycling = steps_within(problem, work), CYCLING * (sum(problem.shape) + 10)
    if problem.discrete.any():
        return {"node_budget": steps}
    return {"iteration_budget": min(steps or cycling, cycling)}


def _quiet(ray: Floats | None) -> Floats | None:
    """Any vector may serve as a certificate, so the solver's loses what is only round-off in it."""
    return None if ray is None else np.where(abs(ray) > TINY * abs(ray).max(initial=0), ray, 0.0)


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
