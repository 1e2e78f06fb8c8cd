"""From what the search of a MIP found to the answer that is reported."""

import math
import time
from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats
from scaleplug.checking.certificates import whole_bounds
from scaleplug.checking.discrete import chosen_bounds
from scaleplug.checking.verdict import Verdict, failed
from scaleplug.fitting.least_squares import OUTLIER_BITS
from scaleplug.scaling.factors import Factors
from scaleplug.scaling.flags import AUTO
from scaleplug.solution import LIMITS, Solution, Status
from scaleplug.solving.attempts.certify import find_ray
from scaleplug.solving.attempts.plans import PLAIN, differs_from_plain, no_factors
from scaleplug.solving.loop import solve_lp
from scaleplug.solving.mip.big_ms import BigM
from scaleplug.solving.mip.claim import judged_claim
from scaleplug.solving.mip.incumbent import Incumbent
from scaleplug.solving.mip.last_step import take_last_steps
from scaleplug.solving.mip.search import Search
from scaleplug.solving.mip.second_opinion import AUTO_SECONDS, is_brief, second_opinion
from scaleplug.solving.request import Confirm, Request
from scaleplug.solving.runner import STALLED
from scaleplug.solving.task import Task
from scaleplug.survey.big_ms import GROSS_LOSS
from scaleplug.survey.sizes import level

# Past the time limit, the last point may take this share of it, or this long, to be made exact.
OVERTIME = 0.2
OVERTIME_SECONDS = 1.0
# The share of a time limit that is kept from a search with big Ms, or by CBC, for those after it.
LEFT_SHARE = 0.25


def solve_mip(
    task: Task, start: Floats | None, request: Request
) -> tuple[Verdict, Factors, tuple[BigM, ...]]:
    """The solver's word is worth nothing on a model that wrong sizes have scaled.

    So if the answer is far smaller than they are, the model is solved again with its sizes.
    """
    first = _solved(task, start, request)
    verdict, found, survey = first[0], first[0].solution, task.survey
    is_proven = verdict.passed and verdict.evidence == "proof"
    if is_proven or found.status in LIMITS or not task.may_change_model or survey.is_well_scaled:
        return first
    x, far_below = found.values if found.status == Status.OPTIMAL else None, 2.0**-OUTLIER_BITS
    amounts = ~task.problem.discrete
    if x is not None and level(x[amounts], survey.variable_sizes[amounts]) > far_below:
        return first
    resized = task.measured(x)
    if not (resized.survey.sizes < far_below * survey.sizes).any():
        return first
    second = _solved(resized, start, request)
    # With no point, or one of zeros, nothing shows that the first sizes were the wrong ones.
    is_refuted = verdict.passed and x is not None and x[amounts].any()
    return second if second[0].passed or is_refuted else first


def _solved(
    task: Task, start: Floats | None, request: Request
) -> tuple[Verdict, Factors, tuple[BigM, ...]]:
    lower, upper = whole_bounds(task.problem)
    exact = replace(task, problem=replace(task.problem, lower=lower, upper=upper))
    task = replace(task, problem=task.survey.widened(exact.problem))
    search, agreed = _confirmed_search(task, start, request.confirm)
    if search.ending is None and not search.doubts and task.may_change_model:
        take_last_steps(task, search.incumbent)
        agreed &= not search.incumbent.beats(search.bound)

    if search.ending == Status.UNBOUNDED:
        verdict = search.incumbent.unbounded or _unbounded(task)
    elif search.incumbent.values is None:
        verdict = _without_point(task, search)
    else:
        verdict = _with_point(task, search, request.duals)
    if task.problem is not exact.problem:
        verdict = _on_sides_as_written(exact, verdict)
    verdict = _with_lost_digits(task, verdict)
    if agreed and verdict.evidence == "one_solve":
        verdict = replace(verdict, evidence="two_solves")
    return verdict, search.factors or task.factors(), search.big_ms.advice()


def _on_sides_as_written(exact: Task, verdict: Verdict) -> Verdict:
    """The same choices without the widened sides, unless only their rounding stands in the way."""
    found = verdict.solution
    if found.values is None or found.status == Status.UNBOUNDED:
        return verdict
    fixed = Incumbent(exact).polish(found.values)
    if not fixed.passed or fixed.solution.status != Status.OPTIMAL:
        return verdict
    met = Solution(found.status, fixed.solution.values) if found.duals is None else fixed.solution
    return replace(verdict, solution=replace(met, status=found.status, bound=found.bound))


