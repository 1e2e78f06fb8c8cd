"""From a problem to a checked answer."""

import time
from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats, lower_quartile, magnitudes, tolerating_extremes
from scaleplug.backends.protocol import Backend, Settings
from scaleplug.checking.certificates import plain_contradictions
from scaleplug.checking.verdict import Verdict
from scaleplug.problem import INFINITY, Problem
from scaleplug.scaling.factors import Pins
from scaleplug.solution import Solution, Status
from scaleplug.solving.answer import Answer, answer_of
from scaleplug.solving.borderline import doubt_unused_sides, forgive_rounded_data
from scaleplug.solving.context import Context
from scaleplug.solving.lp import Outcome, solve_lp
from scaleplug.solving.mip.big_ms import BigM
from scaleplug.solving.mip.outcome import solve_mip
from scaleplug.solving.plans import Planner
from scaleplug.solving.request import Request
from scaleplug.solving.runner import Runner, logger


@tolerating_extremes
def solve_problem(
    written: Problem,
    request: Request,
    pins: Pins | None = None,
    start: Floats | None = None,
    backend: Backend | None = None,
) -> Answer:
    """`backend` takes the place of the request's solver."""
    started = time.monotonic()
    backend, settings = request.backend_and_settings(backend)
    problem = _without_round_off_sides(
        written.validated(settings.infinity or INFINITY).minimizing()
    )
    if request.relax:
        problem = problem.relaxed()
    backend.require_support(problem)
    if problem.discrete.any():
        settings = settings.for_search()

    logger.info("Choose factors")
    runner = Runner(backend, _minimizing(settings, written.maximize), started)
    planner = Planner(request.scaling, pins, request.repair)
    context = Context.of(runner, planner, problem, request.check_tolerance)
    big_m: tuple[BigM, ...] = ()
    if plain_contradictions(problem):
        outcome = Outcome(Verdict(Solution(Status.INFEASIBLE)), context.first_choice())
    elif problem.discrete.any():
        outcome, big_m = solve_mip(context, start, request.duals)
    else:
        outcome = forgive_rounded_data(context, solve_lp(context))
    outcome = doubt_unused_sides(written, problem, outcome)
    return answer_of(context, outcome, big_m, written.maximize, request.accuracy)


def _minimizing(settings: Settings, maximize: bool) -> Settings:
    cutoff, target = (
        None if level is None or np.isinf(level) else -level if maximize else level
        for level in (settings.cutoff, settings.target)
    )
    return replace(settings, cutoff=cutoff, target=target)


def _without_round_off_sides(problem: Problem) -> Problem:
    """A row with no variable that says `0 <= 0.3 - 0.1 - 0.2` is no contradiction."""
    constant = np.diff(problem.matrix.indptr) == 0
    if not constant.any():
        return problem
    sides = magnitudes(problem.row_lower, problem.row_upper)
    dust = 1e-14 * lower_quartile(sides[sides > 1e-14 * sides.max(initial=0)], 0.0)
    lower, upper = (
        np.where(constant & (abs(side) <= dust), 0.0, side)
        for side in (problem.row_lower, problem.row_upper)
    )
    return replace(problem, row_lower=lower, row_upper=upper)
