"""Every call of the solver goes through here: scaled, on a budget, and recorded."""

import logging
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from scaleplug.arrays import Floats
from scaleplug.backends.highs.solver import Highs
from scaleplug.backends.protocol import Backend, Method, Progress, Settings
from scaleplug.backends.room import room_for
from scaleplug.checking.gap import AskedGap
from scaleplug.checking.verdict import Verdict
from scaleplug.precision import TINY
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors
from scaleplug.solution import LIMITS, Solution, Status
from scaleplug.solving.clock import Clock
from scaleplug.solving.work import can_pay_for_qp, steps_within, work_of

logger = logging.getLogger("scaleplug")

# The simplex and QP methods seldom need 5 iterations for each row and variable, unless they cycle.
CYCLING = 100
# HiGHS's active-set method can hang within one iteration, so it also gets seconds for each unit.
HANGING_SECONDS = 20
# A solve's steps are no news for an application's log until it has lasted this long, or its first
# step has taken, or been refused, this much work.
QUICK_SECONDS, QUICK_WORK = 5, 1.0
STOPPED = "the solve was interrupted"
STALLED = "the solver stalled"
STALL = Solution(Status.OTHER_LIMIT, message=STALLED, stalled=True)


@dataclass(frozen=True)
class Attempt:
    """One call of a solver, or a polish: why it was made, what came of it, and how long it took."""

    step: str
    outcome: str
    seconds: float


@dataclass(frozen=True)
class Runner:
    """A solver with its settings and its clock. Its copies add to the same attempts and notes."""

    backend: Backend
    settings: Settings
    clock: Clock
    attempts: list[Attempt] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # If set, the name of every attempt.
    label: str = ""
    # If set, the gap that stands in for the solver's default.
    default_gap: float | None = None
    # If set, the work of a MIP search is its processor time, so that presolve and the root count.
    is_timed: bool = False
    # If set, it hears how the search of the whole MIP stands.
    progress: Progress | None = None

    @property
    def gap(self) -> AskedGap:
        """The gap at which a MIP search may stop."""
        settings = self.settings
        absolute = max(settings.absolute_gap or 0, settings.increment or 0)
        if settings.mip_gap is None:
            default = self.backend.default_mip_gap if self.default_gap is None else self.default_gap
            return AskedGap(default, absolute, is_given=False)
        return AskedGap(settings.mip_gap, absolute)

    def with_highs(self) -> Self:
        """Another solver's settings stay behind."""
        if isinstance(self.backend, Highs):
            return self
        return replace(self, backend=Highs(), settings=Settings())

    def by(self, backend: Backend, options: Mapping[str, Any]) -> Self:
        """For the same MIP, to the same gap, with none of the options that were meant for ours."""
        settings = replace(
            self.settings,
            absolute_gap=self.gap.absolute or None,
            increment=None,
            options=options,
            objective_options={},
            tolerances={},
        )
        return replace(self, backend=backend, settings=settings, default_gap=self.gap.relative)

    def solve(
        self,
        step: str,
        problem: Problem,
        factors: Factors,
        budget: float | None = None,
        method: Method | None = None,
        **changes: Any,
    ) -> Solution:
        """Solve the scaled problem. What goes in and what comes out is in the problem's units.

        `budget` is in units of work, by default that of a repair. A solve with a finite one
        leaves half of the time to those after it. A `method` takes the place of the backend.
        """
        clock, started, seconds_left = self.clock, time.monotonic(), self.clock.seconds_left
        if seconds_left <= 0:
            return Solution(
                Status.TIME_LIMIT, message=STOPPED if clock.is_stopped else "no time was left"
            )
        work = min(clock.repair_work if budget is None else budget, clock.work_left)
        if work <= 0:
            return STALL
        if method is None and not can_pay_for_qp(problem, work):
            clock.note_first_solve(work)
            return STALL

        step = self.label or step
        is_quick = started - clock.started < QUICK_SECONDS and clock.first_solve_work < QUICK_WORK
        logger.log(logging.DEBUG if is_quick else logging.INFO, "%s", step.capitalize())
        seconds = self._seconds_for(problem, work, method, seconds_left, budget == math.inf)
        is_users_limit = seconds == seconds_left
        is_timed = self.is_timed and problem.is_mip
        budgets = {"cpu_budget": work} if is_timed else _step_budgets(problem, work)
        settings = self._settings_for(problem, seconds, budgets | changes)
        solution = _solved(method or self.backend.solve, problem, factors, settings)
        taken = time.monotonic() - started
        if clock.is_stopped and solution.status in LIMITS:
            solution = replace(solution, status=Status.TIME_LIMIT, stalled=False, message=STOPPED)
        else:
            solution = _with_true_limit(solution, taken >= seconds, is_users_limit)

        cpu_seconds = taken if solution.cpu_seconds is None else solution.cpu_seconds
        spent = work_of(problem, solution.steps) if self.backend.counts_steps else taken
        if is_timed:
            spent = work_of(problem, 0) + cpu_seconds
        clock.charge(spent, cpu_seconds if problem.is_mip else 0.0)
        if budget == math.inf or (budget and not clock.first_solve_work):
            clock.note_first_solve(spent)
        has_message = solution.status == Status.ERROR or solution.stalled
        outcome = solution.message if has_message else str(solution.status)
        self.attempts.append(Attempt(step, outcome, taken))
        return solution

    def _seconds_for(
        self,
        problem: Problem,
        work: float,
        method: Method | None,
        seconds: float,
        is_open_ended: bool,
    ) -> float:
        if not is_open_ended:
            seconds /= 2
        if not self.backend.counts_steps:
            return min(seconds, work)
        if problem.hessian is not None and method is None:
            return min(seconds, HANGING_SECONDS * work)
        return seconds

    def _settings_for(self, problem: Problem, seconds: float, changes: dict[str, Any]) -> Settings:
        time_limit = None if seconds == math.inf else seconds
        if self.settings.mip_gap is None:
            changes = {"mip_gap": self.default_gap} | changes
        if not problem.cost.any():  # A search for any point at all has no level to reach.
            changes = changes | {"cutoff": None, "target": None}
        return replace(self.settings, time_limit=time_limit, stop=self.clock.stop, **changes)

    def record(self, step: str, outcome: str, started: float) -> None:
        """Note a step that called no solver."""
        self.attempts.append(Attempt(step, outcome, time.monotonic() - started))

    def judged(self, verdict: Verdict) -> Verdict:
        """Note against the last attempt why its answer did not pass."""
        if not verdict.passed and self.attempts and self.attempts[-1].outcome == Status.OPTIMAL:
            outcome = f"optimal, but {verdict.faults[0]}"
            self.attempts[-1] = replace(self.attempts[-1], outcome=outcome)
        return verdict


