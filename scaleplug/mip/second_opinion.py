"""A MIP's bound is the solver's claim, so a second search may try to beat it."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from scaleplug.backends import make_backend
from scaleplug.backends.protocol import Backend
from scaleplug.checking.verdict import Evidence
from scaleplug.errors import ModelError, SolverNotFoundError
from scaleplug.mip.known import Known
from scaleplug.mip.loop import search
from scaleplug.solution import Status
from scaleplug.solving.request import Confirm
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


def follows_by_default(task: Task) -> bool:
    """Whether HiGHS gives a short opinion unasked, as it does after CBC."""
    return task.request.confirm == "auto" and task.runner.backend.name == "cbc" and task.repair


def with_second_opinion(task: Task, first: Known) -> tuple[Known, Evidence]:
    """The search whose claim stands, and what that rests on."""
    confirm, is_short = task.request.confirm, follows_by_default(task)
    if not _is_called_for(first, confirm, is_short):
        return first, first.evidence
    notes, solver, was_settled = task.runner.notes, task.runner.backend.name, first.is_settled
    is_budgeted = is_short and first.ending != Status.TIME_LIMIT
    work = float(np.clip(task.clock.work, *AUTO_WORK)) if is_budgeted else math.inf
    second = _search(task, first, work)

    if was_settled and first.is_refuted:
        notes.append(f"{solver} missed a better point, which a second solve found")
        if is_budgeted and not second.is_settled:
            second = _search(task, first, math.inf)
        return second, second.evidence
    # Bounds alone can end a search, and they are no second opinion.
    if not second.is_settled or (second.factors is None and second.evidence != "proof"):
        if confirm is True:
            notes.append("no second solve ran to its end, so nothing is confirmed")
        return first, first.evidence
    if not first.is_settled:
        notes.append(f"{solver} did not settle the model, but a second solve did")
        return second, second.evidence
    return max(first, second, key=lambda each: each.bound), "two_solves"


def _is_called_for(first: Known, confirm: Confirm, is_short: bool) -> bool:
    is_proven = first.best.unbounded is not None or first.evidence == "proof"
    if is_proven or first.ending == Status.OTHER_LIMIT:
        return False
    return is_short or (confirm is True and first.ending != Status.TIME_LIMIT)


def _search(task: Task, first: Known, work: float) -> Known:
    """By the other solver, with none of the options that were meant for the first."""
    runner, other = task.runner, _other_solver(task)
    options = {} if other else OTHER_PATH.get(runner.backend.name, {})
    if other and other.name == "highs" and first.is_settled and first.best.values is not None:
        options = {**FROM_A_POINT}
    settings = replace(
        runner.settings,
        absolute_gap=runner.gap.absolute or None,
        increment=None,
        options=options,
        objective_options={},
        tolerances={},
    )
    backend = other or runner.backend
    second = replace(
        runner,
        backend=backend,
        settings=settings,
        default_gap=runner.gap.relative,
        clock=runner.clock.limited(work),
        label=f"confirm with {backend.name}",
    )
    return search(first.for_new_search(replace(task, runner=second)), first.best.values)


def _other_solver(task: Task) -> Backend | None:
    with contextlib.suppress(ModelError, SolverNotFoundError):
        backend = make_backend("cbc" if task.runner.backend.name == "highs" else "highs")
        backend.require_support(task.problem)
        return backend
    return None
