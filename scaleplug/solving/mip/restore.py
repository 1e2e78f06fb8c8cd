"""From the outcome of a reformulation to one of the problem as written, judged again."""

from dataclasses import replace

import numpy as np

from scaleplug.checking.certificates import plain_contradictions
from scaleplug.checking.discrete import fixed_lp
from scaleplug.checking.optimality import check_point
from scaleplug.checking.tolerances import Tolerances
from scaleplug.checking.verdict import Verdict
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors
from scaleplug.solution import Solution, Status
from scaleplug.solving.loop import solve_lp
from scaleplug.solving.mip.incumbent import NO_DUALS, Incumbent
from scaleplug.solving.mip.known import Point
from scaleplug.solving.reduce import relaxation
from scaleplug.solving.task import Outcome, Task


def restored(written: Problem, wide: Task, outcome: Outcome, duals: bool) -> tuple[Task, Outcome]:
    """`wide` is about `written` with binaries. Nothing that was added is left in the result."""
    (m, n), (verdict, factors) = written.shape, outcome
    task, found = _narrowed(written, wide), verdict.solution
    if found.status == Status.INFEASIBLE:
        verdict = _infeasible(task, verdict)
    elif found.values is not None:
        verdict = _with_point(task, verdict, duals)
    own = Factors(factors.rows[:m], factors.variables[:n], factors.objective, factors.description)
    return task, (verdict, own)


def _narrowed(written: Problem, wide: Task) -> Task:
    (m, n), survey, found = written.shape, wide.survey, wide.survey.round_off
    nodes = np.append(np.arange(m), survey.written.shape[0] + np.arange(n))
    round_off = replace(
        found,
        entries=found.entries[: written.matrix.nnz],
        sides=found.sides[:, nodes],
        costs=found.costs[:n],
        crossed=found.crossed[nodes],
        unclear=found.unclear[:m],
    )
    problem = round_off.removed_from(written)
    survey = replace(
        survey, written=written, round_off=round_off, problem=problem, sizes=survey.sizes[nodes]
    )
    return replace(wide, problem=problem, survey=survey, pins=None, chosen={})


def _infeasible(task: Task, verdict: Verdict) -> Verdict:
    """A certificate is kept only if the user's own rows and bounds make one."""
    if verdict.solution.dual_ray is not None and not plain_contradictions(task.problem):
        proof, _ = solve_lp(task.about(relaxation(task.problem)), "solve the relaxation")
        if proof.passed and proof.solution.status == Status.INFEASIBLE:
            return proof
    return replace(verdict, solution=Solution(Status.INFEASIBLE))


def _with_point(task: Task, verdict: Verdict, duals: bool) -> Verdict:
    found, problem, n = verdict.solution, task.problem, task.problem.shape[1]
    assert found.values is not None
    values, ray = found.values[:n], None if found.primal_ray is None else found.primal_ray[:n]
    bound = found.bound
    if bound is None and verdict.passed and found.status == Status.OPTIMAL:  # No binary was needed.
        bound = problem.objective_at(values)
    tolerances = Tolerances.of(problem, verdict.tolerance) if verdict.tolerance else task.tolerances
    point = check_point(
        fixed_lp(problem, values, tolerances), Solution(found.status, values), tolerances
    )
    faults = verdict.faults or point.faults
    solution = replace(point.solution, bound=bound, primal_ray=ray)
    if (duals or not point.passed) and ray is None:
        if fixed := Incumbent(task).fixed_optimum(values):
            exact = fixed if duals else Solution(found.status, fixed.values)
            solution = replace(exact, status=found.status, bound=bound)
            assert exact.values is not None
            is_as_good = not Point.of(task, values).beats(problem.objective_at(exact.values))
            faults = verdict.faults if is_as_good else faults
        elif duals:
            faults = (*faults, NO_DUALS)
    return replace(verdict, solution=solution, faults=faults)
