"""A MIP from start to end: the search, the plain model if it stays open, and a second opinion."""

import math
from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats
from scaleplug.checking.verdict import Evidence, Verdict, failed
from scaleplug.mip.known import Known
from scaleplug.mip.loop import search
from scaleplug.mip.preview import previewed
from scaleplug.mip.second_opinion import follows_by_default, with_second_opinion
from scaleplug.reductions.origin import moved_to
from scaleplug.solution import LIMITS, Solution, Status
from scaleplug.solving.attempts.plans import as_plain_solver
from scaleplug.solving.task import Outcome, Task
from scaleplug.survey.big_ms import GROSS_LOSS


def solve_mip(task: Task, may_move_origin: bool = True) -> Outcome:
    """The verdict has yet to pass the gate."""
    start, is_followed = task.start, follows_by_default(task)
    known = Known.of(task.on(task.clock.keeping_time_back()) if is_followed else task)
    known.may_move_origin = may_move_origin and task.may_change_model
    if start is not None and np.isfinite(start).all():
        known.best.offer_start(start)
    search(known, previewed(known, known.root(start)))
    if known.new_origin is not None:
        return _from_new_origin(task, known.new_origin, known.best.values)

    factors = known.factors or task.factors()
    known = _with_plain_solve(known)
    known, evidence = with_second_opinion(task, known)
    verdict = _with_lost_digits(task, _verdict(known, evidence))
    return replace(verdict, advise_on_big_ms=known.big_ms.adviser(known.best.cutoff)), factors


def _from_new_origin(task: Task, origin: Floats, start: Floats | None) -> Outcome:
    moved = moved_to(origin, task.problem, start)
    task.runner.notes.append(moved.note)
    verdict, factors = solve_mip(task.reduced_to(moved.problem, moved.start), may_move_origin=False)
    return verdict.restored(moved.restore), factors


def _with_plain_solve(ours: Known) -> Known:
    """Where we have no optimum, the model as written may give a point, or settle the matter."""
    clock, has_point = ours.task.clock, ours.best.values is not None
    is_done = (has_point and ours.is_settled) or ours.best.unbounded is not None
    if is_done or ours.certificate is not None:
        return ours
    if ours.ending == Status.OTHER_LIMIT or not ours.plain_solve_can_run:
        return ours
    if clock.seconds_left <= 0:
        return ours
    if ours.is_settled:
        work = clock.recheck_work
    else:
        work = clock.repair_work if has_point and not clock.has_time_limit else math.inf
    plain = search(ours.for_new_search(as_plain_solver(ours.task)), ours.root(work=work))
    has_optimum = plain.is_settled and plain.best.values is not None
    return plain if has_optimum and not ours.is_settled else ours


def _verdict(known: Known, evidence: Evidence) -> Verdict:
    best, faults = known.best, known.faults
    if best.unbounded is not None:
        return Verdict(best.unbounded)
    is_bounded = np.isfinite(known.bound) and not known.is_refuted
    bound = best.at_whole_step(known.bound) if is_bounded else None
    rejected = None if best.rejected is None else best.rejected.solution.values
    is_stopped = known.ending in LIMITS and not known.is_settled
    if best.point is not None:
        status = known.ending if known.ending and is_stopped else Status.OPTIMAL
        point = replace(best.point, status=status, bound=bound)
        return Verdict(point, faults, evidence=evidence, rejected=rejected)

    if known.ending is not None and is_stopped:
        return Verdict(Solution(known.ending, bound=bound), faults)
    if known.is_settled and known.task.runner.settings.cutoff is not None:
        return failed(Solution(Status.OTHER_LIMIT), "no point is better than the cutoff")
    if best.rejected is not None and not known.is_settled:
        return replace(best.rejected, faults=best.rejected.faults + faults, rejected=rejected)
    if known.certificate is not None:
        return Verdict(Solution(Status.INFEASIBLE, dual_ray=known.certificate))
    claim = Verdict(Solution(known.ending or Status.INFEASIBLE), faults, rejected=rejected)
    is_feasible = known.relaxation is not None and known.relaxation.passed
    return replace(claim, evidence=evidence, has_feasible_relaxation=is_feasible)


def _with_lost_digits(task: Task, verdict: Verdict) -> Verdict:
    """The answer is to the numbers as doubles hold them, which may not be the model as meant."""
    if task.survey.is_well_scaled or not (shares := task.survey.lost_shares).any():
        return verdict
    name = task.problem.row_names[int(shares.argmax())]
    loss = f"the big-M in row {name!r} has rounded its data, by up to {shares.max():.2g} of the row"
    if shares.max() > GROSS_LOSS:
        return replace(verdict, faults=(*verdict.faults, loss))
    task.runner.notes.append(loss)
    return verdict
