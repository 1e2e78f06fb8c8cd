"""What a MIP's verdict needs in the user's own rows and variables: duals, or a certificate."""

from dataclasses import replace

import numpy as np

from scaleplug.checking.certificates import plain_contradictions, relaxation
from scaleplug.checking.gate import gate
from scaleplug.checking.verdict import Verdict
from scaleplug.mip.polish import polished
from scaleplug.solution import LIMITS, Status
from scaleplug.solving.loop import solve_lp
from scaleplug.solving.task import Task

NO_DUALS = "the duals of the LP with the integers fixed failed the check"


def finished(task: Task, verdict: Verdict) -> Verdict:
    found = verdict.solution
    if found.status == Status.UNBOUNDED:
        return verdict
    if found.values is not None:
        return _with_exact_point(task, verdict)
    is_cut_short = found.status == Status.TIME_LIMIT or found.bound is not None
    is_certified = found.dual_ray is not None or bool(plain_contradictions(task.problem))
    if is_cut_short or is_certified or verdict.has_feasible_relaxation:
        return verdict
    proof, _ = solve_lp(task.for_own_lp(relaxation(task.problem)), "solve the relaxation")
    is_proven = proof.passed and proof.solution.status == Status.INFEASIBLE
    return replace(proof, advise_on_big_ms=verdict.advise_on_big_ms) if is_proven else verdict


def _with_exact_point(task: Task, verdict: Verdict) -> Verdict:
    """It is polished again if it lacks duals, or if mapping it back has moved it off its rows."""
    found, problem, request = verdict.solution, task.problem, task.request
    assert found.values is not None
    if found.bound is None and verdict.optimum_of is not None:  # No integer was needed.
        found = replace(found, bound=problem.objective_at(found.values))
        verdict = replace(verdict, solution=found)
    if verdict.badness > 0 and found.status not in LIMITS:
        return verdict
    tolerances = verdict.tolerances or task.tolerances
    may_be_spoiled = verdict.is_restored and verdict.passed
    is_spoiled = may_be_spoiled and not gate(problem, verdict, tolerances, task.runner.gap).passed
    lacks_duals = (request.duals or request.sensitivity) and found.duals is None
    if not lacks_duals and not is_spoiled:
        return verdict
    if problem.integer.all() and not is_spoiled and not request.sensitivity:
        # With every variable fixed, no row has a price.
        return replace(verdict, solution=replace(found, duals=np.zeros(problem.shape[0])))

    assert found.values is not None
    fixed = polished(replace(task, tolerances=tolerances), found.values)
    if fixed.passed and fixed.solution.status == Status.OPTIMAL:
        point = replace(fixed.solution, status=found.status, bound=found.bound)
        return replace(verdict, solution=point)
    return replace(verdict, faults=(*verdict.faults, NO_DUALS)) if lacks_duals else verdict
