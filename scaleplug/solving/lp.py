"""Solve an LP or a convex QP, trying one plan after another until an answer passes the check."""

from dataclasses import dataclass, replace

import numpy as np

from scaleplug.arrays import Floats
from scaleplug.checking.certificates import check_infeasible, check_unbounded
from scaleplug.checking.optimality import check_optimum, check_point
from scaleplug.checking.verdict import Verdict, failed
from scaleplug.scaling.choose import Chosen
from scaleplug.solution import LIMITS, Solution, Status
from scaleplug.solving.certify import certify
from scaleplug.solving.context import Context
from scaleplug.solving.plans import Plan
from scaleplug.solving.refine import refine


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict
    chosen: Chosen


def solve_lp(context: Context, step: str = "solve") -> Outcome:
    """The first answer that passes, or else the best attempt."""
    outcomes: list[Outcome] = []
    points: list[Floats] = []
    for plan in context.planner.plans(context.problem, context.natural, step, points):
        factors = plan.chosen.factors
        solution = context.runner.solve(plan.step, plan.given, factors, careful=plan.careful)
        if solution.status in LIMITS:
            if any(each.verdict.badness < np.inf for each in outcomes):
                break
            return Outcome(_stopped(context, solution), plan.chosen)
        outcomes.append(Outcome(_settle(context, plan, solution), plan.chosen))
        if outcomes[-1].verdict.passed:
            break
        if (values := outcomes[-1].verdict.solution.values) is not None:
            points.append(values)
    return min(
        outcomes,
        key=lambda each: (each.verdict.badness, each.verdict.solution.status == Status.ERROR),
    )


def _settle(context: Context, plan: Plan, solution: Solution) -> Verdict:
    """Check the solver's claim, and do what can be done with the same factors if it fails."""
    problem, reference, factors = context.problem, context.reference, plan.chosen.factors
    if solution.status == Status.INFEASIBLE:
        verdict = check_infeasible(problem, solution, reference)
    elif solution.status == Status.UNBOUNDED:
        verdict = check_unbounded(problem, solution, reference)
        if not verdict.passed and plan.lacks_bounds:
            return failed(Solution(Status.ERROR), "without its far bounds the model is unbounded")
    elif solution.values is None or solution.duals is None:
        return failed(Solution(Status.ERROR), solution.message)
    else:
        claimed = replace(solution, status=Status.OPTIMAL)
        verdict = context.runner.judged(check_optimum(problem, claimed, reference))
        if context.planner.repair:
            verdict = refine(context, factors, verdict)
        if not verdict.passed and solution.status == Status.ERROR:
            verdict = failed(Solution(Status.ERROR), solution.message)
        if not context.planner.repair:
            return verdict
    return verdict if verdict.passed else certify(context, plan.given, factors) or verdict


def _stopped(context: Context, solution: Solution) -> Verdict:
    """At a limit the point is kept only if it is feasible, and the duals mean nothing."""
    point = check_point(context.problem, solution, context.reference)
    values = point.solution.values if point.passed else None
    return failed(Solution(solution.status, values), solution.message)
