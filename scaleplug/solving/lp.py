"""Solve an LP or a convex QP, trying one step after another until an answer passes the check."""

import math
from dataclasses import replace

import numpy as np

from scaleplug.backends.protocol import Resume
from scaleplug.checking.certificates import check_infeasible, check_unbounded
from scaleplug.checking.optimality import check_optimum, check_point
from scaleplug.checking.verdict import Verdict, failed
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors
from scaleplug.solution import LIMITS, Solution, Status
from scaleplug.solving.approximate import settle_approximate
from scaleplug.solving.certify import certify
from scaleplug.solving.floor import Floor
from scaleplug.solving.polish import polish
from scaleplug.solving.refine import refine, sharpen
from scaleplug.solving.steps import FIRST, PLAIN, steps_after, steps_for
from scaleplug.solving.task import Outcome, Task

# HiGHS's active-set method cycles on some QPs. Where it needs longer, an interior point is faster.
ACTIVE_SET_SECONDS = 1.0


def solve_lp(
    task: Task, purpose: str | None = None, floor: Floor | None = None, proves_rays: bool = True
) -> Outcome:
    """The first answer that passes, or else the best attempt, with the factors that gave it.

    `purpose` names an auxiliary LP, whose first solve has the budget of a repair too. Without
    `proves_rays`, a claim of "unbounded" is returned at once, unverified.
    """
    tried: list[Outcome] = []
    for step, given, factors in steps_for(task):
        has_answer = any(verdict.badness < np.inf for verdict, _ in tried)
        if floor and step is PLAIN:
            solution = floor.solution(has_answer)
        elif floor and floor.has_taken_over:
            continue
        elif step is FIRST:
            seconds = None if purpose else _first_budget(task)
            solution = task.runner.solve(purpose or step.name, given, factors, seconds)
        else:
            # The first solve of a QP is cut short, so it is no measure of what this one needs.
            seconds = task.runner.half_of_the_time_left if step.method else None
            solution = task.runner.solve(
                step.name, given, factors, seconds, step.method, careful=step.careful
            )
        if solution.status in LIMITS and not solution.stalled:
            if has_answer:
                break
            return _stopped(task, solution), factors
        if solution.status == Status.UNBOUNDED and not proves_rays:
            return failed(solution, solution.message), factors
        if solution.accuracy and not purpose and solution.duals is not None:
            verdict = settle_approximate(task, given, factors, solution)
            if verdict.passed or verdict.badness < np.inf:
                return verdict, factors
        verdict = _settle(task, given, factors, solution, is_interior=step.method is not None)
        if verdict.passed:
            return sharpen(task, factors, verdict) if task.repair else verdict, factors
        tried.append((verdict, factors))
    best = min(tried, key=lambda each: (each[0].badness, each[0].solution.status == Status.ERROR))
    for step, restated in steps_after(task, best[0].solution, best[1]):
        found, factors = solve_lp(restated, step.name)
        verdict = check_optimum(task.problem, found.solution, task.tolerances)
        if found.passed and verdict.passed:
            return verdict, factors
    return best


def resume_lp(task: Task, resume: Resume, seconds: float) -> Outcome | None:
    """The first step alone, from the last basis. None if its answer does not pass."""
    _, given, factors = next(steps_for(task))
    solution = task.runner.solve(
        "solve from the last basis", given, factors, seconds, resume=resume
    )
    if solution.status in LIMITS:
        return None if solution.stalled else (_stopped(task, solution), factors)
    verdict = _settle(task, given, factors, solution)
    if not verdict.passed:
        return None
    return sharpen(task, factors, verdict) if task.repair else verdict, factors


def _first_budget(task: Task) -> float:
    if task.problem.hessian is None or not task.repair:
        return math.inf
    return min(ACTIVE_SET_SECONDS, task.runner.half_of_the_time_left)


def _settle(
    task: Task, given: Problem, factors: Factors, solution: Solution, is_interior: bool = False
) -> Verdict:
    """Check the solver's claim, and do what can be done with the same factors if it fails.

    An interior point is only near its sides, so it is polished even if it passes.
    """
    problem, tolerances = task.problem, task.tolerances
    if solution.status == Status.INFEASIBLE:
        verdict = check_infeasible(problem, solution, tolerances)
    elif solution.status == Status.UNBOUNDED:
        verdict = check_unbounded(problem, solution, tolerances)
        if not verdict.passed and given is not problem:
            return failed(Solution(Status.ERROR), "without its stand-ins the model is unbounded")
    elif solution.values is None or solution.duals is None:
        return failed(Solution(Status.ERROR), solution.message)
    else:
        claimed = replace(solution, status=Status.OPTIMAL, stalled=False)
        verdict = task.runner.judged(check_optimum(problem, claimed, tolerances))
        if task.repair and problem.hessian is None:
            verdict = refine(task, factors, verdict)
        elif task.repair and (is_interior or not verdict.passed):
            verdict = polish(task, verdict, solution)
        if not verdict.passed and solution.status != Status.OPTIMAL:
            verdict = failed(Solution(Status.ERROR), solution.message)
        if not task.repair:
            return verdict
    return verdict if verdict.passed else certify(task, given, factors) or verdict


def _stopped(task: Task, solution: Solution) -> Verdict:
    """At a limit the point is kept only if it is feasible, and the duals mean nothing."""
    point = check_point(task.problem, solution, task.tolerances)
    values = point.solution.values if point.passed else None
    return failed(Solution(solution.status, values), solution.message)
