"""Taking Pyomo expressions apart into terms."""

import contextlib
import math
from typing import Any

from pyomo.common.numeric_types import native_types
from pyomo.core.base.var import ScalarVar, VarData
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression, SumExpression
from pyomo.core.expr.relational_expr import EqualityExpression
from pyomo.repn.quadratic import QuadraticRepnVisitor
from pyomo.repn.util import InvalidNumber, OrderedVarRecorder

from scaleplug.adapters.numbering import first_seen
from scaleplug.adapters.pyomo.constants import FAILURES, PLAIN, explained, in_double, number
from scaleplug.arrays import Indices
from scaleplug.errors import ModelError

# Expressions to add up, each with its sign.
Parts = tuple[tuple[int, Any], ...]

VARIABLES = {VarData, ScalarVar}
# A row of constants holds if it misses by no more than this share of their sizes.
CONSTANT_ROW_TOLERANCE = 1e-9


def _varies(expression: Any) -> bool:
    return expression.__class__ not in native_types and expression.is_potentially_variable()


def _is_plain(term: Any) -> bool:
    """Whether this term of a linear sum is a Python number, a free variable, or their product."""
    if term.__class__ is MonomialTermExpression:
        return term.args[0].__class__ in PLAIN and not term.args[1].fixed
    return term.__class__ in PLAIN or (term.__class__ in VARIABLES and not term.fixed)


class _DoubleVisitor(QuadraticRepnVisitor):
    """Pyomo's visitor, with each constant made a double before it meets another."""

    def beforeChild(self, node: Any, child: Any, index: int) -> tuple[bool, Any]:
        kind = child.__class__
        if kind is LinearExpression or kind is MonomialTermExpression:
            if not all(map(_is_plain, child.args if kind is LinearExpression else (child,))):
                return True, None
        elif kind not in PLAIN and (not _varies(child) or (kind in VARIABLES and child.fixed)):
            # The visitor passes over a failure in a branch that is not taken.
            with contextlib.suppress(*FAILURES):
                child = in_double(child)
        return super().beforeChild(node, child, index)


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
        self._visitor = _DoubleVisitor({}, var_recorder=OrderedVarRecorder({}, {}, False))

    def add_row(self, constraint: Any) -> tuple[float, float]:
        """Returns the sides, with the row's constant moved to them."""
        try:
            lower, upper, parts = self._sides_and_parts(constraint)
        except FAILURES as error:
            raise explained(constraint.expr, constraint, error) from None
        constant = self._add_whole(parts, constraint)
        if not constant:
            return lower, upper
        if not math.isfinite(constant):
            raise ModelError(f"The constant in {constraint.name!r} is {constant}.")
        lower, upper = lower - constant, upper - constant
        is_broken = self.starts[-1] == self.starts[-2] and (lower > 0 or upper < 0)
        if is_broken and all(_varies(part) and part.is_fixed() for _, part in parts):
            sums = (part.args if isinstance(part, SumExpression) else [part] for _, part in parts)
            size = sum(abs(number(term, constraint)) for terms in sums for term in terms)
            noise = CONSTANT_ROW_TOLERANCE * size
            return (0 if 0 < lower <= noise else lower), (0 if 0 < -upper <= noise else upper)
        return lower, upper

    def add_objective(self, objective: Any | None) -> float:
        """Returns its constant."""
        return self._add_whole(() if objective is None else ((1, objective.expr),), objective)

    def numbered(self) -> tuple[list[Any], Indices]:
        """The variables in the order in which they came, and the column of each coefficient."""
        variables, columns = first_seen(self._variables + self.others)
        return variables, columns[: len(self._variables)]

    @staticmethod
    def _sides_and_parts(constraint: Any) -> tuple[float, float, Parts]:
        """Two varying sides are read one by one: Pyomo's difference would negate in their type."""
        relation = constraint.expr
        if relation is not None and len(sides := relation.args) == 2 and all(map(_varies, sides)):
            lower = 0 if relation.__class__ is EqualityExpression else -math.inf
            return lower, 0, ((1, sides[0]), (-1, sides[1]))
        lower, body, upper = constraint.to_bounded_expression()
        lower = -math.inf if lower is None else number(lower, constraint)
        upper = math.inf if upper is None else number(upper, constraint)
        return lower, upper, () if body is None else ((1, body),)

    def _add_whole(self, parts: Parts, owner: Any) -> float:
        constant = 0.0
        for sign, expression in parts:
            try:
                constant += sign * self._add(expression, sign, owner)
            except FAILURES as error:
                raise explained(expression, owner, error) from None
        self.starts.append(len(self.coefficients))
        return constant

    def _add(self, expression: Any, sign: int, owner: Any) -> float:
        """Collect the terms times `sign`, and return the constant as it is."""
        constant = 0.0
        add_variable, add_coefficient = self._variables.append, self.coefficients.append
        for term in expression.args if expression.__class__ is LinearExpression else (expression,):
            kind = term.__class__
            if kind is MonomialTermExpression:
                coefficient, variable = term.args
                if coefficient.__class__ is not float:
                    coefficient = in_double(coefficient)
            elif kind in VARIABLES:
                coefficient, variable = 1.0, term
            else:
                constant += term if kind in PLAIN else self._visit(term, sign, owner)
                continue
            if variable._fixed:
                constant += coefficient * float(variable.value)
            else:
                add_variable(variable)
                add_coefficient(sign * coefficient)
        return constant

    def _visit(self, expression: Any, sign: int, owner: Any) -> float:
        if not _varies(expression):
            return in_double(expression)
        found, known = self._visitor.walk_expression(expression), self._visitor.var_map
        self._variables += map(known.__getitem__, found.linear)
        self.coefficients += (sign * _as_float(value) for value in found.linear.values())
        for (first, second), value in (found.quadratic or {}).items():
            self.products.append(
                (len(self.starts) - 1, known[first], known[second], sign * _as_float(value))
            )
            self.others += known[first], known[second]
        if found.nonlinear is not None and owner.name not in self.nonlinear[-1:]:
            self.nonlinear.append(owner.name)
        return _as_float(found.constant)
