"""The values of Pyomo's constants, in double precision whatever their NumPy types."""

from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.common.numeric_types import native_types
from pyomo.core.base.param import ParamData
from pyomo.core.expr import identify_mutable_parameters, identify_variables
from pyomo.core.expr.visitor import StreamBasedExpressionVisitor

from scaleplug.errors import ModelError

FAILURES = (ValueError, TypeError, ArithmeticError, PyomoException)
PLAIN = (float, int)
PLAIN_SIDES: set[Any] = {float, int, type(None)}
# Up to this depth, recursion is safe, and it is faster than a walker.
SHALLOW = 20


def varies(expression: Any) -> bool:
    return expression.__class__ not in native_types and expression.is_potentially_variable()


def in_double(expression: Any, depth: int = 0) -> float:
    """Each leaf becomes a double first: beside a float32, NumPy rounds a double to single."""
    if expression.__class__ is ParamData and isinstance(expression._value, float):
        return float(expression._value)
    if expression.__class__ in native_types or not hasattr(expression, "is_expression_type"):
        return float(expression)
    if not expression.is_expression_type():
        return float(expression(exception=False))
    if depth > SHALLOW:
        return _Evaluator().walk_expression(expression)
    return _applied(expression, [_argument(each, depth + 1) for each in expression.args])


def number(expression: Any, owner: Any) -> float:
    """The value of a constant expression, or an error that names what has none."""
    if expression.__class__ in PLAIN:
        return expression
    try:
        return in_double(expression)
    except FAILURES as error:
        raise explained(expression, owner, error) from None


def explained(expression: Any, owner: Any, error: Exception) -> ModelError:
    if hasattr(expression, "is_expression_type"):
        for parameter in identify_mutable_parameters(expression):
            if pyo.value(parameter, exception=False) is None:
                return ModelError(f"Parameter {parameter.name!r} in {owner.name!r} has no value.")
        for variable in identify_variables(expression):
            if variable.fixed and variable.value is None:
                return ModelError(f"{variable.name!r} in {owner.name!r} is fixed but has no value.")
    return ModelError(f"{owner.name!r} cannot be evaluated: {error}")


def _argument(argument: Any, depth: int) -> Any:
    return argument if isinstance(argument, str) else in_double(argument, depth)


def _applied(node: Any, values: list[float]) -> float:
    return float(node._apply_operation(values))


class _Evaluator(StreamBasedExpressionVisitor):
    def beforeChild(self, node: Any, child: Any, index: int) -> tuple[bool, Any]:
        if child.__class__ not in native_types and child.is_expression_type():
            return True, None
        return False, _argument(child, 0)

    def exitNode(self, node: Any, values: list[float]) -> float:
        return _applied(node, values)
