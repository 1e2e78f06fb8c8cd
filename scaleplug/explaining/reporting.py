"""From the verdict on an answer to the result, in the user's sense and names."""

import numpy as np

from scaleplug.arrays import Floats, absolute, weighted_rows
from scaleplug.checking.residuals import reduced_costs
from scaleplug.checking.tolerances import TOLERANCE
from scaleplug.checking.verdict import Verdict
from scaleplug.explaining.explanation import Fields
from scaleplug.explaining.notes import notes_on
from scaleplug.explaining.result import Named, Result
from scaleplug.problem import Problem
from scaleplug.ranges import ranges_of
from scaleplug.scaling.factors import Factors
from scaleplug.solution import LIMITS, Status
from scaleplug.solving.task import Task


def result_of(
    task: Task,
    verdict: Verdict,
    factors: Factors,
    explanation: Fields,
    given: Problem,
) -> Result:
    """This only gathers. `verdict` is the gate's."""
    problem, written, solution = task.problem, task.survey.written, verdict.solution
    rows, variables, ranges = problem.row_names, problem.variable_names, ranges_of(written)
    x = solution.values if solution.status in (Status.OPTIMAL, *LIMITS) else None
    objective = None if x is None else given.objective_at(x) + 0.0
    request = task.request
    activities, excess = _rows_at(written, verdict, x)
    violation, scaled_violation = _violations(excess, factors)
    wants_duals = request.duals or request.sensitivity or not problem.is_mip
    duals, reduced = _prices(problem, verdict, given.maximize) if wants_duals else (None, None)
    tolerances = verdict.tolerances or task.tolerances
    return Result(
        status=solution.status,
        verified=verdict.passed,
        objective=objective,
        best_bound=_best_bound(task, verdict, objective, given.maximize),
        values=Named(variables, x),
        activities=Named(rows, activities),
        duals=Named(rows, duals),
        reduced_costs=Named(variables, reduced),
        violation=violation,
        scaled_violation=scaled_violation,
        solver=task.runner.backend.name,
        scaling=factors.description,
        row_factors=Named(rows, factors.rows),
        variable_factors=Named(variables, factors.variables),
        objective_factor=factors.objective,
        ranges=ranges,
        scaled_ranges=ranges if factors.are_ones else ranges_of(factors.scale(written)),
        attempts=tuple(task.runner.attempts),
        faults=verdict.faults,
        notes=notes_on(task, verdict, factors, reduced),
        tolerance=tolerances.relative if verdict.passed else None,
        evidence=verdict.evidence if verdict.passed else None,
        **explanation,
    )


def _rows_at(
    problem: Problem, verdict: Verdict, x: Floats | None
) -> tuple[Floats, Floats] | tuple[None, None]:
    """Each row's activity and violation. What the judge has summed is not summed again."""
    if x is None:
        return None, None
    if verdict.optimum_of is problem and verdict.rows is not None:
        return verdict.rows.sums, verdict.rows.excess
    return problem.matrix @ x, problem.switched(x).row_excess(x)


def _violations(excess: Floats | None, factors: Factors) -> tuple[float, float] | tuple[None, None]:
    """The largest of a row: as written, and as scaled."""
    if excess is None:
        return None, None
    return float(excess.max(initial=0)), float((excess * factors.rows).max(initial=0))


def _best_bound(
    task: Task, verdict: Verdict, objective: float | None, maximize: bool
) -> float | None:
    bound = verdict.solution.bound
    if not task.problem.is_mip:
        return objective if verdict.passed else None
    if bound is None or not task.runner.backend.proves_bounds:
        return None
    return (-bound if maximize else bound) + 0.0


def _prices(
    problem: Problem, verdict: Verdict, maximize: bool
) -> tuple[Floats, Floats] | tuple[None, None]:
    """The duals and the reduced costs, in the user's sense.

    A variable between its bounds gets an exact zero, and not round-off.
    """
    solution, sense = verdict.solution, -1.0 if maximize else 1.0
    x, y = solution.values, solution.duals
    if x is None or y is None or solution.status == Status.UNBOUNDED:
        return None, None
    if verdict.optimum_of is problem and verdict.columns is not None:
        reduced, terms = verdict.columns.sums, verdict.columns.terms
    else:
        reduced = reduced_costs(problem, x, y, solution.dual_tails)
        terms = abs(problem.cost) + weighted_rows(absolute(problem.matrix), abs(y))
    between = (problem.lower < x) & (x < problem.upper) & ~problem.discrete
    reduced = np.where(between & (abs(reduced) <= TOLERANCE * terms), 0, reduced)
    return sense * y + 0.0, sense * reduced + 0.0
