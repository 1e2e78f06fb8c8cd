"""From the user's `scaling` and pinned factors to the factors that are used."""

from dataclasses import dataclass, replace

import numpy as np

from scaleplug.arrays import Mask, tolerating_extremes
from scaleplug.errors import ModelError
from scaleplug.problem import Problem
from scaleplug.scaling.auto import Fitted, auto_fit
from scaleplug.scaling.factors import Factors, Pins
from scaleplug.scaling.flags import Choice, Scaling, describe
from scaleplug.scaling.masked import masked_factors


@dataclass(frozen=True)
class Chosen:
    factors: Factors
    description: str


def discrete_nodes(problem: Problem) -> Mask:
    return np.concatenate([np.zeros(problem.shape[0], bool), problem.discrete])


def natural_fit(problem: Problem) -> Fitted:
    """The automatic fit with nothing pinned."""
    return auto_fit(problem, discrete_nodes(problem))


@tolerating_extremes
def choose_factors(
    problem: Problem, scaling: Choice, pins: Pins | None = None, natural: Fitted | None = None
) -> Chosen:
    """Pinned factors stay, and the rest suit them. Pass `natural` if it is known already."""
    if pins is None:
        return _choose(problem, scaling, discrete_nodes(problem), natural)
    for column in np.flatnonzero(problem.discrete & (pins.factors.variables != 1))[:1]:
        raise unscalable(problem.variable_names[column])
    rest = _choose(pins.factors.scale(problem), scaling, discrete_nodes(problem) | pins.held, None)
    factors = replace(rest.factors, objective=1.0) if pins.holds_objective else rest.factors
    return Chosen(pins.factors.then(factors), f"{rest.description}, with pinned factors")


def unscalable(name: str) -> ModelError:
    return ModelError(f"{name!r} is discrete, so it cannot be scaled. Remove its scaling_factor.")


def _choose(problem: Problem, scaling: Choice, held: Mask, natural: Fitted | None) -> Chosen:
    if isinstance(scaling, Scaling):
        return Chosen(masked_factors(problem, scaling, held), describe(scaling))
    factors = (natural or auto_fit(problem, held)).factors
    picked = "none" if factors.are_ones else "robust Curtis-Reid"
    return Chosen(factors, f"auto ({picked})")
