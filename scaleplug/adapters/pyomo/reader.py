"""Reading a Pyomo block into arrays. The model is not changed."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
import scipy.sparse as sp
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent
from pyomo.core.base.suffix import SuffixFinder

from scaleplug.adapters.pyomo.constants import number
from scaleplug.adapters.pyomo.names import names_of
from scaleplug.adapters.pyomo.terms import TermCollector
from scaleplug.arrays import Floats
from scaleplug.backends.protocol import unsupported
from scaleplug.errors import ModelError
from scaleplug.problem import (
    Problem,
    QuadraticTerms,
    SpecialOrderedSet,
    canonical,
    hessian_of,
)
from scaleplug.scaling.factors import Factors, Pins

UNDERSTOOD = {
    *(pyo.Block, pyo.Constraint, pyo.Objective, pyo.SOSConstraint, pyo.Suffix),
    *(pyo.BuildAction, pyo.BuildCheck),
}
PINS = "scaling_factor"


@dataclass(frozen=True)
class Reading:
    """The problem, and the components behind its rows and columns."""

    problem: Problem
    constraints: list[Any]
    variables: list[Any]
    objective: Any | None
    # Names of the constraints and objective with terms that are neither linear nor quadratic.
    nonlinear: list[str]

    def start_values(self) -> Floats:
        return np.array([variable.value for variable in self.variables], dtype=float)

    def require_polynomial(self) -> None:
        for name in self.nonlinear[:1]:
            raise unsupported(f"{name!r} is nonlinear", "scaleplug's solvers")


def read_pyomo(block: Any) -> Reading:
    """Read the active parts. Fixed variables are constants, and unused ones are left out."""
    require_understood(block)
    objectives = list(block.component_data_objects(pyo.Objective, active=True))
    if len(objectives) > 1:
        names = ", ".join(repr(objective.name) for objective in objectives)
        raise ModelError(f"Several objectives are active: {names}. Deactivate all but one.")
    objective = objectives[0] if objectives else None

    terms = TermCollector()
    with PauseGC():
        constraints = list(block.component_data_objects(pyo.Constraint, active=True))
        sides = np.array([terms.add_row(row) for row in constraints], dtype=float).reshape(-1, 2)
        offset = terms.add_objective(objective)
        sets = list(_special_ordered_sets(block, terms))
        variables, columns = terms.numbered()
        lower, upper, integer = _domains(variables)
        row_names, variable_names = names_of(constraints), names_of(variables)

    m, n = len(constraints), len(variables)
    table = canonical(sp.csr_array((terms.coefficients, columns, terms.starts), shape=(m + 1, n)))
    column = {id(v): j for j, v in enumerate(variables)} if terms.products or sets else {}
    products = [(i, column[id(a)], column[id(b)], value) for i, a, b, value in terms.products]
    problem = Problem(
        matrix=table[:m],
        cost=table[[m]].toarray()[0],
        row_lower=sides[:, 0].copy(),
        row_upper=sides[:, 1].copy(),
        lower=lower,
        upper=upper,
        integer=integer,
        semi=np.zeros(n, bool),
        row_names=row_names,
        variable_names=variable_names,
        offset=offset,
        maximize=objective is not None and objective.sense == pyo.maximize,
        hessian=hessian_of(QuadraticTerms.of([term for term in products if term[0] == m]), n),
        row_quadratics=QuadraticTerms.of([term for term in products if term[0] < m]),
        sos=tuple(
            SpecialOrderedSet.of(name, order, [(column[id(v)], weight) for v, weight in members])
            for name, order, members in sets
        ),
    )
    return Reading(problem, constraints, variables, objective, terms.nonlinear)


def root_of(block: Any) -> Any:
    if not isinstance(block, BlockData):
        raise ModelError(f"Expected a Pyomo model or block, not {type(block).__name__}.")
    while block.parent_block() is not None:
        block = block.parent_block()
    return block


def block_of(component: Any) -> Any | None:
    """None for a deleted component, which may linger in a suffix or an expression."""
    container = getattr(component, "parent_component", lambda: None)()
    return None if container is None else container.parent_block()


def pin_suffixes(block: Any) -> list[Any]:
    suffixes = root_of(block).component_objects(pyo.Suffix, active=True)
    return [suffix for suffix in suffixes if suffix.local_name == PINS]


def read_pins(block: Any, reading: Reading) -> Pins | None:
    """The factors of the `scaling_factor` suffixes, found as `core.scale_model` finds them."""
    if not any(len(suffix) for suffix in pin_suffixes(block)):
        return None
    finder = SuffixFinder(PINS)
    nodes = [pinned(finder, each) for each in (*reading.constraints, *reading.variables)]
    objective = None if reading.objective is None else pinned(finder, reading.objective)
    values, m = np.array([factor or 1.0 for factor in nodes]), len(reading.constraints)
    held = np.array([factor is not None for factor in nodes], dtype=bool)
    return Pins(Factors(values[:m], values[m:], objective or 1.0), held, objective is not None)


def pinned(finder: SuffixFinder, component: Any) -> float | None:
    if block_of(component) is None or (found := finder.find(component)) is None:
        return None
    factor = number(found, component)
    if not 0 < factor < np.inf:
        raise ModelError(f"The {PINS} of {component.name!r} is {factor}, but must be above zero.")
    return factor


def require_understood(block: Any) -> None:
    if not root_of(block).is_constructed():
        raise ModelError(f"{block.name!r} is abstract. Call create_instance() first.")
    for kind in block.collect_ctypes(active=True) - UNDERSTOOD:
        if issubclass(kind, ActiveComponent) or kind.__name__ == "DerivativeVar":
            for part in block.component_data_objects(kind, active=True):
                raise ModelError(
                    f"{part.name!r} is an active {kind.__name__}. First turn it into variables and "
                    "constraints, with the Pyomo transformation that is made for it."
                )


def _special_ordered_sets(
    block: Any, terms: TermCollector
) -> Iterator[tuple[str, int, list[tuple[Any, float]]]]:
    for group in block.component_data_objects(pyo.SOSConstraint, active=True):
        if group.level not in (1, 2):
            raise ModelError(f"{group.name!r} is a special ordered set of level {group.level}.")
        members = [(variable, number(weight, group)) for variable, weight in group.get_items()]
        terms.others += (variable for variable, _ in members)
        yield group.name, group.level, members


def _domains(variables: list[Any]) -> tuple[Floats, Floats, np.ndarray]:
    """Each domain is looked at once, since asking every variable for its bounds is slow."""
    known: dict[int, tuple[float, float, bool]] = {}
    rows = []
    for variable in variables:
        domain = known.get(id(variable.domain))
        if domain is None:
            domain = known[id(variable.domain)] = _interval(variable)
        lower, upper = variable._lb, variable._ub
        if variable.fixed:
            lower = upper = number(variable, variable)
            domain = -np.inf, np.inf, False
        lower = -np.inf if lower is None else number(lower, variable)
        upper = np.inf if upper is None else number(upper, variable)
        rows.append((lower, upper, *domain))
    lower, upper, least, most, integer = np.array(rows, dtype=float).reshape(-1, 5).T
    return np.maximum(lower, least), np.minimum(upper, most), integer != 0


def _interval(variable: Any) -> tuple[float, float, bool]:
    if not (variable.is_continuous() or variable.is_integer()):
        raise ModelError(
            f"The domain of {variable.name!r}, {variable.domain}, is neither an interval "
            "nor a run of integers."
        )
    lower, upper = variable.domain.bounds()
    lower, upper = -np.inf if lower is None else lower, np.inf if upper is None else upper
    return lower, upper, variable.is_integer()
