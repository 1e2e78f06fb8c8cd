"""From what the search of a MIP found to the answer that is reported."""

import math
import time
from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats
from scaleplug.checking.certificates import whole_bounds
from scaleplug.checking.verdict import Verdict, failed
from scaleplug.fitting.least_squares import OUTLIER_BITS
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors
from scaleplug.scaling.flags import AUTO
from scaleplug.solution import LIMITS, BigM, Solution, Status
from scaleplug.solving.attempts.certify import find_ray
from scaleplug.solving.attempts.plans import PLAIN, differs_from_plain, no_factors
from scaleplug.solving.loop import solve_lp
from scaleplug.solving.mip.big_ms import BigMs
from scaleplug.solving.mip.claim import judged_claim
from scaleplug.solving.mip.incumbent import NO_DUALS, Incumbent
from scaleplug.solving.mip.known import Known
from scaleplug.solving.mip.last_step import take_last_steps
from scaleplug.solving.mip.search import MISSED, search
from scaleplug.solving.mip.second_opinion import is_brief, second_opinion
from scaleplug.solving.request import Confirm
from scaleplug.solving.runner import STALLED
from scaleplug.solving.task import Task
from scaleplug.survey.big_ms import GROSS_LOSS
from scaleplug.survey.sizes import level

# Past the time limit, the last point may take this share of it, or this long, to be made exact.
OVERTIME = 0.2
OVERTIME_SECONDS = 1.0
# The share of a time limit that is kept from a search with big Ms, or by CBC, for those after it.
LEFT_SHARE = 0.25
MOST_LEFT_SECONDS = 10.0
# Endings that no further solve would change.
FINAL = (Status.OTHER_LIMIT, Status.UNBOUNDED)


def solve_mip(
    task: Task, start: Floats | None, confirm: Confirm, duals: bool
) -> tuple[Verdict, Factors, tuple[BigM, ...]]:
    """The solver's word is worth nothing on a model that wrong sizes have scaled.

    So if the answer is far smaller than they are, the model is solved again with its sizes.
    """
    first = _solved(task, start, confirm, duals)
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
    second = _solved(resized, start, confirm, duals)
    # With no point, or one of zeros, nothing shows that the first sizes were the wrong ones.
    is_refuted = verdict.passed and x is not None and x[amounts].any()
    return second if second[0].passed or is_refuted else first


def _solved(
    task: Task, start: Floats | None, confirm: Confirm, duals: bool
) -> tuple[Verdict, Factors, tuple[BigM, ...]]:
    lower, upper = whole_bounds(task.problem)
    exact = replace(task, problem=replace(task.problem, lower=lower, upper=upper))
    task = replace(task, problem=task.survey.widened(exact.problem))
    big_ms = BigMs(task)
    known, incumbent = _confirmed_search(task, big_ms, start, confirm), big_ms.incumbent
    if known.is_settled and task.may_change_model:
        take_last_steps(task, incumbent)
        known = known.with_best(incumbent.best)

    if known.ending == Status.UNBOUNDED:
        verdict = incumbent.unbounded or _unbounded(task, known.unbounded_part or task.problem)
    elif known.best.values is None:
        verdict = _without_point(task, known, incumbent)
    else:
        verdict = _with_point(task, known, incumbent, duals)
    if task.problem is not exact.problem:
        verdict = _on_sides_as_written(exact, verdict)
    verdict = _with_lost_digits(task, verdict)
    if len(known.witnesses) > 1 and verdict.evidence == "one_solve":
        verdict = replace(verdict, evidence="two_solves")
    return verdict, known.factors or task.factors(), big_ms.advice(task.own_rows)


def _on_sides_as_written(exact: Task, verdict: Verdict) -> Verdict:
    """The same choices without the widened sides, unless only their rounding stands in the way."""
    found = verdict.solution
    if found.values is None or found.status == Status.UNBOUNDED:
        return verdict
    if (fixed := Incumbent(exact).fixed_optimum(found.values)) is None:
        return verdict
    met = Solution(found.status, fixed.values) if found.duals is None else fixed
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


