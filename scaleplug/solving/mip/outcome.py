"""From what the search of a MIP found to the answer that is reported."""

import time
from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats
from scaleplug.checking.certificates import whole_bounds
from scaleplug.checking.discrete import chosen_bounds
from scaleplug.checking.verdict import Verdict, failed
from scaleplug.solution import LIMITS, Solution, Status
from scaleplug.solving.certify import find_ray
from scaleplug.solving.context import Context
from scaleplug.solving.lp import Outcome, solve_lp
from scaleplug.solving.mip.big_ms import BigM
from scaleplug.solving.mip.search import Search

# Past the time limit, the last point may take this share of it, or this long, to be made exact.
OVERTIME = 0.1
OVERTIME_SECONDS = 0.5


def solve_mip(
    context: Context, start: Floats | None, duals: bool
) -> tuple[Outcome, tuple[BigM, ...]]:
    lower, upper = whole_bounds(context.problem)
    context = replace(context, problem=replace(context.problem, lower=lower, upper=upper))
    search = Search(context)
    if start is not None and np.isfinite(start).all():
        search.incumbent.offer_start(start)
    search.run(start)
    if search.ending == Status.TIME_LIMIT:
        runner, rejected = context.runner, search.incumbent.rejected
        overtime = max(OVERTIME * (runner.deadline - runner.started), OVERTIME_SECONDS)
        runner.deadline = time.monotonic() + overtime
        if rejected and rejected.solution.values is not None:
            search.incumbent.polish(rejected.solution.values)

    if search.ending == Status.UNBOUNDED:
        verdict = search.incumbent.unbounded or _unbounded(context)
    elif search.incumbent.values is None:
        verdict = _without_point(context, search)
    else:
        verdict = _with_point(search, duals)
    return Outcome(verdict, search.chosen or context.first_choice()), search.big_ms.advice()


def _with_point(search: Search, duals: bool) -> Verdict:
    incumbent = search.incumbent
    assert incumbent.values is not None
    solution, faults = Solution(Status.OPTIMAL, incumbent.values), search.doubts
    if duals:
        fixed = incumbent.polish(incumbent.values)
        if fixed.passed and fixed.solution.status == Status.OPTIMAL:
            solution = fixed.solution
        else:
            faults = [*faults, "the duals of the LP with the integers fixed failed the check"]
    status = search.ending if search.ending in LIMITS else Status.OPTIMAL
    bound = min(search.bound, incumbent.objective)
    solution = replace(solution, status=status, bound=bound if np.isfinite(bound) else None)
    return Verdict(solution, tuple(faults))


def _without_point(context: Context, search: Search) -> Verdict:
    doubts, rejected = tuple(search.doubts), search.incumbent.rejected
    if search.ending in LIMITS:
        bound = search.bound if np.isfinite(search.bound) else None
        return Verdict(Solution(search.ending, bound=bound), doubts)
    relaxed = replace(context, problem=context.problem.relaxed().without_objective())
    proof = solve_lp(relaxed, "solve the relaxation").verdict
    if proof.passed and proof.solution.status == Status.INFEASIBLE:
        return proof
    if context.runner.settings.cutoff is not None and not doubts:
        return failed(Solution(Status.OTHER_LIMIT), "no point is better than the cutoff")
    if doubts and rejected:
        return replace(rejected, faults=rejected.faults + doubts)
    return Verdict(Solution(search.ending or Status.INFEASIBLE), doubts)


def _unbounded(context: Context) -> Verdict:
    """A MIP with rational data is unbounded if it has a point and its relaxation has a ray."""
    problem = context.problem
    aimless = context.about(problem.without_objective())
    search = Search(aimless)
    search.run()
    if (values := search.incumbent.values) is None:
        return _without_point(aimless, search)
    lower, upper = chosen_bounds(problem, values)
    relaxed = context.about(replace(problem.relaxed(), lower=lower, upper=upper))
    ray = find_ray(relaxed, relaxed.natural.factors)
    solution = Solution(Status.UNBOUNDED, values, primal_ray=ray)
    return failed(solution, "no ray was found") if ray is None else Verdict(solution)