def _solved(method: Method, problem: Problem, factors: Factors, settings: Settings) -> Solution:
    if not problem.matrix.nnz and problem.hessian is None:
        return _by_bounds_alone(problem)
    scaled = factors.scale(problem)
    with room_for(problem):
        found = method(scaled, _scaled(settings, factors))
    if found.status != Status.OPTIMAL:
        rays = _quiet(found.dual_ray), _quiet(found.primal_ray)
        found = replace(found, dual_ray=rays[0], primal_ray=rays[1])
    return factors.unscale(found)


def _with_true_limit(solution: Solution, is_time_up: bool, is_users_limit: bool) -> Solution:
    """Tell the user's time limit from our budget. On an LP, CBC calls either one of iterations."""
    ran_out_of_time = solution.status == Status.TIME_LIMIT or (
        solution.status in LIMITS and is_time_up
    )
    if ran_out_of_time and is_users_limit and (is_time_up or not solution.stalled):
        return replace(solution, status=Status.TIME_LIMIT, stalled=False)
    if ran_out_of_time or solution.stalled:
        return replace(solution, status=Status.OTHER_LIMIT, stalled=True, message=STALLED)
    return solution


def _step_budgets(problem: Problem, work: float) -> dict[str, Any]:
    steps, cycling = steps_within(problem, work), CYCLING * (sum(problem.shape) + 10)
    if problem.is_mip:
        return {"node_budget": steps}
    return {"iteration_budget": min(steps or cycling, cycling)}


def _quiet(ray: Floats | None) -> Floats | None:
    """Any vector may serve as a certificate, so the solver's loses what is only round-off in it."""
    return None if ray is None else np.where(abs(ray) > TINY * abs(ray).max(initial=0), ray, 0.0)


def _by_bounds_alone(problem: Problem) -> Solution:
    """With no entries each variable goes its own way. Solvers crash on that, or lose the offset."""
    m, n = problem.shape
    best = np.select([problem.cost > 0, problem.cost < 0], [problem.lower, problem.upper], 0.0)
    is_infinite = np.isinf(best)
    values = np.clip(np.where(is_infinite, 0, best), problem.lower, problem.upper)
    if is_infinite.any():
        return Solution(Status.UNBOUNDED, values, primal_ray=np.sign(best) * is_infinite)
    objective, basic = problem.objective_at(values), np.arange(n + m) >= n
    return Solution(Status.OPTIMAL, values, np.zeros(m), bound=objective, basic=basic)


def _scaled(settings: Settings, factors: Factors) -> Settings:
    def times(value: Any, factor: Any) -> Any:
        return None if value is None else value * factor

    def progress(objective: float, bound: float) -> None:
        assert settings.progress is not None
        settings.progress(objective / factors.objective, bound / factors.objective)

    if factors.are_ones:
        return settings
    return replace(
        settings,
        progress=settings.progress and progress,
        absolute_gap=times(settings.absolute_gap, factors.objective),
        increment=times(settings.increment, factors.objective),
        objective_options={
            name: value * factors.objective for name, value in settings.objective_options.items()
        },
        cutoff=times(settings.cutoff, factors.objective),
        target=times(settings.target, factors.objective),
        start=times(settings.start, factors.variables),
    )
