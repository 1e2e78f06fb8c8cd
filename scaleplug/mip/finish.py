"""What a MIP's verdict needs in the user's own rows and variables: duals, or a certificate."""

from dataclasses import replace

from scaleplug.checking.certificates import plain_contradictions, relaxation
from scaleplug.checking.gate import gate
from scaleplug.checking.verdict import Verdict
from scaleplug.mip.polish import polished
from scaleplug.solution import LIMITS, Status
from scaleplug.solving.loop import solve_lp
from scaleplug.solving.task import Task

NO_DUALS = "the duals of the LP with the integers fixed failed the check"


def finished(task: Task, verdict: Verdict, needs_duals: bool) -> Verdict:
    found = verdict.solution
    if found.status == Status.UNBOUNDED:
        return verdict
    if found.values is not None:
        return _with_exact_point(task, verdict, needs_duals)
    is_cut_short = found.status == Status.TIME_LIMIT or found.bound is not None
    if is_cut_short or found.dual_ray is not None or plain_contradictions(task.problem):
        return verdict
    proof, _ = solve_lp(task.for_own_lp(relaxation(task.problem)), "solve the relaxation")
    is_proven = proof.passed and proof.solution.status == Status.INFEASIBLE
    return replace(proof, advise_on_big_ms=verdict.advise_on_big_ms) if is_proven else verdict


def _with_exact_point(task: Task, verdict: Verdict, needs_duals: bool) -> Verdict:
    """It is polished again if it lacks duals, or if mapping it back has moved it off its rows."""
    found, problem = verdict.solution, task.problem
    assert found.values is not None
    if found.bound is None and verdict.optimum_of is not None:  # No integer was needed.
        found = replace(found, bound=problem.objective_at(found.values))
        verdict = replace(verdict, solution=found)
    is_feasible = verdict.badness == 0 or found.status in LIMITS
    lacks_duals = needs_duals and found.duals is None
    tolerances = verdict.tolerances or task.tolerances
    is_spoiled = verdict.passed and not gate(problem, verdict, tolerances, task.runner.gap).passed
    if not is_feasible or not (lacks_duals or is_spoiled):
        return verdict

    assert found.values is not None
    fixed = polished(replace(task, tolerances=tolerances), found.values)
    if fixed.passed and fixed.solution.status == Status.OPTIMAL:
        point = replace(fixed.solution, status=found.status, bound=found.bound)
        return replace(verdict, solution=point)
    return replace(verdict, faults=(*verdict.faults, NO_DUALS)) if lacks_duals else verdict
