"""From the user's `scaling` and pinned factors to the factors that are used."""

from dataclasses import replace

import numpy as np

from scaleplug.arrays import tolerating_extremes
from scaleplug.errors import ModelError
from scaleplug.problem import Problem
from scaleplug.scaling.auto import auto_factors
from scaleplug.scaling.factors import Factors, Pins
from scaleplug.scaling.flags import AUTO, Choice, Scaling, describe
from scaleplug.scaling.masked import masked_factors
from scaleplug.survey import Survey, take_survey
from scaleplug.survey.sizes import fitted_sizes
from scaleplug.survey.well_scaled import is_well_scaled


@tolerating_extremes
def choose_factors(
    written: Problem, scaling: Choice, pins: Pins | None = None, survey: Survey | None = None
) -> Factors:
    """Pinned factors stay, and the rest suit them. Pass the `survey` if it has been taken."""
    if scaling == AUTO and pins is None and survey is not None and survey.is_well_scaled:
        return Factors.ones(written, "auto (none)")
    held = written.is_discrete_at
    if pins is not None:
        for column in np.flatnonzero(written.discrete & (pins.factors.variables != 1))[:1]:
            raise unscalable(written.variable_names[column])
        held = held | pins.held
    if isinstance(scaling, Scaling):
        factors = masked_factors(pins.factors.scale(written) if pins else written, scaling, held)
        description = describe(scaling)
    else:
        factors = _automatic(survey or take_survey(written), pins, held)
        description = f"auto ({'none' if factors.are_ones else 'robust Curtis-Reid'})"
    if pins is not None:
        factors = pins.factors.then(
            replace(factors, objective=1.0) if pins.holds_objective else factors
        )
        description += ", with pinned factors"
    return replace(factors, description=description)


def unscalable(name: str) -> ModelError:
    return ModelError(f"{name!r} is discrete, so it cannot be scaled. Remove its scaling_factor.")


def _automatic(survey: Survey, pins: Pins | None, held: np.ndarray) -> Factors:
    problem = pins.factors.scale(survey.problem) if pins else survey.problem
    if is_well_scaled(problem) if pins else survey.is_well_scaled:
        return Factors.ones(problem)
    return auto_factors(problem, fitted_sizes(problem, held) if pins else survey.sizes, held)
