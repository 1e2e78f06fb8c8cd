"""Taking Pyomo expressions apart into terms."""

import math
from typing import Any

from pyomo.common.numeric_types import native_types
from pyomo.core.base.var import VarData
from pyomo.core.expr.numeric_expr import (
    DivisionExpression,
    LinearExpression,
    MonomialTermExpression,
    NegationExpression,
    ProductExpression,
    SumExpression,
)
from pyomo.core.expr.relational_expr import EqualityExpression, InequalityExpression

from scaleplug.adapters.pyomo import stock
from scaleplug.adapters.pyomo.constants import (
    FAILURES,
    PLAIN,
    PLAIN_SIDES,
    SHALLOW,
    explained,
    in_double,
    number,
    varies,
)
from scaleplug.adapters.pyomo.visitor import as_float, make_visitor
from scaleplug.errors import ModelError

# A row of constants holds if it misses by no more than this share of their sizes.
CONSTANT_ROW_TOLERANCE = 1e-9


class TermCollector:
    """Rows one after another. The objective is a row whose lower side is its constant.

    Linear expressions are read directly, and Pyomo's visitor takes the rest. A row with the same
    expression can differ at the next reading only if it is `live`, has a side in `live_sides`,
    has one of `sums` edited in place, or holds a variable that has been fixed since.
    """

    def __init__(self) -> None:
        # For each term, and then for each row.
        self.variables: list[Any] = []
        self.coefficients: list[float] = []
        self.starts = [0]
        self.lower: list[float] = []
        self.upper: list[float] = []
        # Rows whose terms hold a parameter, a fixed variable or a named expression.
        self.live: set[int] = set()
        # For a row with a parameter in a side alone: its two sides, and the constant of its terms.
        self.live_sides: dict[int, tuple[Any, Any, float]] = {}
        # Each sum that was taken apart, and its row.
        self.sums: list[Any] = []
        self.sum_rows: list[int] = []
        self.products: list[tuple[int, Any, Any, float]] = []
        self.nonlinear: list[str] = []
        self._variable_types = set(stock.VARIABLES)
        self._visitor: Any = None

    def add_row(self, constraint: Any, relation: Any) -> float:
        """`relation` is the constraint's expression, or None if it does not keep one.

        Returns the constant that was moved from the body to the bounds.
        """
        kind, minus = relation.__class__, None
        lower: Any = None
        upper: Any
        if kind is InequalityExpression or kind is EqualityExpression:
            # Two varying sides are read one by one: Pyomo's difference would negate in their type.
            body, upper = relation.args
            if upper.__class__ not in native_types and upper.is_potentially_variable():
                if body.__class__ not in native_types and body.is_potentially_variable():
                    minus, upper = upper, 0.0
                else:
                    lower, body, upper = body, upper, None
            if kind is EqualityExpression:
                lower = upper = lower if upper is None else upper
        elif relation is None:
            lower, body, upper = constraint.lower, constraint.body, constraint.upper
            self._mark_live()
        else:
            lower, body, upper = _bounded(constraint)
            if varies(lower) or varies(upper):  # It is a side only while its variables are fixed.
                self._mark_live()

        try:
            constant = of_body = 0.0 if body is None else self._add(body, constraint, 0)
            if minus is not None:
                start = len(self.coefficients), len(self.products)
                constant -= self._add(minus, constraint, 0)
                self._multiply(*start, -1.0)
        except FAILURES as error:
            raise explained(body if minus is None else relation, constraint, error) from None
        if constant and not math.isfinite(constant):
            raise ModelError(f"The constant in {constraint.name!r} is {constant}.")
        if type(lower) in PLAIN_SIDES and type(upper) in PLAIN_SIDES:
            low = -math.inf if lower is None else lower - constant
            high = math.inf if upper is None else upper - constant
        else:
            low, high = sides_of(constraint, lower, upper, constant)
            if lower.__class__ not in native_types or upper.__class__ not in native_types:
                self.live_sides[len(self.lower)] = lower, upper, constant
        if (end := len(self.coefficients)) == self.starts[-1]:
            self._mark_live()
            if constant and (low > 0 or high < 0):
                low, high = _excused(constraint, [body, minus], low, high)
        self.lower.append(low)
        self.upper.append(high)
        self.starts.append(end)
        return of_body

    def add_objective(self, objective: Any | None, expression: Any) -> None:
        try:
            self.lower.append(0.0 if objective is None else self._add(expression, objective, 0))
        except FAILURES as error:
            raise explained(expression, objective, error) from None
        self.upper.append(math.inf)
        self.starts.append(len(self.coefficients))

    def _mark_live(self) -> None:
        self.live.add(len(self.lower))

    def _add(self, expression: Any, owner: Any, depth: int) -> float:
        """Collect the terms, and return the constant."""
        constant, kind = 0.0, expression.__class__
        variables, coefficients = self.variables, self.coefficients
        if is_sum := kind is LinearExpression or kind is SumExpression:
            self.sums.append(expression)
            self.sum_rows.append(len(self.lower))
        for term in expression.args if is_sum else (expression,):
            kind = term.__class__
            if kind is MonomialTermExpression:
                coefficient, variable = term.args
                if coefficient.__class__ is not float:
                    is_int = coefficient.__class__ is int
                    coefficient = float(coefficient) if is_int else self._constant(coefficient)
            elif kind in self._variable_types:
                coefficient, variable = 1.0, term
            else:
                constant += term if kind in PLAIN else self._add_other(term, owner, depth + 1)
                continue
            if variable._fixed if variable.__class__ is VarData else variable.fixed:
                constant += coefficient * self._constant(variable)
            else:
                variables.append(variable)
                coefficients.append(coefficient)
        return constant

    def _add_other(self, term: Any, owner: Any, depth: int) -> float:
        """Any term but a plain number, a variable or their product."""
        if not varies(term):
            return self._constant(term)
        kind = term.__class__
        if term.is_variable_type():
            self._variable_types.add(kind)
            return self._add(term, owner, depth)
        if depth > SHALLOW:
            return self._visit(term, owner)
        if kind is LinearExpression or kind is SumExpression:
            return self._add(term, owner, depth)
        if term.is_named_expression_type():
            self._mark_live()
            return self._add(term.arg(0), owner, depth)

        factor, divisor, inner = 0.0, 1.0, None
        if kind is NegationExpression:
            factor, inner = -1.0, term.args[0]
        elif kind is DivisionExpression and not varies(term.args[1]):
            factor, divisor, inner = 1.0, self._constant(term.args[1]), term.args[0]
        elif kind is ProductExpression and not all(map(varies, term.args)):
            outer, inner = term.args[::-1] if varies(term.args[0]) else term.args
            factor = self._constant(outer)
        if not factor or not divisor:  # A zero cancels even a nonlinear term.
            return self._visit(term, owner)
        start = len(self.coefficients), len(self.products)
        constant = self._add(inner, owner, depth)
        self._multiply(*start, factor, divisor)
        return constant * factor / divisor

    def _multiply(self, term: int, product: int, factor: float, divisor: float = 1.0) -> None:
        """Those collected from these places on."""
        coefficients, products = self.coefficients, self.products
        coefficients[term:] = [value * factor / divisor for value in coefficients[term:]]
        if len(products) > product:
            products[product:] = [(*p[:3], p[3] * factor / divisor) for p in products[product:]]

    def _constant(self, expression: Any) -> float:
        if expression.__class__ in native_types:
            return float(expression)
        self._mark_live()
        return in_double(expression)

    def _visit(self, expression: Any, owner: Any) -> float:
        self._mark_live()
        self._visitor = self._visitor or make_visitor()
        found, known = self._visitor.walk_expression(expression), self._visitor.var_map
        self.variables += map(known.__getitem__, found.linear)
        self.coefficients += map(as_float, found.linear.values())
        for (first, second), value in (found.quadratic or {}).items():
            self.products.append((len(self.lower), known[first], known[second], as_float(value)))
        if found.nonlinear is not None and owner.name not in self.nonlinear[-1:]:
            self.nonlinear.append(owner.name)
        return as_float(found.constant)


def sides_of(constraint: Any, lower: Any, upper: Any, constant: float) -> tuple[float, float]:
    """The sides as numbers, with the constant of the row's terms moved to them."""
    high = math.inf if upper is None else number(upper, constraint) - constant
    if lower is None:
        return -math.inf, high
    return high if lower is upper else number(lower, constraint) - constant, high


def _bounded(constraint: Any) -> tuple[Any, Any, Any]:
    try:
        return constraint.to_bounded_expression()
    except FAILURES as error:
        raise explained(constraint.expr, constraint, error) from None


def _excused(constraint: Any, parts: list[Any], lower: float, upper: float) -> tuple[float, float]:
    """The sides of a row of fixed variables, less what the rounding of their sum explains."""
    parts = [part for part in parts if part is not None]
    if not all(varies(part) and part.is_fixed() for part in parts):
        return lower, upper
    sums = (part.args if isinstance(part, SumExpression) else [part] for part in parts)
    size = sum(abs(number(term, constraint)) for terms in sums for term in terms)
    noise = CONSTANT_ROW_TOLERANCE * size
    return (0 if 0 < lower <= noise else lower), (0 if 0 < -upper <= noise else upper)
