"""The remarks of a result: each departure from the model as written, and what to look at."""

from collections.abc import Iterator

import numpy as np

from scaleplug.arrays import Floats, entry_rows
from scaleplug.checking.belief import UNSEEN
from scaleplug.checking.verdict import Verdict
from scaleplug.problem import Problem
from scaleplug.ranges import is_within, ranges_of
from scaleplug.scaling.factors import Factors
from scaleplug.solution import Status
from scaleplug.solving.task import Task
from scaleplug.survey import Survey


def notes_on(
    task: Task, verdict: Verdict, factors: Factors, reduced_costs: Floats | None
) -> tuple[str, ...]:
    notes = [
        *_round_off(task.survey),
        *_unseen_entries(task.problem, factors),
        *_binding_placeholders(task.survey, verdict.solution.values, reduced_costs),
        *_forced_gap(task, verdict),
        *task.runner.notes,
    ]
    if task.runner.settings.cutoff is not None and not task.problem.is_mip:
        notes.append("the cutoff was not used: it is for a MIP's search, and this is no MIP")
    return tuple(dict.fromkeys(notes))


def _forced_gap(task: Task, verdict: Verdict) -> Iterator[str]:
    x, bound = verdict.solution.values, verdict.solution.bound
    is_optimum = verdict.passed and verdict.solution.status == Status.OPTIMAL
    if not is_optimum or not task.problem.is_mip or x is None or bound is None:
        return
    objective = task.problem.objective_at(x)
    if bound < objective - task.runner.gap.at(objective):
        gap = objective - bound
        yield f"doubles cannot resolve the gap asked for; the gap reached is {gap:.3g}"


def _round_off(survey: Survey) -> Iterator[str]:
    written, found = survey.written, survey.round_off
    if not found.count:
        return
    for k in np.flatnonzero(found.entries)[:1]:
        count, example = found.entries.sum(), _such_as(written, k)
        yield f"coefficients that look like round-off and were taken for zero: {count}, {example}"
    for side, index in np.argwhere(found.bounds)[:1].tolist():
        count = found.bounds.sum() - (found.bounds[0] & np.equal(*written.bounds)).sum()
        yield (
            "right-hand sides or bounds that look like round-off and were taken for zero: "
            f"{count}, such as {written.bounds[side, index]:.3g} for "
            f"{written.name_at(index)!r}"
        )
    for column in np.flatnonzero(found.costs)[:1].tolist():
        yield (
            f"costs that look like round-off and were taken for zero: {found.costs.sum()}, such as "
            f"that of {written.variable_names[column]!r}"
        )
    for index in np.flatnonzero(found.crossed)[:1].tolist():
        yield (
            "bounds that cross by round-off and were taken to be equal: "
            f"{found.crossed.sum()}, such as those of {written.name_at(index)!r}"
        )


def _unseen_entries(problem: Problem, factors: Factors) -> Iterator[str]:
    if is_within(2 * UNSEEN, np.inf, ranges_of(problem).matrix) and factors.are_ones:
        return
    unseen = abs(factors.scaled_entries(problem.matrix)) <= UNSEEN
    for k in np.flatnonzero(unseen)[:1]:
        count, example = unseen.sum(), _such_as(problem, k)
        yield f"coefficients that are too small for the solver as scaled: {count}, {example}"


def _such_as(problem: Problem, k: int) -> str:
    matrix = problem.matrix
    variable, row = (
        problem.variable_names[matrix.indices[k]],
        problem.row_names[entry_rows(matrix)[k]],
    )
    return f"such as {matrix.data[k]:.3g} for {variable!r} in {row!r}"


def _binding_placeholders(
    survey: Survey, x: Floats | None, reduced: Floats | None
) -> Iterator[str]:
    if x is None or reduced is None or survey.is_well_scaled:
        return
    problem = survey.problem
    at_one = (survey.placeholders & (problem.bounds == problem.levels(x))).any(axis=0)
    for column in np.flatnonzero(at_one[problem.shape[0] :] & (reduced != 0))[:1]:
        name = problem.variable_names[column]
        yield f"the optimum rests on the bound {x[column]:g} of {name!r}: is that meant as a limit?"
