"""Polishing a MIP's point: solving the LP that is left when its integers are fixed."""

from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats
from scaleplug.checking.big_m import acts_as_switch
from scaleplug.checking.certificates import check_infeasible, plain_contradictions
from scaleplug.checking.discrete import check_choice, exact_fixed_lp, leeway
from scaleplug.checking.optimality import check_optimum
from scaleplug.checking.verdict import Verdict, failed
from scaleplug.problem import Problem
from scaleplug.solution import Solution, Status
from scaleplug.solving.attempts.refine import refine
from scaleplug.solving.elastic import SPARE, least_widened
from scaleplug.solving.loop import solve_lp
from scaleplug.solving.task import Task

# A row that misses by more than this share of its terms leans on a tolerance, and not on rounding.
LEANING = 1e-13
STEP = "fix the integers"


def leans(verdict: Verdict) -> bool:
    rows = verdict.rows
    return rows is not None and bool((rows.excess > LEANING * rows.terms).any())


def polished(task: Task, values: Floats) -> Verdict:
    """The best point with the discrete choices of `values`, or the proof that there is none."""
    problem, tolerances = task.problem, task.tolerances
    task = task.on(task.clock.with_overtime())
    lp = exact_fixed_lp(problem, values, tolerances)
    if (lp.lower > lp.upper).any():
        return Verdict(Solution(Status.INFEASIBLE))
    exact = solve_exactly(task, lp, STEP)
    if exact.solution.status != Status.INFEASIBLE:
        return exact

    limits = leeway(problem, np.clip(values, lp.lower, lp.upper), tolerances)
    may_fit = _may_fit(task, lp, limits, exact.solution)
    return _polished_with_leeway(task, lp, limits) if may_fit else exact


def loosest_lp(task: Task, values: Floats) -> Problem:
    """The LP that a choice leaves, with the rows' leeway. Only this can prove it infeasible."""
    lp = exact_fixed_lp(task.problem, values, task.tolerances)
    limits = leeway(task.problem, np.clip(values, lp.lower, lp.upper), task.tolerances)
    return _widened(lp, limits)


def solve_exactly(task: Task, lp: Problem, step: str) -> Verdict:
    """An optimum that leans on the tolerance is refined, since a big-M can magnify its miss."""
    if plain_contradictions(lp):
        return Verdict(Solution(Status.INFEASIBLE))
    own = task.for_own_lp(lp)
    verdict, factors = solve_lp(own, step)
    found = verdict.solution
    if not (verdict.passed and found.status == Status.OPTIMAL and leans(verdict)):
        return verdict

    strict = replace(own, tolerances=replace(own.tolerances, relative=LEANING / 10))
    refined = refine(strict, factors, check_optimum(lp, found, strict.tolerances))
    if refined.solution.status == Status.OPTIMAL:
        checked = check_optimum(lp, refined.solution, own.tolerances)
        if checked.passed and not leans(checked):
            return checked
    assert found.values is not None
    if not acts_as_switch(lp, found.values).any():
        return verdict
    if refined.solution.status == Status.INFEASIBLE:
        return refined
    return failed(Solution(Status.ERROR), "a big-M on a continuous variable leaks")


def _polished_with_leeway(task: Task, lp: Problem, limits: Floats) -> Verdict:
    """The rows give way by as little as they can, or, if that finds no point, by all they may."""

    def is_feasible(verdict: Verdict) -> bool:
        return check_choice(task.problem, verdict.solution, task.tolerances).passed

    least = least_widened(task.for_own_lp(lp), limits, STEP)
    if least is not None and is_feasible(eased := solve_exactly(task, least, STEP)):
        return eased
    loosest = solve_exactly(task, _widened(lp, limits), STEP)
    if loosest.solution.values is None or is_feasible(loosest):
        return loosest
    return failed(Solution(Status.ERROR), "the rows need more than their leeway")


def _widened(lp: Problem, limits: Floats) -> Problem:
    """By a little less than the limits, so that a point on a row is within them once rounded."""
    room = limits / SPARE
    return lp.widened(room, room)


def _may_fit(task: Task, lp: Problem, limits: Floats, proof: Solution) -> bool:
    """Whether the rows' leeway is enough to undo this proof of infeasibility."""
    if not limits.any():
        return False
    widest = _widened(lp, limits)
    if plain_contradictions(widest):
        return False
    return not check_infeasible(widest, proof, task.tolerances).passed
