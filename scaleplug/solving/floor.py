"""The plain solver as a floor: the model as written, unscaled, always gets its turn in time.

Its turn comes after our own steps. If those take long, it is also tried beside them, for a share of
the time so far, so that no solve of ours has to be cut short to make room for it.
"""

import math
import time
from collections.abc import Callable

from scaleplug.checking.discrete import fixed_lp
from scaleplug.checking.optimality import check_optimum, check_point
from scaleplug.checking.tolerances import Tolerances
from scaleplug.solution import LIMITS, Solution, Status
from scaleplug.solving.runner import ITERATIONS_PER_NODE, REPAIR_SECONDS
from scaleplug.solving.steps import PLAIN, no_factors
from scaleplug.solving.task import Task

# The first trial comes after this long, or a quarter of the time limit. Each takes up to a quarter
# of the time so far, and the next comes when that has grown fourfold.
FIRST_TRIAL_SECONDS = 2.0
GROWTH = 4
# What the plain solvers hold their answers to.
PLAIN_TOLERANCE = 1e-6
# With no time limit, a MIP search yields to a plain optimum after this many seconds, and this many
# times as long as the plain solver took.
PATIENCE_SECONDS = 20.0
PATIENCE_RATIO = 20


class Floor:
    def __init__(self, task: Task) -> None:
        self._task, runner = task, task.runner
        self._next_trial = min(FIRST_TRIAL_SECONDS, (runner.deadline - runner.started) / GROWTH)
        self._yield_after = math.inf
        # What the trials beside our own steps have found.
        self.trial: Solution | None = None
        # Whether our own steps have been told to stop, because the plain solver has answered.
        self.has_taken_over = False
        runner.keep_going = self._keep_going

    def solution(self, has_answer: bool) -> Solution:
        """The plain solver's answer. If we have one of our own, the wait for it is limited."""
        runner, trial = self._task.runner, self.trial
        runner.keep_going = None
        if trial is not None and not trial.stalled:
            return trial
        seconds = max(REPAIR_SECONDS, self._elapsed()) if has_answer else math.inf
        found = self._solve(seconds, None)
        return trial if trial and found.status in LIMITS and found.values is None else found

    def _elapsed(self) -> float:
        return time.monotonic() - self._task.runner.started

    def _solve(self, seconds: float, keep_going: Callable[..., bool] | None) -> Solution:
        task, written = self._task, self._task.survey.written
        quiet = {} if keep_going is None else {"log": None}
        budget = (
            None if written.hessian is None else ITERATIONS_PER_NODE * (sum(written.shape) + 10)
        )
        return task.runner.solve(
            PLAIN.name,
            written,
            no_factors(task),
            seconds,
            keep_going=keep_going,
            iteration_budget=budget,
            **quiet,
        )

    def _keep_going(self, has_ended: Callable[[], bool]) -> bool:
        elapsed = self._elapsed()
        if elapsed >= self._next_trial:
            found = self._solve(elapsed / GROWTH, lambda _: not has_ended())
            if found.values is not None or found.status not in LIMITS:
                self.trial = found
            self._next_trial = GROWTH * elapsed if found.stalled else math.inf
            if self._is_an_answer(found):
                self._yield_after = self._patience(self._elapsed() - elapsed)
        self.has_taken_over = self._elapsed() >= self._yield_after
        return not self.has_taken_over

    def _patience(self, plain_seconds: float) -> float:
        """An LP's optimum is proven at once. A MIP's may be wrong, so our search goes on."""
        if not self._task.problem.discrete.any():
            return 0.0
        if self._task.runner.deadline < math.inf:
            return math.inf
        return max(PATIENCE_SECONDS, PATIENCE_RATIO * plain_seconds)

    def _is_an_answer(self, found: Solution) -> bool:
        if found.status != Status.OPTIMAL or found.values is None:
            return False
        problem = self._task.problem
        lenient = Tolerances.of(self._task.survey, PLAIN_TOLERANCE)
        if problem.discrete.any():
            return check_point(fixed_lp(problem, found.values, lenient), found, lenient).passed
        return check_optimum(problem, found, lenient).passed
