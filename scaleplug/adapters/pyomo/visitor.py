"""Pyomo's own walker, for the expressions that are not plainly linear."""

import contextlib
from typing import Any

from pyomo.common.numeric_types import native_types
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression
from pyomo.repn import util
from pyomo.repn.quadratic import QuadraticRepnVisitor

from scaleplug.adapters.pyomo.constants import FAILURES, PLAIN, in_double, varies


class _DoubleVisitor(QuadraticRepnVisitor):
    """Each constant is made a double before it meets another."""

    def beforeChild(self, node: Any, child: Any, index: int) -> tuple[bool, Any]:
        kind = child.__class__
        if kind is LinearExpression or kind is MonomialTermExpression:
            if not all(map(_is_plain, child.args if kind is LinearExpression else (child,))):
                return True, None
        elif kind not in PLAIN and (not varies(child) or (_is_variable(child) and child.fixed)):
            # The visitor passes over a failure in a branch that is not taken.
            with contextlib.suppress(*FAILURES):
                child = in_double(child)
        return super().beforeChild(node, child, index)


def make_visitor() -> Any:
    if not hasattr(util, "OrderedVarRecorder"):  # Pyomo 6.8.0
        return _DoubleVisitor({}, {}, {}, False)
    return _DoubleVisitor({}, var_recorder=util.OrderedVarRecorder({}, {}, False))


def as_float(value: Any) -> float:
    """A NaN is let through, so that the error for it can name its variable."""
    return float(value.value if value.__class__ is util.InvalidNumber else value)


def _is_variable(term: Any) -> bool:
    return term.__class__ not in native_types and term.is_variable_type()


def _is_plain(term: Any) -> bool:
    """Whether this term of a linear sum is a Python number, a free variable, or their product."""
    if term.__class__ is MonomialTermExpression:
        return term.args[0].__class__ in PLAIN and not term.args[1].fixed
    return term.__class__ in PLAIN or (_is_variable(term) and not term.fixed)
