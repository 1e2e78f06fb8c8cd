"""Automatic factors for terms past the quadratic, from their derivatives at the start values.

Such a term's slope holds only near the start. So its variables get their sizes from their start
values alone, and its row from the steepest slope, as in Ipopt's own scaling. The rest of the model
is then fitted around these.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp
from pyomo.core.expr.calculus.derivatives import Modes, differentiate
from pyomo.core.expr.visitor import identify_variables
from pyomo.repn.standard_repn import generate_standard_repn

from scaleplug.adapters.pyomo.reader import Reading
from scaleplug.arrays import Floats, Mask, canonical
from scaleplug.problem import Problem, QuadraticTerms
from scaleplug.scaling.factors import Factors, Pins
from scaleplug.survey.placeholders import is_huge_and_round
from scaleplug.survey.sizes import TYPICAL_SIZE

# As log2. A start value or a slope this near to 1 is as good as any that a guess would give.
LEFT_ALONE = 4


@dataclass(frozen=True)
class NonlinearPart:
    """A constraint or the objective, with terms past the quadratic."""

    owner: Any
    # Those in its nonlinear terms, and then all of them.
    curved: list[Any]
    variables: list[Any]
    # At the start values; None if there are none, or they are outside the terms' domain.
    slopes: Floats | None


def nonlinear_parts(reading: Reading) -> list[NonlinearPart]:
    names, parts = set(reading.table.nonlinear), []
    objectives = [] if reading.objective is None else [reading.objective]
    owners: list[Any] = [*reading.constraints, *objectives] if names else []
    for owner in owners:
        if owner.name in names:
            body = owner.body if hasattr(owner, "body") else owner.expr
            curved = list(generate_standard_repn(body, quadratic=False).nonlinear_vars)
            variables = list(identify_variables(body, include_fixed=False))
            parts.append(NonlinearPart(owner, curved, variables, _slopes(body, curved, variables)))
    return parts


def _slopes(body: Any, curved: list[Any], variables: list[Any]) -> Floats | None:
    if any(variable.value is None for variable in curved):
        return None
    unset = [variable for variable in variables if variable.value is None]
    try:
        for variable in unset:  # It is linear, so any value gives the same slopes.
            variable._value = 0.0
        slopes = np.array(
            differentiate(body, wrt_list=variables, mode=Modes.reverse_numeric), float
        )
    except (
        Exception
    ):  # Pyomo has many for a point outside a domain, or a function it cannot derive.
        return None
    finally:
        for variable in unset:
            variable._value = None
    return slopes if np.isfinite(slopes).all() and slopes.any() else None


def held_at_start(parts: list[NonlinearPart], reading: Reading, pins: Pins) -> Pins:
    """The pins, and one more for each variable in these terms. The user's own come first."""
    m, column = reading.problem.shape[0], {id(v): j for j, v in enumerate(reading.variables)}
    wanted = {id(v): _towards_one(_size_of(v)) for part in parts for v in part.curved}
    wanted |= {id(v): 1.0 for part in parts if part.slopes is None for v in part.variables}
    factors, held = pins.factors.variables.copy(), pins.held.copy()
    for key, factor in wanted.items():
        if not held[m + (j := column[key])] and not reading.problem.discrete[j]:
            factors[j], held[m + j] = factor, True
    return replace(pins, factors=replace(pins.factors, variables=factors), held=held)


def with_slopes(parts: list[NonlinearPart], reading: Reading, problem: Problem) -> Problem:
    """For the fit: each such row as its slopes, with no right-hand side to suggest a size."""
    column = {id(v): j for j, v in enumerate(reading.variables)}
    row = {id(constraint): i for i, constraint in enumerate(reading.constraints)}
    slopes, is_curved = sp.dok_array(problem.shape), np.zeros(problem.shape[0], bool)
    for part in parts:
        if part.owner is not reading.objective:
            is_curved[i := row[id(part.owner)]] = True
            known = () if part.slopes is None else zip(part.variables, part.slopes, strict=True)
            for variable, slope in known:
                slopes[i, column[id(variable)]] = slope
    rest, terms = problem.without_rows(is_curved), problem.row_quadratics
    kept = ~is_curved[terms.row]
    return replace(
        rest,
        matrix=canonical(rest.matrix + slopes.tocsr()),
        row_upper=np.where(is_curved, 0.0, rest.row_upper),
        row_quadratics=QuadraticTerms(*(each[kept] for each in vars(terms).values())),
    )


def by_slopes(parts: list[NonlinearPart], reading: Reading, pins: Pins, fitted: Factors) -> Factors:
    """The fitted factors, with new ones for these parts unless the user has pinned them."""
    column = {id(v): j for j, v in enumerate(reading.variables)}
    row = {id(constraint): i for i, constraint in enumerate(reading.constraints)}
    rows, objective = fitted.rows.copy(), fitted.objective
    # With a variable of unknown size in it, nothing says how large the objective is.
    unsized = [column[id(v)] for part in parts if part.slopes is None for v in part.variables]
    if _in_objective(reading.problem)[unsized].any() and not pins.holds_objective:
        objective = 1.0
    for part in parts:
        factor = 1.0
        if part.slopes is not None:
            scaled = part.slopes / fitted.variables[[column[id(v)] for v in part.variables]]
            factor = _towards_one(abs(scaled).max())
        if part.owner is reading.objective:
            objective = objective if pins.holds_objective else factor
        elif not pins.held[row[id(part.owner)]]:
            rows[row[id(part.owner)]] = factor
    return replace(fitted, rows=rows, objective=objective)


def _in_objective(problem: Problem) -> Mask:
    is_curved = False if problem.hessian is None else np.diff(problem.hessian.indptr) > 0
    return (problem.cost != 0) | is_curved


def _size_of(variable: Any) -> float:
    """A start at zero says nothing, but two bounds round it do."""
    lower, upper = variable.bounds
    if variable.value or lower is None or upper is None:
        return variable.value or 0
    return 0 if is_huge_and_round(np.abs([lower, upper])).any() else (upper - lower) / TYPICAL_SIZE


def _towards_one(size: float) -> float:
    exponent = round(math.log2(abs(size))) if 0 < abs(size) < math.inf else 0
    return 1.0 if abs(exponent) <= LEFT_ALONE else 2.0**-exponent
