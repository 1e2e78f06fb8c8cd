"""Rewriting Pyomo expressions for variables that have changed their scale."""

import math
from typing import Any

import pyomo.environ as pyo
from pyomo.common.numeric_types import native_numeric_types, native_types
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression
from pyomo.core.expr.visitor import StreamBasedExpressionVisitor


class Rewriter(StreamBasedExpressionVisitor):
    """Puts `x / factor` for each variable `x`, so that the expression keeps its value.

    `factors` and `kept` go by `id`. A named expression in `kept` is rewritten in its own right,
    and stays in place; any other is written out. What does not change is returned as it is.
    """

    def __init__(self, factors: dict[int, float], kept: set[int], infinity: float) -> None:
        super().__init__()
        self._factors, self._kept, self._infinity = factors, kept, infinity

    def relation(self, relation: Any, factor: float) -> Any:
        if all(side.__class__ in native_types for side in relation.args):
            return relation  # Such as Constraint.Feasible, which holds at any scale.
        sides: dict[int, Any] = {}  # A range is an equality if its two ends are one object.
        for side in relation.args:
            is_constant = side.__class__ in native_types or not side.is_potentially_variable()
            sides[id(side)] = (self.bound if is_constant else self.times)(side, factor)
        args = tuple(sides[id(side)] for side in relation.args)
        return (
            relation if _same(args, relation.args) else relation.create_node_with_local_data(args)
        )

    def bound(self, bound: Any, factor: float) -> Any:
        """A constant times the factor. One that means "none" goes on meaning that."""
        if bound is None or factor == 1:
            return bound
        if bound.__class__ in native_numeric_types:
            return float(bound) * (factor if abs(float(bound)) < self._infinity else math.inf)
        now, scaled = pyo.value(bound, exception=False), _product(bound, factor)
        if now is None or not self._infinity <= abs(float(now)) < math.inf:
            return scaled
        endless = math.copysign(math.inf, now)
        return pyo.Expr_if(abs(bound) >= self._infinity, endless, scaled)

    def times(self, expression: Any, factor: float) -> Any:
        """The rewritten expression, times the factor."""
        if expression.__class__ is LinearExpression:
            return self._linear(expression, factor)
        rewritten = self.walk_expression(expression)
        return rewritten if factor == 1 or rewritten is None else _product(rewritten, factor)

    def _linear(self, expression: Any, factor: float) -> Any:
        factors, terms = self._factors, []
        for term in expression.args:
            if term.__class__ is MonomialTermExpression:
                coefficient, variable = term.args
            elif term.__class__ not in native_types and term.is_variable_type():
                coefficient, variable = 1, term
            else:
                terms.append(term if factor == 1 else _product(term, factor))
                continue
            ratio = factor / factors.get(id(variable), 1)
            terms.append(
                term
                if ratio == 1
                else MonomialTermExpression((_product(coefficient, ratio), variable))
            )
        return expression if _same(terms, expression.args) else LinearExpression(terms)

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
    return all(a is b for a, b in zip(new, old, strict=True))
