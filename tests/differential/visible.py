"""All that a user can see on a Pyomo model, and Pyomo's own solvers to compare it with."""

from numbers import Real

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct

BLOCKS = (pyo.Block, Disjunct)
# Pyomo reads 8 digits from CBC.
CLOSE = {"rel": 1e-6, "abs": 1e-4}


def stock_solve(model, solver, **arguments):
    # CBC's preprocessing loses the optimum of some small MIPs.
    options = {"preprocess": "off"} if solver == "cbc" else {"mip_rel_gap": 0}
    if not (stock := pyo.SolverFactory(solver)).available(exception_flag=False):
        pytest.skip(f"Pyomo does not find {solver}")
    return stock.solve(model, options=options, **arguments)


def our_solve(model, solver, **arguments):
    return pyo.SolverFactory(f"scaleplug:{solver}").solve(model, mip_gap=0, **arguments)


def visible(model):
    """Take this straight after a solve: the next one, of any model, makes every value stale."""
    seen = {}
    for kind in pyo.Var, pyo.BooleanVar:
        for each in model.component_data_objects(kind, descend_into=BLOCKS):
            # Pyomo's own interfaces differ on whether a solve leaves a fixed variable stale.
            seen[each.name, "stale"] = "fixed" if each.fixed else each.stale
            seen[each.name, "value"] = each.value
            if kind is pyo.Var:
                seen |= {(each.name, "lb"): each.lb, (each.name, "ub"): each.ub}
    for row in model.component_data_objects(pyo.Constraint, active=True):
        seen[row.name, "slack()"] = row.slack()
    for kind in pyo.Objective, pyo.Expression:
        for each in model.component_data_objects(kind, active=True):
            seen[each.name, "value"] = pyo.value(each, exception=False)
    for suffix in model.component_objects(pyo.Suffix):
        if suffix.import_enabled():
            seen |= entries_of(suffix)
    return seen


def entries_of(suffix):
    """Less those of fixed variables, and of the variable that Pyomo adds to an LP file."""
    return {
        (key.name, suffix.name): value
        for key, value in suffix.items()
        if key.name != "ONE_VAR_CONSTANT" and not getattr(key, "fixed", False)
    }


def ending(results):
    return str(results.solver.status), str(results.solver.termination_condition)


def assert_alike(ours, stock):
    assert ours.keys() == stock.keys(), ours.keys() ^ stock.keys()
    differing = {
        key: (ours[key], value)
        for key, value in stock.items()
        if ours[key] != (pytest.approx(value, **CLOSE) if isinstance(value, Real) else value)
    }
    assert not differing, differing


def assert_as_stock(build, solver, edit=None, **arguments):
    """Solve a model from `build` by each route, and once more after `edit`. Returns ours."""
    records = []
    for solve in stock_solve, our_solve:
        model, record = build(), {}
        for turn in range(2 if edit else 1):
            if turn:
                edit(model)
            assert ending(solve(model, solver, **arguments)) == ("ok", "optimal"), solve.__name__
            record |= {(turn, *key): value for key, value in visible(model).items()}
        records.append(record)
    assert_alike(records[1], records[0])
    return model
