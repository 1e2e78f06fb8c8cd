"""From a problem to a checked answer. What only a MIP needs is loaded when one comes."""

import time
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from scaleplug.arrays import Floats, tolerating_extremes
from scaleplug.backends.protocol import Backend, Settings
from scaleplug.checking.certificates import plain_contradictions
from scaleplug.checking.tolerances import Tolerances
from scaleplug.checking.verdict import Verdict
from scaleplug.explaining.reporting import result_of
from scaleplug.explaining.result import Result
from scaleplug.problem import INFINITY, Problem
from scaleplug.scaling.factors import Pins
from scaleplug.scaling.flags import AUTO
from scaleplug.solution import BigM, Solution, Status
from scaleplug.solving.again import solve_remembering
from scaleplug.solving.loop import solve_lp, solved_on
from scaleplug.solving.memory import Memory
from scaleplug.solving.readings.infinity import doubt_unused_sides
from scaleplug.solving.readings.round_off import settle_round_off
from scaleplug.solving.readings.rounded_data import settle_rounded_data
from scaleplug.solving.reduce import reduced
from scaleplug.solving.request import Request
from scaleplug.solving.runner import Runner, logger
from scaleplug.solving.task import Outcome, Task
from scaleplug.survey import Survey
from scaleplug.survey.convexity import convexifying_shift


@tolerating_extremes
def solve_problem(
    given: Problem,
    request: Request,
    pins: Pins | None = None,
    start: Floats | None = None,
    backend: Backend | None = None,
    memory: Memory | None = None,
) -> Result:
    """`backend` takes the place of the request's solver. `memory` is used, and then updated."""
    started, memory = time.monotonic(), memory or Memory()
    backend, settings = request.backend_and_settings(backend)
    written = given.validated(settings.infinity or INFINITY).minimizing()
    if request.relax:
        written = written.relaxed()
    written, settings = _convexified(written, settings)
    plain, start, own_rows = written, _start(start, memory), np.inf
    if written.has_choices:
        from scaleplug.solving.mip.reformulate import with_binaries

        plain, start = with_binaries(written, start)
        pins, own_rows = pins and pins.widened(plain), written.shape[0]
    backend.require_support(plain)
    if plain.discrete.any():
        settings = settings.for_search()
    runner = Runner(backend, _minimizing(settings, given.maximize), started)
    big_ms: list[BigM] = []
    duals = request.duals or request.sensitivity

    def task_for(survey: Survey) -> Task:
        tolerances = Tolerances.of(survey.problem, request.check_tolerance)
        return Task(
            runner,
            request.scaling,
            pins,
            request.repair,
            survey.problem,
            survey,
            tolerances,
            own_rows=own_rows,
        )

    def solve(task: Task, near: Solution | None = None) -> Outcome:
        if plain_contradictions(task.problem):
            return Verdict(Solution(Status.INFEASIBLE)), task.factors()
        if not task.problem.discrete.any():
            return (near and solved_on(task, near)) or solve_lp(task)
        from scaleplug.solving.mip.outcome import solve_mip

        verdict, factors, big_ms[:] = solve_mip(
            task, start, request.confirm, duals and plain is written
        )
        return verdict, factors

    logger.info("Choose factors")
    task, outcome = solve_remembering(plain, request.round_off, memory, task_for, solve)
    task, outcome = settle_round_off(task, outcome, solve)
    verdict, factors = settle_rounded_data(task, outcome, solve)
    if plain is not written:
        from scaleplug.solving.mip.restore import restored

        task, (verdict, factors) = restored(written, task, (verdict, factors), duals)
    elif request.scaling != AUTO:
        factors = task.factors()
    as_asked = given.switched(None) if request.relax else given
    verdict = reduced(task, doubt_unused_sides(as_asked, written, verdict))
    memory.note(verdict.solution)
    return result_of(task, verdict, factors, tuple(big_ms), given, request)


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
    cutoff, target = (
        None if level is None or np.isinf(level) else -level if maximize else level
        for level in (settings.cutoff, settings.target)
    )
    return replace(settings, cutoff=cutoff, target=target)
