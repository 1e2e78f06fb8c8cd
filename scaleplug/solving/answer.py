"""From the outcome of a solve to the result, in the user's sense and names."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scaleplug.arrays import Floats, entry_rows, is_round
from scaleplug.checking.accuracy import accuracy_of
from scaleplug.checking.certificates import conflict, plain_contradictions
from scaleplug.checking.residuals import reduced_costs
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors
from scaleplug.scaling.flags import AUTO
from scaleplug.scaling.ranges import ranges_of
from scaleplug.solution import LIMITS, Solution, Status
from scaleplug.solving.context import Context
from scaleplug.solving.lp import Outcome
from scaleplug.solving.mip.big_ms import BigM
from scaleplug.solving.result import Named, Result

# HiGHS and CBC take no notice of an entry this small, whatever their options.
UNSEEN = 1e-12
STAND_IN = 1e9


@dataclass(frozen=True)
class Answer:
    """The result, with its vectors as arrays for writing onto a model."""

    result: Result
    values: Floats | None
    activities: Floats | None
    duals: Floats | None
    reduced_costs: Floats | None


def answer_of(
    context: Context, outcome: Outcome, big_m: tuple[BigM, ...], maximize: bool, accuracy: bool
) -> Answer:
    problem, verdict, factors = context.problem, outcome.verdict, outcome.chosen.factors
    solution, sense = verdict.solution, -1.0 if maximize else 1.0
    x = solution.values if solution.status in (Status.OPTIMAL, *LIMITS) else None
    activities = duals = reduced = objective = violation = scaled_violation = None
    if x is not None:
        activities, objective = problem.matrix @ x, sense * problem.objective_at(x) + 0.0
        excess = np.maximum(problem.row_lower - activities, activities - problem.row_upper)
        violation = float(excess.max(initial=0))
        scaled_violation = float((excess * factors.rows).max(initial=0))
        if solution.duals is not None:
            duals = sense * solution.duals + 0.0
            reduced = sense * _reduced_costs(problem, x, solution.duals, solution) + 0.0
    settings, bound = context.runner.settings, None
    if not problem.discrete.any():
        bound = objective if verdict.passed else None
    elif solution.bound is not None and context.runner.backend.proves_bounds:
        bound = sense * solution.bound + 0.0

    notes = [*_small_entries(context, factors), *_binding_stand_ins(problem, x, reduced)]
    notes += settings.notes
    if settings.cutoff is not None and not problem.discrete.any():
        notes.append("the cutoff was not used: it is for a MIP's search, and this is no MIP")
    figures = None
    if accuracy and x is not None and solution.basic is not None and not problem.discrete.any():
        figures = accuracy_of(problem, factors, x, solution.basic)
    if accuracy and figures is None:
        notes.append("there is no accuracy figure, as that needs the optimal basis of an LP")
    culprits = plain_contradictions(problem)
    if verdict.passed and solution.dual_ray is not None:
        culprits = conflict(problem.relaxed(), solution.dual_ray, context.reference)

    rows, variables = problem.row_names, problem.variable_names
    result = Result(
        status=solution.status,
        verified=verdict.passed,
        objective=objective,
        best_bound=bound,
        values=Named(variables, x),
        activities=Named(rows, activities),
        duals=Named(rows, duals),
        reduced_costs=Named(variables, reduced),
        violation=violation,
        scaled_violation=scaled_violation,
        solver=context.runner.backend.name,
        scaling=outcome.chosen.description,
        row_factors=Named(rows, factors.rows),
        variable_factors=Named(variables, factors.variables),
        objective_factor=factors.objective,
        ranges=ranges_of(problem),
        scaled_ranges=ranges_of(factors.scale(problem)),
        attempts=tuple(context.runner.attempts),
        faults=verdict.faults,
        notes=tuple(notes),
        conflict=culprits,
        big_m=big_m,
        accuracy=figures,
    )
    return Answer(result, x, activities, duals, reduced)


def _reduced_costs(problem: Problem, x: Floats, y: Floats, solution: Solution) -> Floats:
    """With an exact zero, not round-off, for a variable between its bounds."""
    reduced = reduced_costs(problem, x, y, solution.dual_tails)
    between = (problem.lower < x) & (x < problem.upper) & ~problem.discrete
    terms = abs(problem.cost) + abs(problem.matrix).T @ abs(y)
    return np.where(between & (abs(reduced) <= 1e-9 * terms), 0, reduced)


def _small_entries(context: Context, factors: Factors) -> Iterator[str]:
    problem, matrix = context.problem, context.problem.matrix
    round_off = context.natural.round_off & (context.planner.scaling == AUTO)
    for chosen, what in (
        (round_off, "look like round-off and were kept from the solver"),
        (
            (abs(factors.scaled_entries(matrix)) <= UNSEEN) & ~round_off,
            "are too small for the solver as scaled",
        ),
    ):
        for k in np.flatnonzero(chosen)[:1]:
            row = problem.row_names[entry_rows(matrix)[k]]
            yield (
                f"entries that {what}: {chosen.sum()}, such as {matrix.data[k]:.3g} for "
                f"{problem.variable_names[matrix.indices[k]]!r} in {row!r}"
            )


def _binding_stand_ins(problem: Problem, x: Floats | None, reduced: Floats | None) -> Iterator[str]:
    if x is None or reduced is None:
        return
    held = np.flatnonzero((reduced != 0) & (abs(x) >= STAND_IN) & (problem.lower < problem.upper))
    for column in held[is_round(abs(x[held]))][:1]:
        name = problem.variable_names[column]
        yield f"the optimum rests on the bound {x[column]:g} of {name!r}: is that meant as a limit?"
