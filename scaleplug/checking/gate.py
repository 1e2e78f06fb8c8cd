"""The one gate to `verified`. No result is called so unless its verdict has passed here."""

from dataclasses import replace

from scaleplug.checking.certificates import (
    check_infeasible,
    descent_ray,
    plain_contradictions,
    relaxation,
)
from scaleplug.checking.discrete import check_choice, with_choices_kept
from scaleplug.checking.gap import AskedGap, Gap
from scaleplug.checking.optimality import check_optimum
from scaleplug.checking.tolerances import Tolerances
from scaleplug.checking.verdict import Verdict
from scaleplug.problem import Problem
from scaleplug.solution import Status


def gate(problem: Problem, claim: Verdict, tolerances: Tolerances, asked: AskedGap) -> Verdict:
    """The claim, with a fault unless it holds for `problem`, the model as it was written.

    Only two things are taken on a solver's claim, and `belief.py` has judged those: the bound of a
    MIP, and that no choice of its integers is feasible.
    """
    if not claim.passed:
        return claim
    tolerances, status = claim.tolerances or tolerances, claim.solution.status
    if status == Status.INFEASIBLE:
        faults = _infeasible(problem, claim, tolerances)
    elif status == Status.UNBOUNDED:
        faults = _unbounded(problem, claim, tolerances)
    elif status != Status.OPTIMAL:
        faults = ("the solve did not end",)
    elif problem.is_mip:
        return _mip_optimum(problem, claim, tolerances, asked)
    elif claim.optimum_of is problem:
        return claim
    else:
        checked = check_optimum(problem, claim.solution, tolerances)
        return replace(checked, tolerances=claim.tolerances)
    return replace(claim, faults=faults)


def _mip_optimum(
    problem: Problem, claim: Verdict, tolerances: Tolerances, asked: AskedGap
) -> Verdict:
    """The point is feasible, and its objective is within the gap of the bound."""
    point, bound = check_choice(problem, claim.solution, tolerances), claim.solution.bound
    if not point.passed:
        return replace(claim, faults=point.faults)
    if bound is None:
        return replace(claim, faults=("there is no bound",))
    gap = Gap.at(problem, point.solution, asked)
    if gap.refutes(bound):
        fault = f"the point is better than the bound, by {bound - gap.objective:.3g}"
        return replace(claim, solution=replace(point.solution, bound=None), faults=(fault,))
    if not gap.is_near_enough(bound):
        return replace(claim, faults=(f"the bound is {gap.objective - bound:.3g} from the point",))
    return replace(claim, solution=replace(point.solution, bound=gap.reported(bound)))


def _infeasible(problem: Problem, claim: Verdict, tolerances: Tolerances) -> tuple[str, ...]:
    if claim.solution.dual_ray is not None:
        return check_infeasible(relaxation(problem), claim.solution, tolerances).faults
    if problem.is_mip or plain_contradictions(problem):
        return ()
    return ("there is no certificate of infeasibility",)


def _unbounded(problem: Problem, claim: Verdict, tolerances: Tolerances) -> tuple[str, ...]:
    """A MIP with rational data is unbounded if it has a point and its relaxation has a ray."""
    values, ray = claim.solution.values, claim.solution.primal_ray
    if values is None or ray is None:
        return ("there is no certificate of unboundedness",)
    if descent_ray(with_choices_kept(problem, values + ray), ray, tolerances) is None:
        return ("the certificate of unboundedness does not hold",)
    return check_choice(problem, claim.solution, tolerances).faults
