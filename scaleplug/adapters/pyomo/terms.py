"""Taking Pyomo expressions apart into terms."""

import math
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.base.var import ScalarVar, VarData
from pyomo.core.expr import identify_mutable_parameters, identify_variables
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression, SumExpression
from pyomo.repn.quadratic import QuadraticRepnVisitor
from pyomo.repn.util import InvalidNumber, OrderedVarRecorder

from scaleplug.adapters.numbering import first_seen
from scaleplug.arrays import Indices
from scaleplug.errors import ModelError

VARIABLES = {VarData, ScalarVar}
FAILURES = (ValueError, TypeError, ArithmeticError, PyomoException)
# A row of constants holds if it misses by no more than this share of their sizes.
CONSTANT_ROW_TOLERANCE = 1e-9


def number(expression: Any, owner: Any) -> float:
    """The value of a constant expression, or an error that names what has none."""
    if expression.__class__ in native_numeric_types:
        return expression
    try:
        return float(pyo.value(expression, exception=False))
    except FAILURES as error:
        raise _explained(expression, owner, error) from None


def _explained(expression: Any, owner: Any, error: Exception) -> ModelError:
    if hasattr(expression, "is_expression_type"):
        for parameter in identify_mutable_parameters(expression):
            if pyo.value(parameter, exception=False) is None:
                return ModelError(f"Parameter {parameter.name!r} in {owner.name!r} has no value.")
        for variable in identify_variables(expression):
            if variable.fixed and variable.value is None:
                return ModelError(f"{variable.name!r} in {owner.name!r} is fixed but has no value.")
    return ModelError(f"{owner.name!r} cannot be evaluated: {error}")


def _as_float(value: Any) -> float:
    """A NaN is let through, so that the error for it can name its variable."""
    return float(value.value if value.__class__ is InvalidNumber else value)


class TermCollector:
    """Rows one after another, the objective last.

    Plain linear sums, which most rows are, are read directly. Pyomo's visitor takes the rest.
    """

    def __init__(self) -> None:
        self.coefficients: list[float] = []
        self.starts = [0]
        self.products: list[tuple[int, Any, Any, float]] = []
        # Variables that are in no linear term, but need a column.
        self.others: list[Any] = []
        self.nonlinear: list[str] = []
        self._variables: list[Any] = []
        self._visitor = QuadraticRepnVisitor({}, var_recorder=OrderedVarRecorder({}, {}, False))

    def add_row(self, constraint: Any) -> tuple[float, float]:
        """Returns the sides, with the row's constant moved to them."""
        relation = constraint.expr
        try:
            lower, body, upper = constraint.to_bounded_expression()
            lower = -math.inf if lower is None else number(lower, constraint)
            upper = math.inf if upper is None else number(upper, constraint)
        except FAILURES as error:
            raise _explained(relation, constraint, error) from None
        constant = self._add_whole(body, constraint)
        if not constant:
            return lower, upper
        if not math.isfinite(constant):
            raise ModelError(f"The constant in {constraint.name!r} is {constant}.")
        lower, upper = lower - constant, upper - constant
        if self.starts[-1] == self.starts[-2] and (lower > 0 or upper < 0) and body.is_fixed():
            parts = body.args if isinstance(body, SumExpression) else [body]
            noise = CONSTANT_ROW_TOLERANCE * sum(abs(number(part, constraint)) for part in parts)
            return (0 if 0 < lower <= noise else lower), (0 if 0 < -upper <= noise else upper)
        return lower, upper

    def add_objective(self, objective: Any | None) -> float:
        """Returns its constant."""
        return float(self._add_whole(0 if objective is None else objective.expr, objective))

    def numbered(self) -> tuple[list[Any], Indices]:
        """The variables in the order in which they came, and the column of each coefficient."""
        variables, columns = first_seen(self._variables + self.others)
        return variables, columns[: len(self._variables)]

    def _add_whole(self, expression: Any, owner: Any) -> float:
        try:
            constant = self._add(expression, owner)
        except FAILURES as error:
            raise _explained(expression, owner, error) from None
        self.starts.append(len(self.coefficients))
        return constant

    def _add(self, expression: Any, owner: Any) -> float:
        constant = 0.0
        add_variable, add_coefficient = self._variables.append, self.coefficients.append
        for term in expression.args if expression.__class__ is LinearExpression else (expression,):
            kind = term.__class__
            if kind is MonomialTermExpression:
                coefficient, variable = term.args
                if coefficient.__class__ not in native_numeric_types:
                    coefficient = float(coefficient(exception=False))
            elif kind in VARIABLES:
                coefficient, variable = 1, term
            else:
                constant += term if kind in native_numeric_types else self._visit(term, owner)
                continue
            if variable._fixed:
                constant += coefficient * variable.value
            else:
                add_variable(variable)
                add_coefficient(coefficient)
        return constant

    def _visit(self, expression: Any, owner: Any) -> float:
        found, known = self._visitor.walk_expression(expression), self._visitor.var_map
        self._variables += map(known.__getitem__, found.linear)
        self.coefficients += map(_as_float, found.linear.values())
        for (first, second), value in (found.quadratic or {}).items():
            self.products.append(
                (len(self.starts) - 1, known[first], known[second], _as_float(value))
            )
            self.others += known[first], known[second]
        if found.nonlinear is not None:
            self.nonlinear.append(owner.name)
        return _as_float(found.constant)
