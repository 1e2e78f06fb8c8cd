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


def second_opinion(task: Task, first: Search, confirm: Confirm) -> tuple[Search, bool]:
    """The search whose claim stands, and whether a second one reached the same."""
    runner = task.runner
    is_brief = confirm == "auto"
    if not confirm or (is_brief and (runner.backend.name != "cbc" or not task.repair)):
        return first, False
    backend = _other_solver(task)
    if is_brief and backend is None:
        return first, False

    seconds = np.clip(time.monotonic() - runner.started, *AUTO_SECONDS) if is_brief else math.inf
    attempts = len(runner.attempts)
    second = _search(task, first, backend, float(seconds))
    # Tightened bounds alone can end a search, and they are shared with the first.
    is_settled = not second.doubts and second.ending is None and len(runner.attempts) > attempts
    if first.doubts and is_settled:
        runner.note(f"{runner.backend.name} did not settle the model, but a second solve did")
        return second, False
    if first.doubts or not first.incumbent.beats(first.bound):
        if not is_settled and confirm is True:
            runner.note("no second solve ran to its end, so nothing is confirmed")
        return first, is_settled
    runner.note(f"{runner.backend.name} missed a better point, which a second solve found")
    if second.ending is not None and is_brief:
        second = _search(task, first, backend, math.inf)
    return second, False


def _other_solver(task: Task) -> Backend | None:
    with contextlib.suppress(ModelError, SolverNotFoundError):
        backend = make_backend("cbc" if task.runner.backend.name == "highs" else "highs")
        backend.require_support(task.problem)
        return backend
    return None


def _search(task: Task, first: Search, backend: Backend | None, seconds: float) -> Search:
    runner, now = task.runner, time.monotonic()
    left = min(seconds, runner.deadline - now)
    settings = replace(
        runner.settings,
        time_limit=None if left == math.inf else left,
        mip_gap=runner.gap,
        absolute_gap=max(runner.settings.absolute_gap or 0, runner.settings.increment or 0) or None,
        increment=None,
        options={} if backend else OTHER_PATH.get(runner.backend.name, {}),
        objective_options={},
        tolerances={},
    )
    other = Runner(backend or runner.backend, settings, now)
    other.label, other.attempts = f"confirm with {other.backend.name}", runner.attempts
    second = Search(replace(task, runner=other), first)
    second.factors = first.factors
    second.run(first.incumbent.values)
    return second
