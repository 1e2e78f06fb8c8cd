"""The check of a point that another solver has found for a scaled model."""

import warnings
from collections.abc import Sequence

import numpy as np

from scaleplug.adapters.pyomo.reader import read_pyomo
from scaleplug.adapters.pyomo.rescale import Scale
from scaleplug.arrays import Floats, absolute, tolerating_extremes
from scaleplug.checking.foreign import WHOLE, linearised
from scaleplug.diagnostics.check import Miss, check_answer
from scaleplug.errors import ModelError, UnverifiedWarning
from scaleplug.precision import PLAIN_TOLERANCE
from scaleplug.problem import Problem
from scaleplug.scaling.factors import Factors
from scaleplug.validation import validated

# A solver's answer meets the scaled rows to this, as an amount or as a share of their terms.
MET = 1e-5
NAMED = 3


@tolerating_extremes
def broken_rows(scaled_block: object, scale: Scale, infinity: float) -> Sequence[Miss]:
    """The rows that the block's point breaks in original units, if it meets the scaled ones.

    Any other point is a start or a failed solve, and no answer. Nonlinear rows are passed over.
    """
    try:
        reading = read_pyomo(scaled_block)
    except ModelError:  # What cannot be read has not been solved as it stands.
        return ()
    values, nonlinear = reading.values(), set(reading.table.nonlinear)
    if not np.isfinite(values).all():
        return ()
    scaled = reading.problem
    if nonlinear:
        is_nonlinear = np.array([row.name in nonlinear for row in reading.constraints], bool)
        scaled = linearised(scaled, values).without_rows(is_nonlinear)
    if not _is_met(linearised(scaled, values), values):
        return ()

    rows, variables = (
        np.array(list(map(scale.of, each))) for each in (reading.constraints, reading.variables)
    )
    # A sign only mirrors a row or a variable, which changes no miss.
    rows, variables = abs(rows), abs(variables)
    original = Factors(1 / rows, 1 / variables).scale(scaled).without_objective()
    try:
        original = validated(original, infinity)
    except ModelError:
        return ()
    return check_answer(original, values / variables, None, PLAIN_TOLERANCE, "auto").rows


def warn_of_broken_rows(rows: Sequence[Miss]) -> None:
    if rows:
        misses = "; ".join(f"row {miss}" for miss in rows[:NAMED])
        message = (
            f"The point met the scaled model, but breaks the original: {misses}. "
            'SolverFactory("scaleplug") repairs such answers, and check=False skips this check.'
        )
        warnings.warn(message, UnverifiedWarning, stacklevel=3)


def _is_met(problem: Problem, values: Floats) -> bool:
    """To a solver's tolerances, with the integers as they are."""
    terms = absolute(problem.matrix) @ abs(values)
    outside = abs(values - np.clip(values, problem.lower, problem.upper))
    return bool(
        (problem.row_excess(values) <= MET * np.maximum(terms, 1)).all()
        and (outside <= MET * np.maximum(abs(values), 1)).all()
        and (abs(values - np.rint(values))[problem.integer] <= WHOLE).all()
    )
