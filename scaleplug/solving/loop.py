"""Solve an LP or a convex QP: take the next plan, judge its answer, mend it, and keep the best."""

import math
from dataclasses import replace

from scaleplug.checking.certificates import check_infeasible, check_unbounded
from scaleplug.checking.optimality import check_optimum, check_point
from scaleplug.checking.tolerances import Tolerances
from scaleplug.checking.verdict import Verdict, failed
from scaleplug.precision import PLAIN_TOLERANCE
from scaleplug.solution import LIMITS, Solution, Status
from scaleplug.solving.attempts.certify import certify
from scaleplug.solving.attempts.plans import PLANS, Plan, plainly
from scaleplug.solving.attempts.polish import polish
from scaleplug.solving.attempts.refine import refine, sharpen
from scaleplug.solving.clock import Clock
from scaleplug.solving.task import Outcome, Task

FINISH = "finish the interior point"


def solve_lp(task: Task, purpose: str | None = None, proves_rays: bool = True) -> Outcome:
    """The first answer that passes, or else the best one, with the factors that gave it.

    Once there is a point, the repairs share one budget, and then only the plain solve is left.
    `purpose` names an auxiliary LP, whose first solve has the budget of a repair too. Without
    `proves_rays`, a claim of "unbounded" is returned at once, unverified.
    """
    best: Outcome | None = None
    repairs: Clock | None = None
    for propose in PLANS if task.repair else PLANS[:1]:
        is_out_of_work = repairs is not None and repairs.work_left < 0
        plan = None if is_out_of_work and propose is not plainly else propose(task, best)
        if plan is None:
            continue
        if purpose and best is None:
            plan = replace(plan, name=purpose, settings={})
        solution = task.runner.solve(plan.name, plan.problem, plan.factors, **plan.settings)

        is_at_users_limit = solution.status in LIMITS and not solution.stalled
        if is_at_users_limit and best is not None and repairs is not None:
            return best
        if is_at_users_limit:
            return stopped(task, solution), plan.factors
        if solution.status == Status.UNBOUNDED and not proves_rays:
            return failed(solution, solution.message), plan.factors

        budget = task.clock.for_repair()
        verdict = settled(task, plan, solution)
        if verdict.passed:
            return verdict, plan.factors
        has_point = verdict.badness < math.inf
        if has_point and repairs is None:
            repairs = budget
        if best is None or verdict.rank < best[0].rank:
            best = verdict, plan.factors
    assert best is not None
    return best


def settled(task: Task, plan: Plan, solution: Solution) -> Verdict:
    """Judge the solver's claim on the task's own problem, and mend it from what is in hand."""
    if solution.status == Status.INFEASIBLE:
        return _certified(task, plan, check_infeasible(task.problem, solution, task.tolerances))
    if solution.status == Status.UNBOUNDED:
        verdict = check_unbounded(task.problem, solution, task.tolerances)
        if not verdict.passed and (plan.problem.bounds != task.problem.bounds).any():
            return failed(Solution(Status.ERROR), "without its placeholders the model is unbounded")
        return _certified(task, plan, verdict)

    # Polishing a QP that the solver gave up on costs more than the interior point that follows.
    is_stalled_qp = solution.stalled and task.problem.hessian is not None
    if solution.values is None or solution.duals is None or is_stalled_qp:
        return failed(Solution(Status.ERROR), solution.message)
    is_claimed = solution.status == Status.OPTIMAL
    claim = solution if is_claimed else replace(solution, status=Status.OPTIMAL, stalled=False)
    if (verdict := _optimum(task, plan, claim)).passed:
        return verdict
    if not is_claimed:
        verdict = failed(Solution(Status.ERROR), solution.message)
    # With a point that meets the rows and no variable that gains, there is no certificate to find.
    shows_a_gain = verdict.columns is not None and verdict.columns.ratios.any()
    may_have_no_optimum = verdict.miss > 0 or shows_a_gain
    return _certified(task, plan, verdict) if task.repair and may_have_no_optimum else verdict


def _certified(task: Task, plan: Plan, verdict: Verdict) -> Verdict:
    """The verdict if it has passed; else a proof that there is no optimum, if one is found."""
    if verdict.passed:
        return verdict
    return certify(task, plan.problem, plan.factors) or verdict


def _optimum(task: Task, plan: Plan, claim: Solution) -> Verdict:
    problem = task.problem
    if claim.accuracy is not None:
        if (near := task.runner.judged(_interior(task, claim))).passed or not task.repair:
            return near
        further = task.runner.solve(FINISH, plan.problem, plan.factors, goes_further=True)
        if further.status != Status.OPTIMAL:
            return near
        if further.basic is None:
            return task.runner.judged(_interior(task, replace(further, accuracy=claim.accuracy)))
        claim = further
    verdict = task.runner.judged(check_optimum(problem, claim, task.tolerances))
    if not task.repair:
        return verdict
    if problem.hessian is not None:
        # PIQP's point is only near its bounds, so it is polished even if it passes.
        is_done = verdict.passed and "method" not in plan.settings
        return verdict if is_done else polish(task, plan, verdict, claim)
    verdict = refine(task, plan.factors, verdict)
    return sharpen(task, plan.factors, verdict) if verdict.passed else verdict


def _interior(task: Task, claim: Solution) -> Verdict:
    """The user chose a method with no basis to save time, so it is held to its own accuracy.

    It bounds a norm and the check each sum, so it may also just meet the plain solvers' tolerance.
    """
    assert claim.accuracy is not None
    asked = [claim.accuracy, max(claim.accuracy, PLAIN_TOLERANCE)]
    sizes = None
    for tolerance in [task.tolerances.relative] if task.tolerances.is_given else asked:
        tolerances = replace(Tolerances.interior(tolerance), sizes=sizes)
        verdict = check_optimum(task.problem, claim, tolerances)
        if verdict.passed:
            return replace(verdict, tolerances=Tolerances.interior(tolerance))
        sizes = verdict.sizes
    return verdict


def stopped(task: Task, solution: Solution) -> Verdict:
    """At a limit the point is kept only if it is feasible, and the duals mean nothing."""
    point = check_point(task.problem, solution, task.tolerances)
    values = point.solution.values if point.passed else None
    return failed(Solution(solution.status, values), solution.message)
