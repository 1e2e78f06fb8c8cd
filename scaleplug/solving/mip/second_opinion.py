"""A MIP's bound is the solver's word, so a second solve may try to beat it."""

import contextlib
import math
import time
from dataclasses import replace

import numpy as np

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
    runner, brief = task.runner, is_brief(task, confirm)
    if confirm is not True and not brief:
        return first, False
    backend = _other_solver(task)
    if brief and backend is None:
        return first, False

    seconds = np.clip(time.monotonic() - runner.started, *AUTO_SECONDS) if brief else math.inf
    second, is_settled = _search(task, first, backend, float(seconds))
    if first.doubts and is_settled:
        return _in_place_of_first(task, second), False
    if first.doubts or not first.incumbent.beats(first.bound):
        if not is_settled and confirm is True:
            runner.note("no second solve ran to its end, so nothing is confirmed")
        return first, is_settled
    runner.note(f"{runner.backend.name} missed a better point, which a second solve found")
    if second.ending is not None and brief:
        second, _ = _search(task, first, backend, math.inf)
    return second, False


def is_brief(task: Task, confirm: Confirm) -> bool:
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
    first: Search,
    backend: Backend | None,
    seconds: float,
) -> tuple[Search, bool]:
    """A search on a clock of its own, and whether a solver has settled the model in it."""
    runner, now = task.runner, time.monotonic()
    left = min(seconds, runner.deadline - now)
    options = {} if backend else OTHER_PATH.get(runner.backend.name, {})
    has_optimum = first.incumbent.values is not None and not first.doubts
    settings = replace(
        runner.settings,
        time_limit=None if left == math.inf else left,
        mip_gap=runner.gap,
        absolute_gap=max(runner.settings.absolute_gap or 0, runner.settings.increment or 0) or None,
        increment=None,
        options=FROM_A_POINT if has_optimum and backend and backend.name == "highs" else options,
        objective_options={},
        tolerances={},
    )
    other, attempts = Runner(backend or runner.backend, settings, now), len(runner.attempts)
    other.label, other.attempts = f"confirm with {other.backend.name}", runner.attempts
    second = Search(replace(task, runner=other), first)
    second.factors = first.factors
    second.run(first.incumbent.values)
    # Tightened bounds alone can end a search, and they are no second word.
    return second, not second.doubts and second.ending is None and len(runner.attempts) > attempts
