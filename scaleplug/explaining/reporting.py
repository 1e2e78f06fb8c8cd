"""From the verdict on an answer to the result, in the user's sense and names."""

from collections.abc import Iterator

import numpy as np

from scaleplug.arrays import Floats, absolute, entry_rows, weighted_rows
from scaleplug.checking.certificates import plain_contradictions
from scaleplug.checking.residuals import reduced_costs
from scaleplug.checking.tolerances import TOLERANCE
from scaleplug.checking.verdict import Verdict
from scaleplug.explaining.accuracy import accuracy_of
from scaleplug.explaining.causes import Limit, conflict_names, limits_in, moves_in
from scaleplug.explaining.result import Named, Result
from scaleplug.explaining.sensitivity import sensitivity_of
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors
from scaleplug.scaling.ranges import ranges_of
from scaleplug.scaling.safety import UNSEEN
from scaleplug.solution import LIMITS, BigM, Solution, Status
from scaleplug.solving.reduce import relaxation
from scaleplug.solving.request import Request
from scaleplug.solving.task import Task
from scaleplug.survey import Survey


def result_of(
    task: Task,
    verdict: Verdict,
    factors: Factors,
    big_m: tuple[BigM, ...],
    given: Problem,
    request: Request,
) -> Result:
    problem, written = task.problem, task.survey.written
    solution, sense = verdict.solution, -1.0 if given.maximize else 1.0
    x = solution.values if solution.status in (Status.OPTIMAL, *LIMITS) else None
    activities = duals = reduced = objective = violation = scaled_violation = None
    if x is not None:
        activities, objective = written.matrix @ x, given.objective_at(x) + 0.0
        excess = written.switched(x).row_excess(x)
        violation = float(excess.max(initial=0))
        scaled_violation = float((excess * factors.rows).max(initial=0))
        if solution.duals is not None:
            duals = sense * solution.duals + 0.0
            reduced = sense * _reduced_costs(problem, x, solution.duals, solution) + 0.0
    costs, sides = (
        sensitivity_of(task, verdict, given.maximize) if request.sensitivity else ({}, {})
    )
    settings, bound = task.runner.settings, None
    if not problem.discrete.any():
        bound = objective if verdict.passed else None
    elif solution.bound is not None and task.runner.backend.proves_bounds:
        bound = sense * solution.bound + 0.0

    notes = [*_round_off(task.survey), *_unseen_entries(problem, factors)]
    notes += _binding_stand_ins(task.survey, x, reduced)
    notes += settings.notes
    if settings.cutoff is not None and not problem.discrete.any():
        notes.append("the cutoff was not used: it is for a MIP's search, and this is no MIP")
    figures = None
    if (
        request.accuracy
        and x is not None
        and solution.basic is not None
        and not problem.discrete.any()
    ):
        figures = accuracy_of(problem, factors, x, solution.basic)
    if request.accuracy and figures is None:
        notes.append("there is no accuracy figure, as that needs the optimal basis of an LP")
    culprits = plain_contradictions(problem) if x is None else ()
    is_irreducible = len(culprits) == 1 if culprits else None
    limits: tuple[Limit, ...] = ()
    if verdict.passed and solution.dual_ray is not None:
        limits = limits_in(relaxation(problem), solution.dual_ray, task.survey.row_sizes)
        culprits, is_irreducible = conflict_names(limits), verdict.is_irreducible
    elif verdict.passed and solution.status == Status.INFEASIBLE and task.repair and not culprits:
        from scaleplug.explaining.whole_conflict import whole_conflict

        limits, is_irreducible = whole_conflict(task)
        culprits = conflict_names(limits)
        held = "the sets, semi-continuous variables and indicators" if problem.has_choices else None
        notes.append(f"the conflict rests on {held or 'the integers being whole'}")
    ray = solution.primal_ray if verdict.passed and solution.status == Status.UNBOUNDED else None

    rows, variables, ranges = problem.row_names, problem.variable_names, ranges_of(written)
    return Result(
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
        solver=task.runner.backend.name,
        scaling=factors.description,
        row_factors=Named(rows, factors.rows),
        variable_factors=Named(variables, factors.variables),
        objective_factor=factors.objective,
        ranges=ranges,
        scaled_ranges=ranges if factors.are_ones else ranges_of(factors.scale(written)),
        attempts=tuple(task.runner.attempts),
        faults=verdict.faults,
        notes=tuple(dict.fromkeys(notes)),
        conflict=culprits,
        conflict_limits=limits,
        conflict_is_irreducible=is_irreducible,
        runaway=() if ray is None else moves_in(problem, ray),
        big_m=big_m,
        cost_ranges=costs,
        rhs_ranges=sides,
        accuracy=figures,
        tolerance=(verdict.tolerance or task.tolerances.relative) if verdict.passed else None,
        evidence=verdict.evidence if verdict.passed else None,
    )


