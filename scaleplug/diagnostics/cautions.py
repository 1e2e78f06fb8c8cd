"""Scaling for another solver. We never see its answer, so what no factor cures gets a warning."""

import warnings

import numpy as np

from scaleplug.arrays import entry_rows, tolerating_extremes
from scaleplug.problem import Problem
from scaleplug.reductions.origin import at_new_origin
from scaleplug.reductions.switches import with_integer_switches
from scaleplug.scaling.choose import choose_factors
from scaleplug.scaling.factors import Factors, Pins
from scaleplug.scaling.flags import AUTO, Choice
from scaleplug.survey import Survey, take_survey
from scaleplug.survey.round_off.record import Reading


@tolerating_extremes
def factors_for_another_solver(
    written: Problem, scaling: Choice, pins: Pins | None, round_off: Reading
) -> Factors:
    if scaling != AUTO and not written.integer.any():
        return choose_factors(written, scaling, pins)
    survey = take_survey(written, round_off)
    factors = choose_factors(written, scaling, pins, survey)
    if scaling == AUTO and survey.round_off.unclear.any():
        message = (
            f"The numbers in {written.named(survey.round_off.unclear)} may be round-off or data. "
            "They were left as small as they are, so a solver takes them for zero: "
            'round_off="zero" or round_off="keep" says which is meant.'
        )
        warnings.warn(message, stacklevel=3)
    if written.integer.any():
        _warn_of_big_ms(_as_our_solver_sees_it(survey))
    return factors


def _as_our_solver_sees_it(survey: Survey) -> Survey:
    """A big-M may be on a continuous switch, or hide beside values that are far from zero."""
    problem = survey.problem
    if survey.is_well_scaled or problem.row_quadratics.value.size:
        return survey
    for reduction in with_integer_switches, at_new_origin:
        if (reduced := reduction(problem, None)) is not None:
            problem = reduced.problem
    return survey if problem is survey.problem else take_survey(problem, "keep")


def _warn_of_big_ms(survey: Survey) -> None:
    if not (count := int(survey.big_ms.sum())):
        return
    problem, worst = survey.problem, int(np.argmax(survey.m_ratios))
    matrix = problem.matrix
    row, column = entry_rows(matrix)[worst], matrix.indices[worst]
    message = (
        f"The model has {count} big-M coefficient{'s' * (count > 1)}, such as "
        f"{abs(matrix.data[worst]):g} on {problem.variable_names[column]!r} in "
        f"{problem.row_names[row]!r}. No scaling cures a big-M, so a solver may return a wrong "
        'optimum. SolverFactory("scaleplug") or scaleplug.solve makes them smaller, and checks '
        "the answer."
    )
    warnings.warn(message, stacklevel=4)
