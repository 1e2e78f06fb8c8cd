"""Rewriting Pyomo expressions for variables that have changed their scale."""

import math
from operator import is_
from typing import Any

import pyomo.environ as pyo
from pyomo.common.numeric_types import native_numeric_types, native_types
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression
from pyomo.core.expr.relational_expr import EqualityExpression
from pyomo.core.expr.visitor import StreamBasedExpressionVisitor

from scaleplug.adapters.pyomo.constants import varies


class Rewriter(StreamBasedExpressionVisitor):
    """Puts `x / factor` for each variable `x`, so that the expression keeps its value.

    `factors` and `kept` go by `id`. A named expression in `kept` is rewritten in its own right,
    and stays in place; any other is written out. What does not change is returned as it is.
    """

    def __init__(self, factors: dict[int, float], kept: set[int], infinity: float) -> None:
        super().__init__()
        self._factors, self._kept, self._infinity = factors, kept, infinity

    def relation(self, relation: Any, factor: float) -> Any:
        old = relation.args
        new: list[Any] = []
        for side in old:
            if new and side is old[0]:  # A range is an equality if its two ends are one object.
                new.append(new[0])
            elif side.__class__ is LinearExpression:
                new.append(self._linear(side, factor))
            elif side.__class__ is float and abs(side) < self._infinity and factor != 1:
                new.append(side * factor)
            else:
                new.append(self.times(side, factor) if varies(side) else self.bound(side, factor))
        # One such as Constraint.Feasible holds at any scale.
        if _same(new, old) or native_types.issuperset(map(type, old)):
            return relation
        if factor > 0 or isinstance(relation, EqualityExpression):
            return relation.create_node_with_local_data(tuple(new))
        return relation.create_node_with_local_data(tuple(reversed(new)))

    def bound(self, bound: Any, factor: float) -> Any:
        """A constant times the factor. One that means "none" goes on meaning that."""
        if bound is None or factor == 1:
            return bound
        if bound.__class__ in native_numeric_types:
            return float(bound) * (
                factor if abs(float(bound)) < self._infinity else factor * math.inf
            )
        now, scaled = pyo.value(bound, exception=False), _product(bound, factor)
        if now is None or not self._infinity <= abs(float(now)) < math.inf:
            return scaled
        infinite = math.copysign(math.inf, now * factor)
        return pyo.Expr_if(abs(bound) >= self._infinity, infinite, scaled)

    def times(self, expression: Any, factor: float) -> Any:
        """The rewritten expression, times the factor."""
        if expression.__class__ is LinearExpression:
            return self._linear(expression, factor)
        if expression.__class__ is MonomialTermExpression:
            return self._terms((expression,), factor)[0]
        rewritten = self.walk_expression(expression)
        return rewritten if factor == 1 or rewritten is None else _product(rewritten, factor)

    def _linear(self, expression: Any, factor: float) -> Any:
        terms = self._terms(old := expression.args, factor)
        return expression if _same(terms, old) else LinearExpression(terms)

    def _terms(self, old: Any, factor: float) -> list[Any]:
        factor_of, terms = self._factors.get, []
        for term in old:
            if term.__class__ is MonomialTermExpression:
                coefficient, variable = term.args
            elif term.__class__ not in native_types and term.is_variable_type():
                coefficient, variable = 1.0, term
            else:
                terms.append(term if factor == 1 else _product(term, factor))
                continue
            if (ratio := factor / factor_of(id(variable), 1.0)) == 1.0:
                terms.append(term)
            elif coefficient.__class__ is float:
                terms.append(MonomialTermExpression((coefficient * ratio, variable)))
            else:
                terms.append(MonomialTermExpression((_product(coefficient, ratio), variable)))
        return terms

    def initializeWalker(self, expression: Any) -> tuple[bool, Any]:
        return self.beforeChild(None, expression, 0)

    def beforeChild(self, node: Any, child: Any, index: int) -> tuple[bool, Any]:
        if child.__class__ in native_types or id(child) in self._kept:
            return False, child
        if child.__class__ is LinearExpression:
            return False, self._linear(child, 1)
        if id(child) in self._factors and child.is_variable_type():
            return False, (1 / self._factors[id(child)]) * child
        return child.is_expression_type() and child.is_potentially_variable(), child

    def exitNode(self, node: Any, args: list[Any]) -> Any:
        if node.is_named_expression_type():
            return args[0]
        return node if _same(args, node.args) else node.create_node_with_local_data(tuple(args))


def _product(expression: Any, factor: float) -> Any:
    """In double precision, whatever the NumPy type of a number, or of a monomial's coefficient."""
    if expression.__class__ is float:
        return expression * factor
    if expression.__class__ is MonomialTermExpression:
        return MonomialTermExpression((_product(expression.args[0], factor), expression.args[1]))
    return (
        float(expression) if expression.__class__ in native_numeric_types else expression
    ) * factor


def _same(new: Any, old: Any) -> bool:
    return all(map(is_, new, old))
