"""Models from Pyomo's modelling extensions. Random data makes each optimum unique."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pk
import pytest
from differential.visible import (
    CLOSE,
    assert_alike,
    assert_as_stock,
    ending,
    entries_of,
    our_solve,
    stock_solve,
    visible,
)
from models import with_suffixes
from pyomo.core.kernel.piecewise_library.transforms import registered_transforms
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.gdp import Disjunction
from pyomo.network import Arc, Port

import scaleplug

PRICES = ("dual", "rc")


def transformed(model, name, **options):
    pyo.TransformationFactory(name).apply_to(model, **options)
    return model


def jobs(seed, unit=1.0):
    """Four jobs on one machine, and the least weighted sum of their starts."""
    length, weight = np.random.default_rng(seed).uniform(1, 9, (2, 4)).tolist()
    m = pyo.ConcreteModel()
    m.start = pyo.Var(range(4), bounds=(0, 40 * unit))
    m.weight = pyo.Param(range(4), initialize=dict(enumerate(weight)), mutable=True)
    m.apart = Disjunction(
        list(itertools.combinations(range(4), 2)),
        rule=lambda m, i, j: [
            [m.start[a] + length[a] * unit <= m.start[b]] for a, b in ((i, j), (j, i))
        ],
    )
    m.cost = pyo.Objective(expr=sum(m.weight[j] * m.start[j] for j in range(4)) / unit)
    order = sorted(range(4), key=lambda j: length[j] / weight[j])  # Smith's rule.
    m.optimum = sum(weight[b] * length[a] for a, b in itertools.combinations(order, 2))
    return m


def chosen(model):
    return [d.indicator_var.value for each in model.apart.values() for d in each.disjuncts]


@pytest.mark.slow
@pytest.mark.parametrize("form", ["gdp.bigm", "gdp.hull"])
def test_disjunctions(solver, form):
    def edit(m):
        for weight in m.weight.values():
            weight.value = 10 - weight.value
        m.apart[0, 1].disjuncts[0].indicator_var.fix(True)

    model = assert_as_stock(lambda: transformed(jobs(1), form), solver, edit)
    assert sorted(chosen(model)) == [False] * 6 + [True] * 6


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["gdpopt.loa", "gdpopt.ric"])
def test_gdpopt(solver, algorithm):
    seen = []
    for name in "highs", f"scaleplug:{solver}":
        model = jobs(2)
        results = pyo.SolverFactory(algorithm).solve(model, mip_solver=name, nlp_solver=name)
        assert results.solver.termination_condition == "optimal"
        assert model.cost() == pytest.approx(model.optimum, **CLOSE)
        seen.append(visible(model))
    assert_alike(*seen)


@pytest.mark.parametrize("route", ["function", "load_from", "propagate", "revert"])
def test_every_route_sets_the_indicators(route):
    model, expected = (transformed(jobs(3, 1e3), "gdp.bigm") for _ in range(2))
    scale = pyo.TransformationFactory("scaleplug.scale")
    stock_solve(expected, "highs")
    if route == "function":
        scaleplug.solve(model, mip_gap=0)
    elif route == "load_from":
        model.solutions.load_from(our_solve(model, "highs", load_solutions=False))
    elif route == "propagate":
        stock_solve(scaled := scale.create_using(model), "highs")
        scale.propagate_solution(scaled, model)
    else:
        scale.apply_to(model)
        stock_solve(model, "highs")
        scale.revert(model)
    assert chosen(model) == chosen(expected)
    assert model.cost() == pytest.approx(model.optimum, **CLOSE)


POINTS = [0, 10, 25, 40, 70, 75, 90, 110, 120]
FORMS = ["SOS2", "BIGM_BIN", "BIGM_SOS1", "CC", "DCC", "DLOG", "LOG", "MC", "INC"]


def curves(seed):
    """For each of two plants a curve of fuel over load, and a load that is on no point."""
    random = np.random.default_rng(seed)
    return np.cumsum(random.uniform(1, 99, (2, 9)), axis=1).tolist(), random.uniform(1, 119, 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("form", "bound"), [*((f, "EQ") for f in FORMS), ("SOS2", "LB"), ("LOG", "LB")]
)
def test_piecewise(solver, form, bound):
    fuel, load = curves(FORMS.index(form))

    def build():
        m = pyo.ConcreteModel()
        m.power, m.fuel = pyo.Var([0, 1], bounds=(0, 120)), pyo.Var([0, 1], bounds=(0, 900))
        m.curve = pyo.Piecewise(
            [0, 1],
            m.fuel,
            m.power,
            pw_pts=POINTS,
            f_rule=dict(enumerate(fuel)),
            pw_constr_type=bound,
            pw_repn=form,
        )
        m.demand = pyo.Constraint([0, 1], rule=lambda m, k: m.power[k] == load[k])
        m.cost = pyo.Objective(expr=m.fuel[0] + m.fuel[1])
        return m

    if "SOS" in form and solver == "highs":  # The stock route takes no sets.
        our_solve(model := build(), solver)
    else:
        model = assert_as_stock(build, solver)
    if not form.startswith("BIGM"):  # Pyomo's own Ms let a point leave the curve.
        expected = sum(np.interp(load[k], POINTS, fuel[k]) for k in (0, 1))
        assert model.cost() == pytest.approx(expected)


def visible_in_kernel(b):
    seen = {(row.name, "slack"): row.slack for row in b.components(pk.constraint._ctype)}
    for each in b.components(pk.variable._ctype):
        seen |= {(each.name, part): getattr(each, part) for part in ("value", "stale", "fixed")}
    for suffix in b.components(pk.suffix._ctype):
        seen |= entries_of(suffix)
    return seen


def assert_kernel_as_stock(build, solver):
    """Pyomo's interfaces to HiGHS take no kernel model."""
    ours, stock = build(), build()
    assert ending(stock_solve(stock, "cbc")) == ("ok", "optimal")
    expected = visible_in_kernel(stock)
    assert ending(our_solve(ours, solver)) == ("ok", "optimal")
    assert_alike(visible_in_kernel(ours), expected)
    return ours


