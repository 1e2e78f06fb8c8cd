"""From a problem to a checked answer. What only a MIP needs is loaded when one comes."""

import threading
import time
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, tolerating_extremes
from scaleplug.backends.protocol import Backend, Progress, Settings
from scaleplug.checking.certificates import plain_contradictions
from scaleplug.checking.gate import gate
from scaleplug.checking.tidy import tidied
from scaleplug.checking.verdict import Verdict
from scaleplug.explaining.explanation import explained
from scaleplug.explaining.reporting import result_of
from scaleplug.explaining.result import Result
from scaleplug.problem import INFINITY, Problem
from scaleplug.readings.infinity import doubt_unused_bounds
from scaleplug.readings.round_off import settle_round_off
from scaleplug.readings.rounded_data import settle_rounded_data
from scaleplug.reductions.binaries import with_binaries
from scaleplug.reductions.origin import at_new_origin
from scaleplug.reductions.reduced import Reduced, Reduction
from scaleplug.reductions.singletons import without_singletons
from scaleplug.reductions.switches import with_integer_switches
from scaleplug.scaling.factors import Factors, Pins
from scaleplug.scaling.flags import AUTO
from scaleplug.solution import Solution, Status
from scaleplug.solving.again import remembered_or_new_survey, solve_remembering
from scaleplug.solving.clock import Clock
from scaleplug.solving.loop import solve_lp
from scaleplug.solving.memory import Memory
from scaleplug.solving.request import Request
from scaleplug.solving.runner import Runner, logger
from scaleplug.solving.task import Outcome, Task
from scaleplug.survey.convexity import convexifying_shift
from scaleplug.validation import validated

# In the order in which they are applied. No solver takes sets, so the first is needed under any
# options. The others are for `auto` with repair, and a model that is not well scaled.
REDUCTIONS: tuple[Reduction, ...] = (
    with_binaries,
    without_singletons,
    with_integer_switches,
    at_new_origin,
)


@tolerating_extremes
def solve_problem(
    given: Problem,
    request: Request,
    pins: Pins | None = None,
    start: Floats | None = None,
    backend: Backend | None = None,
    memory: Memory | None = None,
    *,
    stop: threading.Event | None = None,
    progress: Progress | None = None,
) -> Result:
    """`backend` takes the place of the request's solver. `memory` is used, and then updated.

    Setting `stop` ends the solve as its time limit would. `progress` sees a minimisation.
    """
    memory = memory or Memory()
    written, runner = _prepared(given, request, backend, stop, progress)
    logger.debug("Choose factors")
    survey = remembered_or_new_survey(written, request.round_off, memory)
    task = Task.of(runner, request, survey, pins, _start(start, memory))

    task, outcome = solve_remembering(task, memory, _solve)
    task, outcome = settle_round_off(task, outcome, _solve)
    verdict, factors = settle_rounded_data(task, outcome, _solve)
    verdict = gate(task.problem, verdict, task.tolerances, runner.gap)
    verdict = tidied(task.problem, verdict, task.tolerances, runner.gap)
    verdict = doubt_unused_bounds(
        given.switched(None) if request.relax else given, written, verdict
    )

    memory.note(verdict.solution)
    if request.scaling != AUTO and not written.has_choices:
        factors = task.factors()
    explanation = explained(task, verdict, factors, given)
    return result_of(task, verdict, factors, explanation, given)


def _solve(task: Task) -> Outcome:
    """Reduce, solve and restore."""
    problem = task.problem
    if plain_contradictions(problem):
        return Verdict(Solution(Status.INFEASIBLE)), task.factors()

    reduced, steps = _reduced(task)
    verdict, factors = _solve_reduced(reduced)
    for step in reversed(steps):
        verdict = verdict.restored(step.restore)
    if problem.is_mip:
        from scaleplug.mip.finish import finished

        verdict = finished(task, verdict)
    return verdict, _factors_for(task, reduced.problem, factors) if steps else factors


def _factors_for(task: Task, reduced: Problem, factors: Factors) -> Factors:
    """Those of the solve. Rows and variables that were taken out of it get the survey's."""
    (m, n), factors = task.problem.shape, factors.first(*task.problem.shape)
    has_entries = np.diff(reduced.matrix.indptr)[:m] > 0
    is_in_a_row = np.bincount(reduced.matrix.indices, minlength=n)[:n] > 0
    if has_entries.all() and is_in_a_row.all():
        return factors
    rows = np.where(has_entries, factors.rows, task.factors().rows)
    variables = np.where(is_in_a_row, factors.variables, task.factors().variables)
    return replace(factors, rows=rows, variables=variables)


def _reduced(task: Task) -> tuple[Task, list[Reduced]]:
    """The task after all reductions that apply, and those reductions in order."""
    problem, start, steps = task.problem, task.start, []
    is_repaired = task.may_change_model and not task.survey.is_well_scaled
    for reduction in REDUCTIONS if is_repaired else REDUCTIONS[:1]:
        if (step := reduction(problem, start)) is not None:
            problem, start = step.problem, step.start
            steps.append(step)
    task.runner.notes.extend(step.note for step in steps if step.note)
    return (task.reduced_to(problem, start) if steps else task), steps


def _solve_reduced(task: Task) -> Outcome:
    if not task.problem.is_mip:
        return solve_lp(task)
    from scaleplug.mip.solve import solve_mip

    return solve_mip(task)


def _prepared(
    given: Problem,
    request: Request,
    backend: Backend | None,
    stop: threading.Event | None,
    progress: Progress | None,
) -> tuple[Problem, Runner]:
    """The problem as a minimisation, and the solver for it. Whatever is refused is refused here."""
    started = time.monotonic()
    backend, settings = request.backend_and_settings(backend)
    written = validated(given, settings.infinity or INFINITY).minimizing()
    if request.relax:
        written = written.relaxed()
    written, settings = _convexified(written, settings)
    backend.require_support(written)
    if written.is_mip:
        settings = settings.for_search()
    clock = Clock.since(started, settings.time_limit, stop)
    settings = _minimizing(settings, given.maximize)
    return written, Runner(backend, settings, clock, notes=list(settings.notes), progress=progress)


def _start(given: Floats | None, memory: Memory) -> Floats | None:
    """The user's start values, or else the last point."""
    remembered = memory.values
    if given is None and remembered is not None and np.isfinite(remembered).any():
        return remembered
    return given


def _convexified(problem: Problem, settings: Settings) -> tuple[Problem, Settings]:
    """A quadratic objective that is convex but for rounding is made convex, with a note."""
    hessian = problem.hessian
    if hessian is None or not (shift := convexifying_shift(hessian)):
        return problem, settings
    note = f"the objective is convex but for rounding; its squares were raised by {shift:.1g}"
    convex = sp.csr_array(hessian + shift * sp.diags_array(hessian.diagonal()))
    return replace(problem, hessian=convex), settings.noting(note)


def _minimizing(settings: Settings, maximize: bool) -> Settings:
    if settings.cutoff is None and settings.target is None:
        return settings
    cutoff, target = (
        None if level is None or np.isinf(level) else -level if maximize else level
        for level in (settings.cutoff, settings.target)
    )
    return replace(settings, cutoff=cutoff, target=target)
