"""An optimum should not lean on the tolerance where the plain solvers would not.

In seconds since 1970, a share of 1e-9 is two seconds. A point that misses a deadline by that much
passes the check, and yet the model's differences are what its author cares about.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from scaleplug.arrays import Floats
from scaleplug.checking.discrete import fixed_lp
from scaleplug.checking.optimality import check_optimum
from scaleplug.checking.residuals import row_residuals
from scaleplug.checking.verdict import Verdict
from scaleplug.solution import LIMITS, Status
from scaleplug.solving.refine import refine
from scaleplug.solving.task import Outcome, Task
from scaleplug.survey.round_off import BELOW_TOLERANCE

# As a share of a row's terms: more than a solver's arithmetic commonly leaves.
FINE = 1e-12


def without_leeway(task: Task, outcome: Outcome, solve: Callable[[Task], Outcome]) -> Outcome:
    """An optimum to a finer tolerance if this one needs it. Failing that, the row is named."""
    verdict, factors = outcome
    found, problem = verdict.solution, task.problem
    is_users_choice = task.is_tolerance_given or verdict.tolerance is not None or not task.repair
    if is_users_choice or not verdict.passed or found.status != Status.OPTIMAL:
        return outcome
    assert found.values is not None
    fine = replace(task, tolerances=replace(task.tolerances, relative=FINE))
    if not (misses := _misses(fine, found.values)).any():
        return outcome

    def has_exact_point(other: Verdict) -> bool:
        values = other.solution.values if other.solution.status == Status.OPTIMAL else None
        return values is not None and not _misses(fine, values).any()

    if problem.hessian is None and not problem.discrete.any():
        refined = refine(fine, factors, check_optimum(problem, found, fine.tolerances)).solution
        finer = check_optimum(problem, refined, task.tolerances)
        if finer.passed and has_exact_point(finer):
            return finer, factors
    finer, finer_factors = solve(fine)
    if has_exact_point(finer) and (finer.passed or problem.discrete.any()):
        return finer, finer_factors
    miss = f"row {problem.row_names[int(misses.argmax())]!r} is missed by {misses.max():.3g}"
    if finer.solution.status in LIMITS:
        task.runner.note(f"{miss}, which its size allows")
        return outcome
    fault = f"{miss}, and no more exact optimum was found; check_tolerance=1e-9 accepts that"
    return replace(verdict, faults=(fault,)), factors


def _misses(task: Task, values: Floats) -> Floats:
    """How far each row is missed, where that is visible both as written and beside its terms."""
    problem = task.problem
    if problem.discrete.any():
        problem = fixed_lp(task.survey.widened(problem), values, task.tolerances)
    if not (is_seen := problem.row_excess(values) > BELOW_TOLERANCE).any():
        return np.zeros(0)
    rows = row_residuals(problem, values, task.tolerances)
    return np.where(is_seen & (rows.ratios > 0), rows.excess, 0.0)
