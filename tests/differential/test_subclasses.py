"""What is read or written through Pyomo's private attributes, beside the public way."""

import copy

import pyomo.environ as pyo
import pyomo.kernel as pk
import pytest
from differential.visible import assert_alike, assert_as_stock, our_solve, stock_solve, visible
from models import as_pulp, with_suffixes, worked_example
from pyomo.core.base.constraint import IndexedConstraint, ScalarConstraint
from pyomo.core.base.param import ScalarParam
from pyomo.core.base.var import ScalarVar, VarData

import scaleplug


class Mirrored(ScalarVar):
    """Keeps its value in a second place."""

    mirror = None

    def set_value(self, value, skip_validation=False):
        super().set_value(value, skip_validation)
        self.mirror = value


class Capped(ScalarVar):
    bounds = property(lambda self: (0, 2.5))
    ub = property(lambda self: 2.5)


class Whole(ScalarVar):
    def is_integer(self):
        return True

    def is_continuous(self):
        return False


class Held(ScalarVar):
    is_held = False
    fixed = property(lambda self: self.is_held, VarData.fixed.fset)

    def is_fixed(self):
        return self.is_held


class Doubled(ScalarParam):
    def __call__(self, exception=True):
        return 2 * super().__call__()


class WithMargin(ScalarConstraint):
    margin = 1

    def to_bounded_expression(self, *arguments):
        lower, body, upper = super().to_bounded_expression(*arguments)
        return lower, body, upper - self.margin


class FirstOnly(IndexedConstraint):
    def values(self, *arguments, **keywords):
        return iter([self[0]])


class Rounded(pyo.Suffix):
    def __setitem__(self, key, value):
        super().__setitem__(key, round(value))


def mix(kind=ScalarVar):
    """With stock parts, the optimum is 3.3 at x = 4.6 and y = 1."""
    m = pyo.ConcreteModel()
    m.x, m.y = kind(bounds=(0, 9), initialize=1), pyo.Var(bounds=(1, 9))
    m.rows = pyo.Constraint([0, 1], rule=lambda m, k: [m.x + m.y <= 5.6, m.x - m.y <= 8][k])
    m.cost = pyo.Objective(expr=-0.5 * m.x + 0.1 * m.y + 5.5)
    return m


@pytest.mark.parametrize(("kind", "x"), [(Mirrored, 4.6), (Capped, 2.5), (Whole, 4)])
def test_a_variable_of_another_class(cbc, kind, x):
    model = assert_as_stock(lambda: mix(kind), "cbc")
    assert model.x.value == pytest.approx(x) == getattr(model.x, "mirror", x)


def test_a_variable_that_says_when_it_is_fixed():
    model, plugin = mix(Held), pyo.SolverFactory("scaleplug")
    for is_held, x in (False, 4.6), (True, 1), (False, 4.6):
        model.x.is_held, model.x.value = is_held, 1
        plugin.solve(model)
        assert (model.x.value, model.x.stale) == (pytest.approx(x), is_held)


def test_a_kernel_variable_of_another_class():
    class Limited(pk.variable):
        upper = property(lambda self: 3)

        def set_value(self, value, skip_validation=True):
            self.value = self.mirror = value

    b = pk.block()
    b.x = Limited(lb=0)
    b.row, b.cost = pk.constraint(b.x <= 5), pk.objective(-b.x)
    scaleplug.solve(b)
    assert b.x.value == b.x.mirror == 3


def test_a_parameter_of_another_class():
    model = mix()
    model.most = Doubled(initialize=1.5, mutable=True)
    model.cap = pyo.Constraint(expr=model.x <= model.most)
    scaleplug.solve(model)
    assert model.x.value == pyo.value(model.most) == 3


def test_rows_of_other_classes():
    model, plugin = mix(), pyo.SolverFactory("scaleplug")
    model.cap = WithMargin(expr=model.x <= 4)
    model.caps = FirstOnly([0, 1], rule=lambda m, k: m.x <= 4 - 4 * k)
    for model.cap.margin in 1, 2:
        plugin.solve(model)
        assert model.x.value == model.cap.ub == 4 - model.cap.margin


def test_a_suffix_of_another_class():
    model = mix()
    model.cost.expr *= 4.4
    model.dual = Rounded(direction=pyo.Suffix.IMPORT)
    scaleplug.solve(model)
    assert [model.dual[row] for row in model.rows.values()] == [-2, 0]


