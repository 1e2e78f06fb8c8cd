"""Reading a Pyomo block into arrays. The model is not changed."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.kernel.block import IBlock

from scaleplug.adapters.collector import paused_collector
from scaleplug.adapters.pyomo import environ, kernel, stock
from scaleplug.adapters.pyomo.constants import FAILURES, PLAIN_SIDES, explained, number
from scaleplug.adapters.pyomo.table import Table, read_table
from scaleplug.adapters.pyomo.terms import TermCollector
from scaleplug.arrays import Floats, matrix_and_cost
from scaleplug.backends.protocol import unsupported
from scaleplug.errors import ModelError
from scaleplug.problem import Problem, QuadraticTerms, SpecialOrderedSet

# Constraints, objectives and special ordered sets.
Parts = tuple[list[Any], list[Any], list[Any]]


@dataclass(frozen=True)
class Reading:
    """The problem, and the components behind its rows and columns."""

    problem: Problem
    constraints: list[Any]
    objective: Any | None
    table: Table

    @property
    def variables(self) -> list[Any]:
        return self.table.variables

    def values(self) -> Floats:
        """Those that the variables hold; NaN for none."""
        return np.array([variable.value for variable in self.variables], dtype=float)

    def require_polynomial(self) -> None:
        for name in self.table.nonlinear[:1]:
            raise unsupported(f"{name!r} is nonlinear", "scaleplug's solvers")


def layer_of(block: Any) -> Any:
    """The module that knows this block's kind of component."""
    return kernel if isinstance(block, IBlock) else environ


@paused_collector()
def read_pyomo(
    block: Any, earlier: Table | None = None, parts: Parts | None = None, more: Sequence[Any] = ()
) -> Reading:
    """The active parts, or these. Fixed variables are constants, and unused ones are left out.

    `more` are variables that need a column in any case.
    """
    layer = layer_of(block)
    constraints, objectives, groups = parts or layer.active_parts(block)
    if len(objectives) > 1:
        names = ", ".join(repr(objective.name) for objective in objectives)
        raise ModelError(f"Several objectives are active: {names}. Deactivate all but one.")
    objective = objectives[0] if objectives else None
    sets = [_weighted_members(group, layer) for group in groups]
    expressions = [*layer.relations(constraints), None if objective is None else objective.expr]
    in_sets = [variable for members in sets for variable, _ in members]
    table = read_table([*constraints, objective], expressions, [*in_sets, *more], earlier)

    variables, m = table.variables, len(constraints)
    matrix, cost = matrix_and_cost(table.terms)
    least, most, integer = layer.domains(variables)
    lower = np.maximum(_bounds(variables, 0), least)
    upper = np.minimum(_bounds(variables, 1), most)
    column = {id(v): j for j, v in enumerate(variables)} if table.has_others else {}
    for variable in filter(attrgetter("fixed"), in_sets):
        j = column[id(variable)]
        lower[j] = upper[j] = number(variable, variable)
        integer[j] = 0
    products = [(i, column[id(a)], column[id(b)], value) for i, a, b, value in table.products]
    problem = Problem(
        matrix=matrix,
        cost=cost,
        row_lower=table.sides[0, :m],
        row_upper=table.sides[1, :m],
        lower=lower,
        upper=upper,
        integer=integer != 0,
        semi=np.zeros(cost.size, bool),
        row_names=layer.names_of(constraints),
        variable_names=layer.names_of(variables),
        offset=float(table.sides[0, m]),
        maximize=objective is not None and objective.sense == pyo.maximize,
        hessian=QuadraticTerms.of([t for t in products if t[0] == m]).hessian(cost.size),
        row_quadratics=QuadraticTerms.of([term for term in products if term[0] < m]),
        sos=tuple(
            SpecialOrderedSet.of(group.name, group.level, [(column[id(v)], w) for v, w in members])
            for group, members in zip(groups, sets, strict=True)
        ),
    )
    return Reading(problem, constraints, objective, table)


def row_constants(block: Any, reading: Reading) -> Floats:
    """What each constraint has on its left beside its variables, such as a fixed one."""
    terms, relations = TermCollector(), layer_of(block).relations(reading.constraints)
    pairs = zip(reading.constraints, relations, strict=True)
    return np.array([terms.add_row(constraint, relation) for constraint, relation in pairs])


def _weighted_members(group: Any, layer: Any) -> list[tuple[Any, float]]:
    if group.level not in (1, 2):
        raise ModelError(f"{group.name!r} is a special ordered set of level {group.level}.")
    return [(variable, number(weight, group)) for variable, weight in layer.members(group)]


def _bounds(variables: list[Any], side: int) -> Floats:
    """The lower ones for side 0, and the upper ones for side 1."""
    attribute, none = (("_lb", -np.inf), ("_ub", np.inf))[side]
    bounds = stock.of_each(variables, attribute, lambda variable: _public_bounds(variable)[side])
    if not set(map(type, bounds)) <= PLAIN_SIDES:
        pairs = zip(bounds, variables, strict=True)
        bounds = [None if bound is None else number(bound, owner) for bound, owner in pairs]
    return np.array([none if bound is None else bound for bound in bounds], dtype=float)


def _public_bounds(variable: Any) -> tuple[Any, Any]:
    try:
        return variable.bounds
    except FAILURES as error:
        raise explained(None, variable, error) from None
