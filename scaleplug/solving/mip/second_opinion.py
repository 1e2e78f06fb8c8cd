"""A MIP's bound is the solver's word, so a second solve may try to beat it."""

import contextlib
import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats
from scaleplug.backends import make_backend
from scaleplug.backends.protocol import Backend
from scaleplug.errors import ModelError, SolverNotFoundError
from scaleplug.solving.mip.search import Search
from scaleplug.solving.request import Confirm
from scaleplug.solving.runner import Runner
from scaleplug.solving.task import Task

# With `confirm="auto"`, HiGHS gets as long as CBC took, within these seconds.
AUTO_SECONDS = (1.0, 10.0)
# Another path through the search, for when no other solver can take the model.
OTHER_PATH = {
    "highs": {"presolve": "off", "random_seed": 1},
    "cbc": {"presolve": "off", "cuts": "off", "randomCbcSeed": 1},
}
# These seek a first point. From CBC's optimum they take half of HiGHS's time, and beat it no more
# often than the search and RINS do alone.
FROM_A_POINT = {
    f"mip_heuristic_run_{name}": False for name in ("rens", "root_reduced_cost", "feasibility_jump")
}


def second_opinion(task: Task, first: Search, confirm: Confirm) -> tuple[Search, bool]:
    """The search whose claim stands, and whether a second one reached the same."""
    runner, is_brief = task.runner, _is_brief(task, confirm)
    if confirm is not True and not is_brief:
        return first, False
    backend = _other_solver(task)
    if is_brief and backend is None:
        return first, False

    seconds = np.clip(time.monotonic() - runner.started, *AUTO_SECONDS) if is_brief else math.inf
    second, is_settled = _search(task, first, backend, float(seconds), first.incumbent.values)
    if first.doubts and is_settled:
        return _in_place_of_first(task, second), False
    if first.doubts or not first.incumbent.beats(first.bound):
        if not is_settled and confirm is True:
            runner.note("no second solve ran to its end, so nothing is confirmed")
        return first, is_settled
    runner.note(f"{runner.backend.name} missed a better point, which a second solve found")
    if second.ending is not None and is_brief:
        second, _ = _search(task, first, backend, math.inf, first.incumbent.values)
    return second, False


class EarlyOpinion:
    """The brief second opinion, beside a search that would leave it no time.

    It starts when half of the time limit is gone, and takes up to half of the rest, so that the
    floor keeps its turns. If it settles the model, the first search is stopped.
    """

    def __init__(self, task: Task, start: Floats | None, confirm: Confirm) -> None:
        self._task, self._start, runner = task, start, task.runner
        self._due = (runner.started + runner.deadline) / 2
        self._floor = runner.keep_going
        self._second: Search | None = None
        self.has_taken_over = False
        if self._due < math.inf and _is_brief(task, confirm):
            runner.keep_going = self._keep_going

    def pooled_with(self, first: Search) -> Search:
        """The search whose claim stands. The better point counts, and may refute either."""
        self._task.runner.keep_going = None
        if (second := self._second) is None:
            return first
        first.incumbent.take_over(second.incumbent)
        if self.has_taken_over and first.doubts and not first.incumbent.beats(second.bound):
            second.incumbent, second.big_ms = first.incumbent, first.big_ms
            return _in_place_of_first(self._task, second)
        return first

    def _keep_going(self, has_ended: Callable[[], bool]) -> bool:
        task = self._task
        if time.monotonic() >= self._due:
            self._due = math.inf
            seconds = min(task.runner.half_of_the_time_left, AUTO_SECONDS[1])
            if backend := _other_solver(task):
                self._second, self.has_taken_over = _search(
                    task, None, backend, seconds, self._start, lambda _: not has_ended()
                )
        return not self.has_taken_over and (self._floor is None or self._floor(has_ended))


def _is_brief(task: Task, confirm: Confirm) -> bool:
    return confirm == "auto" and task.runner.backend.name == "cbc" and task.repair


def _in_place_of_first(task: Task, second: Search) -> Search:
    task.runner.note(f"{task.runner.backend.name} did not settle the model, but a second solve did")
    return second


def _other_solver(task: Task) -> Backend | None:
    with contextlib.suppress(ModelError, SolverNotFoundError):
        backend = make_backend("cbc" if task.runner.backend.name == "highs" else "highs")
        backend.require_support(task.problem)
        return backend
    return None


def _search(
    task: Task,
    first: Search | None,
    backend: Backend | None,
    seconds: float,
    start: Floats | None,
    keep_going: Callable[..., bool] | None = None,
) -> tuple[Search, bool]:
    """A search on a clock of its own, and whether a solver has settled the model in it."""
    runner, now = task.runner, time.monotonic()
    left = min(seconds, runner.deadline - now)
    options = {} if backend else OTHER_PATH.get(runner.backend.name, {})
    has_optimum = first is not None and first.incumbent.values is not None and not first.doubts
    settings = replace(
        runner.settings,
        time_limit=None if left == math.inf else left,
        mip_gap=runner.gap,
        absolute_gap=max(runner.settings.absolute_gap or 0, runner.settings.increment or 0) or None,
        increment=None,
        options=FROM_A_POINT if has_optimum and backend and backend.name == "highs" else options,
        objective_options={},
        log=None if keep_going else runner.settings.log,
        tolerances={},
    )
    other, attempts = Runner(backend or runner.backend, settings, now), len(runner.attempts)
    other.label, other.attempts = f"confirm with {other.backend.name}", runner.attempts
    other.keep_going = keep_going
    second = Search(replace(task, runner=other), first)
    second.factors = first.factors if first else None
    second.run(start)
    # Tightened bounds alone can end a search, and they are no second word.
    return second, not second.doubts and second.ending is None and len(runner.attempts) > attempts
