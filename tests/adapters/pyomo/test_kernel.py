"""Kernel models, and constraints that are held as a matrix."""

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pk
import pytest
from models import as_pyomo, random_lp, reference_optimum, worked_example
from pyomo.core.base.matrix_constraint import MatrixConstraint
from pyomo.repn.beta.matrix import compile_block_linear_constraints

import scaleplug
from scaleplug.adapters.pyomo.reader import read_pyomo


def plant():
    """The worked example, with one row of each kind."""
    b = pk.block()
    b.x = pk.variable_dict({"dear": pk.variable(lb=0), ("cheap", 1): pk.variable(lb=0)})
    x, y = b.x.values()
    b.supply, b.inner = pk.parameter(5e7), pk.block()
    b.inner.used = pk.expression(1e12 * x + 1e6 * y)
    b.inner.power = pk.constraint(b.inner.used <= b.supply)
    b.labour = pk.linear_constraint([x, y], [1e6, 0.1], ub=100)
    b.steel = pk.matrix_constraint(np.array([[1e7, 8]]), ub=500, x=[x, y])
    b.off = pk.constraint_list([pk.constraint(y <= 1)])
    b.off.deactivate()
    b.profit = pk.objective(1e6 * x + 7 * y, sense=pk.maximize)
    b.dual, b.rc = pk.suffix(direction=pk.suffix.IMPORT), pk.suffix(direction=pk.suffix.IMPORT)
    return b


@pytest.mark.parametrize("load", [True, False])
def test_a_kernel_model_is_solved(solver, load):
    b, plugin = plant(), pyo.SolverFactory(f"scaleplug:{solver}")
    results = plugin.solve(b, load_solutions=load)
    assert (b.x["dear"].value is None) != load
    b.load_solution(results.solution(0))
    found = b.profit(), b.dual[b.inner.power], b.rc[b.x["dear"]]
    assert found == pytest.approx((350, 7e-6, -6e6)) and scaleplug.check(b).optimal
    b.supply.value, b.labour.ub = 7e7, 6
    plugin.solve(b)
    assert b.profit() == pytest.approx(420)


def test_names_and_the_report():
    b = plant()
    reading = read_pyomo(b)
    assert list(reading.problem.row_names) == [row.name for row in reading.constraints]
    assert list(reading.problem.variable_names) == [x.name for x in reading.variables]
    assert "x[dear] in inner.power" in str(scaleplug.analyze(b))


def test_integers_sets_and_pins(cbc):
    b = plant()
    b.x["cheap", 1].domain_type, b.supply.value = pk.IntegerSet, 4.95e7
    b.scaling_factor = pk.suffix()
    b.scaling_factor[b.steel] = 0.01
    result = scaleplug.solve(b)
    assert (result.objective, result.row_factors["steel[0]"]) == (pytest.approx(343.5), 0.01)
    b.lots = pk.variable_list(pk.variable(lb=0, ub=1) for _ in range(3))
    b.pick = pk.sos1(b.lots)
    b.profit.expr += sum((k + 1) * lot for k, lot in enumerate(b.lots))
    assert scaleplug.solve(b, "cbc").objective == pytest.approx(346.5)


def test_the_transformation_refuses_a_kernel_model():
    with pytest.raises(scaleplug.ModelError, match=r"pyomo\.environ"):
        pyo.TransformationFactory("scaleplug.scale").apply_to(plant())


def test_compiled_constraints(solver):
    model = as_pyomo(lp := random_lp(2))
    compile_block_linear_constraints(model, "packed")
    assert scaleplug.solve(model, solver).objective == pytest.approx(reference_optimum(lp))
    assert scaleplug.analyze(model).nonzeros == lp.matrix.nnz


def test_a_matrix_constraint():
    model, matrix = as_pyomo(lp := worked_example()), worked_example().matrix
    model.row.deactivate()
    parts = matrix.data, matrix.indices, matrix.indptr, [None] * 3, lp.row_upper
    model.rows = MatrixConstraint(*parts, list(model.x.values()))
    assert scaleplug.solve(model).duals["rows[2]"] == pytest.approx(7e-6)
    with pytest.raises(scaleplug.ModelError, match="held as a matrix"):
        pyo.TransformationFactory("scaleplug.scale").apply_to(model)
