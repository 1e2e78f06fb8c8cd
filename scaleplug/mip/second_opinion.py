"""A MIP's bound is the solver's claim, so a second search may try to beat it."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from scaleplug.backends import make_backend
from scaleplug.backends.cbc.options import PREPROCESSING, is_one_of
from scaleplug.backends.cbc.program import scratch_folder
from scaleplug.backends.protocol import Backend
from scaleplug.checking.verdict import Evidence
from scaleplug.errors import ModelError, SolverNotFoundError
from scaleplug.mip.known import Known
from scaleplug.mip.loop import search
from scaleplug.solution import Status
from scaleplug.solving.runner import Runner
from scaleplug.solving.task import Task

# A short opinion gets the processor time that the first search took, within these limits.
LEAST_SECONDS, MOST_SECONDS = 0.25, 10.0
# Where no second opinion follows, CBC is run again unless it took longer than this.
QUICK_SECONDS = 1.0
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


def follows_by_default(task: Task) -> bool:
    """Whether HiGHS gives a short opinion unasked, as it does after CBC."""
    return task.request.confirm == "auto" and task.runner.backend.name == "cbc" and task.repair


def with_second_opinion(task: Task, first: Known) -> tuple[Known, Evidence]:
    """The search whose claim stands, and what that rests on."""
    is_proven = first.best.unbounded is not None or first.evidence == "proof"
    if is_proven or first.ending == Status.OTHER_LIMIT:
        return first, first.evidence
    is_out_of_time = first.ending == Status.TIME_LIMIT
    if task.request.confirm is True and not is_out_of_time:
        return _compared(task, first, _other_runner(task, first), math.inf)
    short = float(np.clip(task.clock.search_seconds, LEAST_SECONDS, MOST_SECONDS))
    if follows_by_default(task):
        # Where CBC has no answer, HiGHS is no cross-check but the next hope.
        work = short if first.is_settled else math.inf if is_out_of_time else MOST_SECONDS
        return _compared(task, first, _other_runner(task, first), work)
    if _is_quick_and_preprocessed(task, first):
        standing, _ = _compared(task, first, _without_preprocessing(task.runner), short)
        return standing, standing.evidence
    return first, first.evidence


def _compared(task: Task, first: Known, runner: Runner, work: float) -> tuple[Known, Evidence]:
    notes, solver, was_settled = task.runner.notes, task.runner.backend.name, first.is_settled
    second = _search(task, first, runner, work)
    if was_settled and first.is_refuted:
        notes.append(f"{solver} missed a better point, which a second solve found")
        if work < math.inf and not second.is_settled:
            second = _search(task, first, runner, math.inf)
        return second, second.evidence
    # Bounds alone can end a search, and they are no second opinion.
    if not second.is_settled or (second.factors is None and second.evidence != "proof"):
        if task.request.confirm is True:
            notes.append("no second solve ran to its end, so nothing is confirmed")
        return first, first.evidence
    if not first.is_settled:
        notes.append(f"{solver} did not settle the model, but a second solve did")
        return second, second.evidence
    return max(first, second, key=lambda each: each.bound), "two_solves"


def _search(task: Task, first: Known, runner: Runner, work: float) -> Known:
    runner = replace(runner, clock=task.clock.limited(work), is_timed=True)
    return search(first.for_new_search(replace(task, runner=runner)), first.root(first.best.values))


def _is_quick_and_preprocessed(task: Task, first: Known) -> bool:
    """CBC loses the optimum of some small programs with its preprocessing, and of some without."""
    runner = task.runner
    is_users_choice = any(is_one_of(name, PREPROCESSING) for name in runner.settings.options)
    is_preprocessed = runner.backend.name == "cbc" and not is_users_choice
    return is_preprocessed and first.is_settled and task.clock.search_seconds <= QUICK_SECONDS


def _without_preprocessing(runner: Runner) -> Runner:
    settings = replace(runner.settings, preprocess=False)
    return replace(runner, settings=settings, label="solve again without preprocessing")


def _other_runner(task: Task, first: Known) -> Runner:
    """The other solver, with none of the options that were meant for the first."""
    runner, other = task.runner, _other_solver(task)
    options = {} if other else OTHER_PATH.get(runner.backend.name, {})
    if other and other.name == "highs" and first.is_settled and first.best.values is not None:
        options = {**FROM_A_POINT}
    runner = runner.by(other or runner.backend, options)
    if task.request.confirm is not True and not runner.settings.threads:
        runner = replace(runner, settings=replace(runner.settings, threads=1))
    return replace(runner, label=f"confirm with {runner.backend.name}")


def _other_solver(task: Task) -> Backend | None:
    with contextlib.suppress(ModelError, SolverNotFoundError, OSError):
        if task.runner.backend.name == "highs":
            scratch_folder().cleanup()  # CBC is of no use without one.
        backend = make_backend("cbc" if task.runner.backend.name == "highs" else "highs")
        backend.require_support(task.problem)
        return backend
    return None
