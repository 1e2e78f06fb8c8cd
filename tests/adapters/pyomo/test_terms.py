"""Expressions that ordinary models hold."""

import numpy as np
import pyomo.environ as pyo
import pytest

import scaleplug

BIG = 123456789.0
# Each gives a row that holds x to BIG - 2, from a NumPy two `k` and a parameter or variable of it.
ROWS = {
    "constant": lambda m, k: m.x + k <= BIG,
    "parameter": lambda m, k: m.x + m.p <= BIG,
    "fixed variable": lambda m, k: m.x + m.fixed <= BIG,
    "side": lambda m, k: m.x <= BIG - m.p,
    "range": lambda m, k: (0, m.x, BIG - m.p),
    "product": lambda m, k: k * (m.x - BIG + 2) <= 0,
    "quotient": lambda m, k: (m.x - BIG + 2) / m.p <= 0,
    "coefficient": lambda m, k: m.p * (1 / BIG) * m.x + m.zero <= 2 - 4 / BIG,
    "fixed factor": lambda m, k: m.fixed * (m.x - BIG) <= -4,
    "nested sum": lambda m, k: 3 * (m.x + k - m.fixed * BIG / 2) <= 0,
    "both sides": lambda m, k: m.x - BIG + 4 <= k * m.one,
    "deep": lambda m, k: m.x <= BIG + sum((-1) ** i * 1.0 * m.p for i in range(1, 2000)),
}


@pytest.mark.slow
@pytest.mark.parametrize("row", ROWS)
@pytest.mark.parametrize("kind", [np.float16, np.float32, np.uint8, np.int16])
def test_numpy_numbers_are_read_as_doubles(kind, row):
    m = pyo.ConcreteModel()
    m.x, m.fixed = pyo.Var(), pyo.Var()
    m.zero, m.one = pyo.Var(bounds=(kind(0), kind(0))), pyo.Var(bounds=(1, 1))
    m.p = pyo.Param(initialize=kind(2), mutable=True, within=pyo.Any)
    m.fixed.fix(kind(2))
    m.row = pyo.Constraint(expr=ROWS[row](m, kind(2)))
    m.most = pyo.Objective(expr=m.x, sense=pyo.maximize)
    assert scaleplug.solve(m).objective == pytest.approx(BIG - 2, abs=1e-6)


def test_the_transformation_does_not_overflow_a_small_type():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, np.float16(100)), initialize=np.float16(3))
    m.row = pyo.Constraint(expr=np.float16(2) * m.x <= np.float16(9))
    m.most = pyo.Objective(expr=m.x, sense=pyo.maximize)
    m.scaling_factor = pyo.Suffix()
    m.scaling_factor.update([(m.x, 1e6), (m.row, 1e12)])
    pyo.TransformationFactory("scaleplug.scale").apply_to(m, scaling=0)
    assert (m.x.value, m.x.ub) == (3e6, 1e8)
    assert scaleplug.solve(m).values["x"] == pytest.approx(4.5e6, rel=1e-12)


@pytest.mark.parametrize(("level", "objective"), [(4, 1), (0, 3)])
def test_a_condition_on_a_parameter_picks_its_branch(level, objective):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(4, 8)), pyo.Var(bounds=(3, 4))
    m.level = pyo.Param(initialize=level, mutable=True)
    m.cost = pyo.Objective(expr=pyo.Expr_if(m.level >= 1, m.x / m.level, m.y))
    assert scaleplug.solve(m).objective == objective


@pytest.mark.skipif(isinstance(pyo.Constraint.Infeasible, type), reason="no such row can be built")
@pytest.mark.parametrize("scaled", [False, True])
def test_trivial_constraints(scaled):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(1, 2))
    m.cost = pyo.Objective(expr=m.x)
    m.always = pyo.Constraint(rule=lambda _: pyo.Constraint.Feasible)
    m.never = pyo.Constraint(rule=lambda _: pyo.Constraint.Infeasible)
    if scaled:
        m.scaling_factor = pyo.Suffix()
        m.scaling_factor.update([(m.always, 4), (m.never, 4)])
        pyo.TransformationFactory("scaleplug.scale").apply_to(m)
    result = scaleplug.solve(m)
    assert (result.status, result.verified) == ("infeasible", True)
    assert "never" in result.conflict[0]
    m.never.deactivate()
    assert scaleplug.solve(m).objective == 1