def _reduced_costs(problem: Problem, x: Floats, y: Floats, solution: Solution) -> Floats:
    """With an exact zero, not round-off, for a variable between its bounds."""
    reduced = reduced_costs(problem, x, y, solution.dual_tails)
    between = (problem.lower < x) & (x < problem.upper) & ~problem.discrete
    terms = abs(problem.cost) + weighted_rows(absolute(problem.matrix), abs(y))
    return np.where(between & (abs(reduced) <= TOLERANCE * terms), 0, reduced)


def _round_off(survey: Survey) -> Iterator[str]:
    written, found = survey.written, survey.round_off
    if not found.count:
        return
    for k in np.flatnonzero(found.entries)[:1]:
        count, example = found.entries.sum(), _such_as(written, k)
        yield f"entries that look like round-off and were taken for zero: {count}, {example}"
    for side, node in np.argwhere(found.sides)[:1].tolist():
        count = found.sides.sum() - (found.sides[0] & np.equal(*written.sides)).sum()
        yield (
            "right-hand sides or bounds that look like round-off and were taken for zero: "
            f"{count}, such as {written.sides[side, node]:.3g} for "
            f"{written.node_name(node)!r}"
        )
    for column in np.flatnonzero(found.costs)[:1].tolist():
        yield (
            f"costs that look like round-off and were taken for zero: {found.costs.sum()}, such as "
            f"that of {written.variable_names[column]!r}"
        )
    for node in np.flatnonzero(found.crossed)[:1].tolist():
        yield (
            "bounds that cross by round-off and were taken to be equal: "
            f"{found.crossed.sum()}, such as those of {written.node_name(node)!r}"
        )


def _unseen_entries(problem: Problem, factors: Factors) -> Iterator[str]:
    unseen = abs(factors.scaled_entries(problem.matrix)) <= UNSEEN
    for k in np.flatnonzero(unseen)[:1]:
        count, example = unseen.sum(), _such_as(problem, k)
        yield f"entries that are too small for the solver as scaled: {count}, {example}"


def _such_as(problem: Problem, k: int) -> str:
    matrix = problem.matrix
    variable, row = (
        problem.variable_names[matrix.indices[k]],
        problem.row_names[entry_rows(matrix)[k]],
    )
    return f"such as {matrix.data[k]:.3g} for {variable!r} in {row!r}"


def _binding_stand_ins(survey: Survey, x: Floats | None, reduced: Floats | None) -> Iterator[str]:
    if x is None or reduced is None or not survey.stand_ins.any():
        return
    problem = survey.problem
    at_one = (survey.stand_ins & (problem.sides == problem.levels(x))).any(axis=0)
    for column in np.flatnonzero(at_one[problem.shape[0] :] & (reduced != 0))[:1]:
        name = problem.variable_names[column]
        yield f"the optimum rests on the bound {x[column]:g} of {name!r}: is that meant as a limit?"
