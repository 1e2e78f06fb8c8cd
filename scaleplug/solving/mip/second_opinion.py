"""A MIP's bound is the solver's word, so a second solve may try to beat it."""

import contextlib
import math
import time
from dataclasses import replace

import numpy as np

from scaleplug.backends import make_backend
from scaleplug.backends.protocol import Backend
from scaleplug.errors import ModelError, SolverNotFoundError
from scaleplug.solution import Status
from scaleplug.solving.mip.big_ms import BigMs
from scaleplug.solving.mip.known import Known
from scaleplug.solving.mip.search import search
from scaleplug.solving.request import Confirm
from scaleplug.solving.runner import Runner
from scaleplug.solving.task import Task

# With `confirm="auto"`, HiGHS gets as much work as CBC took, within these limits.
AUTO_WORK = (1.0, 10.0)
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


def second_opinion(task: Task, big_ms: BigMs, first: Known, confirm: Confirm) -> Known:
    """The claim that stands, with a second witness if another search has reached the same."""
    runner, brief = task.runner, is_brief(task, confirm)
    if confirm is not True and not brief:
        return first
    backend = _other_solver(task)
    if brief and backend is None:
        return first

    is_budgeted = brief and first.ending != Status.TIME_LIMIT
    budget = float(np.clip(runner.work, *AUTO_WORK)) if is_budgeted else math.inf
    second = _search(task, big_ms, first, backend, budget)
    # Tightened bounds alone can end a search, and they are no second word.
    is_settled = second.is_settled and bool(second.witnesses)
    first = first.with_best(second.best)
    if first.doubts and is_settled:
        runner.note(f"{runner.backend.name} did not settle the model, but a second solve did")
        return second
    if first.doubts or not first.best.beats(first.bound):
        if not is_settled and confirm is True:
            runner.note("no second solve ran to its end, so nothing is confirmed")
        return replace(first, witnesses=first.witnesses + second.witnesses) if is_settled else first
    runner.note(f"{runner.backend.name} missed a better point, which a second solve found")
    return second if second.is_settled or not brief else _search(task, big_ms, first, backend)


def is_brief(task: Task, confirm: Confirm) -> bool:
    return confirm == "auto" and task.runner.backend.name == "cbc" and task.repair


def _other_solver(task: Task) -> Backend | None:
    with contextlib.suppress(ModelError, SolverNotFoundError):
        backend = make_backend("cbc" if task.runner.backend.name == "highs" else "highs")
        backend.require_support(task.problem)
        return backend
    return None


def _search(
    task: Task, big_ms: BigMs, first: Known, backend: Backend | None, budget: float = math.inf
) -> Known:
    """With another runner, on what is left of the same clock."""
    runner, now = task.runner, time.monotonic()
    left = runner.deadline - now
    options = {} if backend else OTHER_PATH.get(runner.backend.name, {})
    has_optimum = first.best.values is not None and not first.doubts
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
    other = Runner(backend or runner.backend, settings, now, budget)
    other.label, other.attempts = f"confirm with {other.backend.name}", runner.attempts
    second = search(replace(task, runner=other), big_ms, first.best.values)
    return replace(second, factors=first.factors or second.factors)