def _confirmed_search(task: Task, big_ms: BigMs, start: Floats | None, confirm: Confirm) -> Known:
    """Our search; then the plain solver if the model is still open; then a second opinion.

    Under a time limit, the search leaves them some time.
    """
    runner, deadline, incumbent = task.runner, task.runner.deadline, big_ms.incumbent
    has_ms, brief = task.may_change_model and task.survey.big_ms.any(), is_brief(task, confirm)
    if deadline < math.inf and (brief or has_ms):
        runner.deadline -= min(LEFT_SHARE * (deadline - time.monotonic()), MOST_LEFT_SECONDS)
    if start is not None and np.isfinite(start).all():
        incumbent.offer_start(start)
    known, plain = search(task, big_ms, start), None
    runner.deadline = deadline

    is_open = (known.best.values is None or known.doubts) and known.ending not in FINAL
    if steps_in := brief and known.ending == Status.TIME_LIMIT:
        known = second_opinion(task, big_ms, known, confirm)
    elif is_open and (has_ms or differs_from_plain(task)) and not task.problem.endless_rows.any():
        is_urgent = known.best.values is None or deadline < math.inf
        budget = (math.inf if is_urgent else None) if known.doubts else runner.doubting_work
        plain = runner.solve(PLAIN, task.survey.written, no_factors(task), budget)
    if known.ending == Status.TIME_LIMIT:
        overtime = max(OVERTIME * (deadline - runner.started), OVERTIME_SECONDS)
        runner.deadline = time.monotonic() + overtime
        if (rejected := incumbent.rejected) and rejected.solution.values is not None:
            incumbent.polish(rejected.solution.values)
    if plain is not None:
        known = _with_plain(task, big_ms, known, plain)
    if known.ending in (None, Status.ERROR) and not steps_in:
        known = second_opinion(task, big_ms, known, confirm)
    return known.with_best(incumbent.best)


def _with_plain(task: Task, big_ms: BigMs, known: Known, plain: Solution) -> Known:
    """The plain solver's point counts. Its bound settles the matter if it deserves belief."""
    if plain.values is not None:
        big_ms.incumbent.offer(plain.values)
        big_ms.incumbent.polish(plain.values)
    best, bound = big_ms.incumbent.best, plain.bound if plain.status == Status.OPTIMAL else None
    claim = judged_claim(task, no_factors(task), plain)
    is_believable = claim.passed and not big_ms.entries(big_ms.problem).any()
    if is_believable and bound is not None and best.meets(bound) and not best.beats(bound):
        return Known(best, bound, witnesses=(task.runner.backend.name,), factors=known.factors)
    known = known.with_best(best)
    if best.beats(known.bound):
        known = known.doubted(MISSED)
    has_recovered = best.values is not None and known.ending == Status.ERROR
    return replace(known, ending=None) if has_recovered else known


def _with_point(task: Task, known: Known, incumbent: Incumbent, duals: bool) -> Verdict:
    best, faults = known.best, known.doubts
    assert best.values is not None
    solution = Solution(Status.OPTIMAL, best.values)
    if duals:
        if fixed := incumbent.fixed_optimum(best.values):
            solution, best = fixed, incumbent.best
        else:
            faults = (*faults, NO_DUALS)
    status = known.ending if known.ending in LIMITS else Status.OPTIMAL
    bound = min(known.bound, best.objective - best.is_blurred * best.resolution)
    if not faults and status == Status.OPTIMAL and (best.is_blurred or not best.meets(bound)):
        gap = best.objective - bound
        task.runner.note(f"doubles cannot resolve the gap asked for; the gap reached is {gap:.3g}")
    solution = replace(solution, status=status, bound=bound if np.isfinite(bound) else None)
    return Verdict(solution, faults, evidence="one_solve")


def _without_point(task: Task, known: Known, incumbent: Incumbent) -> Verdict:
    doubts, rejected = known.doubts, incumbent.rejected
    if known.ending in LIMITS:
        bound = known.bound if np.isfinite(known.bound) else None
        return Verdict(Solution(known.ending, bound=bound), doubts)
    relaxed = replace(task, problem=task.problem.relaxed().without_objective())
    if (endless := task.problem.endless_rows).any():
        relaxed = task.about(relaxed.problem.without_rows(endless))
    proof, _ = solve_lp(relaxed, "solve the relaxation")
    if proof.passed and proof.solution.status == Status.INFEASIBLE:
        return proof
    if task.runner.settings.cutoff is not None and not doubts:
        return failed(Solution(Status.OTHER_LIMIT), "no point is better than the cutoff")
    if doubts and rejected:
        return replace(rejected, faults=rejected.faults + doubts)
    has_stalled = any(doubt.startswith(STALLED) for doubt in doubts)
    status = known.ending or (Status.ERROR if has_stalled else Status.INFEASIBLE)
    return Verdict(Solution(status), doubts, evidence="one_solve")


def _unbounded(task: Task, problem: Problem) -> Verdict:
    """A MIP with rational data is unbounded if it has a point and its relaxation has a ray."""
    aimless = task.about(problem.without_objective())
    known = search(aimless, big_ms := BigMs(aimless))
    if (values := known.best.values) is None:
        verdict = _without_point(aimless, known, big_ms.incumbent)
        is_whole = problem is task.problem
        return (
            verdict if is_whole else failed(Solution(Status.ERROR), "the search was not finished")
        )
    relaxed = task.about(problem.relaxed())
    ray = find_ray(relaxed, relaxed.factors(AUTO))
    solution = Solution(Status.UNBOUNDED, values, primal_ray=ray)
    return failed(solution, "no ray was found") if ray is None else Verdict(solution)