def _with_lost_digits(task: Task, verdict: Verdict) -> Verdict:
    """The answer is to the numbers as doubles hold them, which may not be the model as meant."""
    if not (shares := task.survey.lost_shares).any():
        return verdict
    name = task.problem.row_names[int(shares.argmax())]
    loss = f"the M in row {name!r} has rounded its data, by up to {shares.max():.2g} of the row"
    if shares.max() > GROSS_LOSS:
        return replace(verdict, faults=(*verdict.faults, loss))
    task.runner.note(loss)
    return verdict


def _confirmed_search(task: Task, start: Floats | None, confirm: Confirm) -> tuple[Search, bool]:
    """The search whose claim stands, and whether a second one reached the same.

    Our search comes first. If it leaves the model open, the plain solver and a second opinion
    follow, and under a time limit the search leaves them some time.
    """
    runner, deadline = task.runner, task.runner.deadline
    has_floor = differs_from_plain(task) or (task.may_change_model and task.survey.big_ms.any())
    if deadline < math.inf and (
        is_brief(task, confirm) or (has_floor and task.survey.big_ms.any())
    ):
        runner.deadline -= min(LEFT_SHARE * (deadline - time.monotonic()), AUTO_SECONDS[1])
    search = _searched(task, start)
    runner.deadline = deadline
    if steps_in := search.ending == Status.TIME_LIMIT and is_brief(task, confirm):
        search, has_floor = second_opinion(task, search, confirm)[0], False
    is_settled = search.incumbent.values is not None and not search.doubts
    if has_floor and not is_settled and search.ending not in (Status.OTHER_LIMIT, Status.UNBOUNDED):
        is_urgent = search.incumbent.values is None and bool(search.doubts)
        seconds = math.inf if is_urgent or deadline < math.inf else None
        plain = runner.solve(PLAIN, task.survey.written, no_factors(task), seconds)
    else:
        plain = None
    if search.ending == Status.TIME_LIMIT:
        overtime = max(OVERTIME * (deadline - runner.started), OVERTIME_SECONDS)
        runner.deadline = time.monotonic() + overtime
        if (rejected := search.incumbent.rejected) and rejected.solution.values is not None:
            search.incumbent.polish(rejected.solution.values)
    if plain is not None:
        search.take_floor(plain, judged_claim(task, no_factors(task), plain))
    if search.ending in (None, Status.ERROR) and not steps_in:
        return second_opinion(task, search, confirm)
    return search, False


def _searched(task: Task, start: Floats | None) -> Search:
    search = Search(task)
    if start is not None and np.isfinite(start).all():
        search.incumbent.offer_start(start)
    search.run(start)
    return search


def _with_point(task: Task, search: Search, duals: bool) -> Verdict:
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
    if incumbent.is_blurred:
        bound = min(bound, incumbent.objective - incumbent.resolution)
    if (
        not faults
        and status == Status.OPTIMAL
        and (incumbent.is_blurred or not incumbent.meets(bound))
    ):
        gap = incumbent.objective - bound
        task.runner.note(f"doubles cannot resolve the gap asked for; the gap reached is {gap:.3g}")
    solution = replace(solution, status=status, bound=bound if np.isfinite(bound) else None)
    return Verdict(solution, tuple(faults), evidence="one_solve")


def _without_point(task: Task, search: Search) -> Verdict:
    doubts, rejected = tuple(search.doubts), search.incumbent.rejected
    if search.ending in LIMITS:
        bound = search.bound if np.isfinite(search.bound) else None
        return Verdict(Solution(search.ending, bound=bound), doubts)
    relaxed = replace(task, problem=task.problem.relaxed().without_objective())
    proof, _ = solve_lp(relaxed, "solve the relaxation")
    if proof.passed and proof.solution.status == Status.INFEASIBLE:
        return proof
    if task.runner.settings.cutoff is not None and not doubts:
        return failed(Solution(Status.OTHER_LIMIT), "no point is better than the cutoff")
    if doubts and rejected:
        return replace(rejected, faults=rejected.faults + doubts)
    status = search.ending or (Status.ERROR if STALLED in doubts else Status.INFEASIBLE)
    return Verdict(Solution(status), doubts, evidence="one_solve")


def _unbounded(task: Task) -> Verdict:
    """A MIP with rational data is unbounded if it has a point and its relaxation has a ray."""
    problem = task.problem
    aimless = task.about(problem.without_objective())
    search = Search(aimless)
    search.run()
    if (values := search.incumbent.values) is None:
        return _without_point(aimless, search)
    lower, upper = chosen_bounds(problem, values)
    relaxed = task.about(replace(problem.relaxed(), lower=lower, upper=upper))
    ray = find_ray(relaxed, relaxed.factors(AUTO))
    solution = Solution(Status.UNBOUNDED, values, primal_ray=ray)
    return failed(solution, "no ray was found") if ray is None else Verdict(solution)