@pytest.mark.parametrize("form", sorted(registered_transforms))
def test_kernel_piecewise(cbc, form):
    (fuel, _), (load, _) = curves(1)
    fuel = [point**2 / 20 for point in POINTS] if form == "convex" else fuel

    def build():
        b = pk.block()
        b.power, b.fuel = pk.variable(lb=0, ub=120), pk.variable()
        b.curve = pk.piecewise(POINTS, fuel, b.power, b.fuel, bound="lb", repn=form)
        b.demand, b.cost = pk.constraint(b.power == load), pk.objective(b.fuel)
        return b

    found = assert_kernel_as_stock(build, "cbc").cost()
    assert found == pytest.approx(np.interp(load, POINTS, fuel))


def test_a_kernel_model(solver):
    def build():
        random, b = np.random.default_rng(4), pk.block()
        b.x = pk.variable_list(pk.variable(lb=0, ub=most) for most in random.uniform(2, 9, 6))
        b.idle, b.price = pk.variable(value=3), pk.parameter(2.5)
        b.x[5].fix(1)
        b.inner = pk.block()
        b.inner.rows = pk.matrix_constraint(random.uniform(1, 5, (3, 6)), ub=30, x=list(b.x))
        b.mix = pk.linear_constraint(b.x[:2], [b.price, -1], rhs=1)
        b.cost = pk.objective(sum(random.uniform(-5, -1) * x for x in b.x))
        b.dual, b.rc = (pk.suffix(direction=pk.suffix.IMPORT) for _ in range(2))
        b.rc[b.idle] = 1.0
        return b

    assert_kernel_as_stock(build, solver)