def test_what_another_solver_imported_is_cleared(cbc):
    def build():
        m = with_suffixes(mix(), ["dual", "rc"])
        m.idle, m.off = pyo.Var(initialize=7), pyo.Constraint(expr=m.x <= 0)
        m.off.deactivate()
        m.rc[m.idle] = m.dual[m.off] = 1.0
        m.priority = pyo.Suffix(direction=pyo.Suffix.EXPORT)
        m.priority[m.x] = 2
        return m

    model = assert_as_stock(build, "cbc")
    with_suffixes(model, ["urc"]).urc[model.x] = 1.0
    scaleplug.solve(model)
    assert not model.urc and model.priority[model.x] == 2


def test_stale_flags_after_later_assignments(solver):
    seen = []
    for solve in stock_solve, our_solve:
        model = mix()
        model.idle = pyo.Var()
        solve(model, solver)
        for variable in model.idle, model.x:
            variable.value = 2
            seen.append(visible(model))
    assert_alike(seen[2], seen[0])
    assert_alike(seen[3], seen[1])


def test_a_fixed_member_of_a_set_is_left_alone(cbc):
    model = mix()
    model.z = pyo.Var(range(3), bounds=(0, 1))
    model.pair = pyo.SOSConstraint(var=model.z, sos=2)
    model.cost.expr -= model.z[1] + 2 * model.z[2]
    model.z[0].fix(1)
    our_solve(model, "cbc")
    assert [(z.value, z.stale) for z in model.z.values()] == [(1, True), (1, False), (0, False)]


def test_names_are_those_of_pyomo():
    m = pyo.ConcreteModel()
    m.b = pyo.Block([("a b", 1), ("c,d", 2)])
    for b in m.b.values():
        b.x = pyo.Var(["1", 1.5, "it's"], bounds=(0, 1))
        b.add_component("odd.name", Mirrored(bounds=(0, 1)))
        b.rows = pyo.ConstraintList()
        b.rows.add(sum(b.component_data_objects(pyo.Var)) >= 1)
    result = scaleplug.solve(m)
    assert set(result.values) == {each.name for each in m.component_data_objects(pyo.Var)}
    assert set(result.duals) == {each.name for each in m.component_data_objects(pyo.Constraint)}


def pinned(model, variable):
    model.scaling_factor = pyo.Suffix()
    model.scaling_factor.update([(variable, 8), (model.rows[0], 0.25)])
    return model


@pytest.mark.parametrize("kind", [ScalarVar, Mirrored])
def test_scaling_and_reverting_leave_what_was_there(kind):
    model, scale = with_suffixes(mix(kind), ["dual"]), pyo.TransformationFactory("scaleplug.scale")
    stock_solve(pinned(model, model.x), "highs")
    before = visible(model)
    scale.apply_to(model, scaling=0)
    assert model.x.value == pytest.approx(8 * 4.6) == getattr(model.x, "mirror", 8 * 4.6)
    assert model.x.bounds == (0, 72) and not model.x.stale and not model.y.stale
    scale.revert(model)
    assert visible(model) == before and getattr(model.x, "mirror", 4.6) == pytest.approx(4.6)


def test_propagation_is_that_of_pyomo():
    seen = []
    for name, options in ("core.scale_model", {}), ("scaleplug.scale", {"scaling": 0}):
        model, scale = with_suffixes(mix(Mirrored), ["dual", "rc"]), pyo.TransformationFactory(name)
        stock_solve(scaled := scale.create_using(pinned(model, model.x), **options), "highs")
        scale.propagate_solution(scaled, model)
        seen.append(visible(model) | {"mirror": model.x.mirror})
    assert_alike(*seen)


def test_a_variable_that_makes_its_own_bounds_is_not_scaled():
    model, scale = mix(Capped), pyo.TransformationFactory("scaleplug.scale")
    model.wide = pyo.Constraint(expr=1e9 * model.x + 1e-3 * model.y >= 1)
    scaled = scale.create_using(model, scaling=scaleplug.Scaling.CURTIS_REID)
    assert scale.factors(scaled)[scaled.x] == 1
    with pytest.raises(scaleplug.ModelError, match="Capped"):
        scale.apply_to(pinned(model, model.x))


@pytest.mark.parametrize("modeller", ["pyomo", "contrib", "pulp"])
def test_a_copy_of_a_solver_starts_empty(modeller):
    model, plugin = mix(), pyo.SolverFactory("scaleplug")
    if modeller == "pulp":
        model, plugin = as_pulp(worked_example())[0], scaleplug.ScaledSolver()
    elif modeller == "contrib":
        factory = pytest.importorskip("pyomo.contrib.solver.common.factory")
        plugin = factory.SolverFactory("scaleplug")
    plugin.solve(model)
    for each in copy.copy(plugin), plugin:
        each.solve(model)
        assert (each.result.attempts[0].step == "solve") == (each is not plugin)