@pytest.mark.parametrize(
    ("method", "options"),
    [("dae.finite_difference", {"nfe": 8}), ("dae.collocation", {"nfe": 3, "ncp": 3})],
)
def test_a_discretised_tank(solver, method, options):
    def build():
        m = pyo.ConcreteModel()
        m.t = ContinuousSet(bounds=(0, 6))
        m.level, m.feed = pyo.Var(m.t, bounds=(0, 50)), pyo.Var(m.t, bounds=(0, 4))
        m.rise = DerivativeVar(m.level)
        m.balance = pyo.Constraint(m.t, rule=lambda m, t: m.rise[t] == m.feed[t] - 0.3 * m.level[t])
        m.level[0].fix(1)
        m.full = pyo.Constraint(expr=m.level[6] >= 7.3)
        transformed(m, method, **options)
        m.cost = pyo.Objective(expr=sum((2 + np.sin(3 * t)) * m.feed[t] for t in m.t))
        return with_suffixes(m, PRICES)

    assert_as_stock(build, solver, lambda m: m.level[0].fix(9))


def test_a_network(solver):
    def build():
        random, m = np.random.default_rng(5), pyo.ConcreteModel()
        m.site = pyo.Block(range(4))
        for site in m.site.values():
            site.taken, site.given = (pyo.Var(bounds=(0, 99)) for _ in range(2))
            site.loss = pyo.Constraint(expr=site.given == random.uniform(0.6, 0.9) * site.taken)
            site.inlet = Port(initialize={"flow": (site.taken, Port.Extensive)})
            site.outlet = Port(initialize={"flow": (site.given, Port.Extensive)})
        m.pipe = Arc(
            [(0, 1), (0, 2), (1, 3), (2, 3)],
            directed=True,
            rule=lambda m, a, b: (m.site[a].outlet, m.site[b].inlet),
        )
        m.narrow = pyo.Constraint([1, 2], rule=lambda m, k: m.site[k].taken <= 10 + k)
        m.demand = pyo.Constraint(expr=m.site[3].given >= 9)
        m.cost = pyo.Objective(expr=m.site[0].taken)
        return with_suffixes(transformed(m, "network.expand_arcs"), ["dual"])

    assert_as_stock(build, solver)


def test_units(solver):
    def build():
        u, m = pyo.units, pyo.ConcreteModel()
        m.power = pyo.Var(range(3), bounds=(0, 0.4 * u.GW), units=u.MW)
        m.need = pyo.Param(initialize=7.3e5, mutable=True, units=u.kW)
        m.price = pyo.Param(range(3), initialize={0: 31, 1: 17, 2: 23}, units=u.kg / u.MW)
        m.meet = pyo.Constraint(expr=sum(m.power.values()) >= u.convert(m.need, u.MW))
        m.ramp = pyo.Constraint(expr=u.convert(m.power[1] - m.power[0], u.kW) <= 3.5e5 * u.kW)
        m.cost = pyo.Objective(expr=sum(m.price[k] * m.power[k] for k in range(3)))
        return with_suffixes(m, PRICES)

    assert_as_stock(build, solver, lambda m: m.need.set_value(0.9 * pyo.units.GW))


def test_references(cbc, solver):
    def build():
        random, m = np.random.default_rng(6), pyo.ConcreteModel()
        m.plant = pyo.Block(range(3))
        for plant in m.plant.values():
            plant.made = pyo.Var(bounds=(0, 20))
            plant.limit = pyo.Constraint(expr=plant.made <= random.uniform(3, 9))
        m.made, m.limits = pyo.Reference(m.plant[:].made), pyo.Reference(m.plant[:].limit)
        m.first, m.some = pyo.Reference(m.plant[0].limit), pyo.Reference([m.plant[1].limit])
        m.total = pyo.Constraint(expr=sum(m.made.values()) >= 13)
        m.cost = pyo.Objective(expr=sum((1 + k) * made for k, made in m.made.items()))
        return with_suffixes(m, PRICES)

    stock_solve(stock := build(), "cbc")
    expected = visible(stock)
    our_solve(ours := build(), solver)
    assert_alike(visible(ours), expected)
