"""`TransformationFactory("scaleplug.scale")`."""

import gc
import pickle
import warnings

import pyomo.environ as pyo
import pyomo.version
import pytest
from kinds import make
from models import as_pyomo, with_suffixes, worked_example
from pyomo.gdp import Disjunction
from pyomo.util.check_units import assert_units_consistent

import scaleplug
from scaleplug.adapters.pyomo.rewrite import Rewriter

scale = pyo.TransformationFactory("scaleplug.scale")


def plain_solve(model):
    """Pyomo 6.8's interface to HiGHS needs a whole model with an objective."""
    if pyomo.version.version_info < (6, 9, 2):
        assert scaleplug.solve(model, scaling=0, repair=False, check_tolerance=1e-6).verified
    else:
        pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model))


def untidy():
    """The optimum is 21: share = 1, the first plant at its limit of 2e9, the second at 3e9."""
    m = with_suffixes(pyo.ConcreteModel(), ("dual", "rc"))
    m.limit, m.need = (pyo.Param(initialize=value, mutable=True) for value in (2e9, 6))
    m.plant = pyo.Block([1, 2])
    for plant in m.plant.values():
        plant.inner = pyo.Block()
        plant.inner.power = pyo.Var(domain=pyo.NonNegativeReals)
    m.power = pyo.Reference(m.plant[:].inner.power)
    m.power[1].setub(m.limit)
    m.share, m.fixed, m.unused = pyo.Var(domain=pyo.UnitInterval), pyo.Var(), pyo.Var()
    m.fixed.fix(2)
    m.total = pyo.Expression(expr=1e-9 * (m.power[1] + m.power[2]))
    m.cover = pyo.Constraint(expr=(m.need, m.total + m.share, 100))
    m.rows = pyo.Reference(m.cover)
    m.off = pyo.Constraint(expr=m.power[2] <= 2.5e9)
    m.off.deactivate()
    m.cost = pyo.Objective(expr=2e-9 * m.power[1] + 5e-9 * m.power[2] + m.fixed)
    return m


def definitions(model):
    parts = [
        c.expr
        for c in model.component_data_objects((pyo.Constraint, pyo.Objective, pyo.Expression))
    ]
    variables = model.component_data_objects(pyo.Var)
    return [id(part) for part in parts] + [(id(v._lb), id(v._ub), id(v.domain)) for v in variables]


def assert_untidy_solved(m):
    assert (m.cost(), m.total(), m.share.value) == pytest.approx((21, 5, 1))
    assert (m.dual[m.cover], m.rc[m.power[1]] * 1e9) == pytest.approx((5, -3))
    assert m.unused.value is None and m.off not in m.dual


@pytest.mark.parametrize("scaling", ["auto", 8336])
def test_a_copy_is_solved_and_its_answer_propagated(scaling):
    model = untidy()
    before = definitions(model)
    scaled = pickle.loads(pickle.dumps(scale.create_using(model, scaling=scaling)))
    plain_solve(scaled)
    scale.propagate_solution(scaled, model)
    assert_untidy_solved(model)
    assert definitions(model) == before


def test_in_place_and_back_to_the_very_same_objects():
    model = untidy()
    before = definitions(model)
    scale.apply_to(model)
    first = scale.factors(model)[model.power[1]]
    scale.apply_to(model)
    assert scale.factors(model)[model.power[1]] == first < 1e-6
    plain_solve(model)
    assert model.total() == pytest.approx(5)
    scale.revert(model)
    assert_untidy_solved(model)
    assert definitions(model) == before
    with pytest.raises(scaleplug.ModelError, match="not been scaled"):
        scale.revert(model)


def test_values_and_suffixes_make_an_exact_round_trip():
    model = with_suffixes(untidy(), ["slack"])
    model.power[1].value, model.dual[model.cover], model.slack[model.cover] = 1.1e9, 0.3, 0.7
    scale.apply_to(model)
    factors = scale.factors(model)
    assert model.power[1].value == 1.1e9 * factors[model.power[1]]
    assert model.slack[model.cover] == 0.7 * factors[model.cover]
    scale.revert(model)
    assert (model.power[1].value, model.dual[model.cover], model.slack[model.cover]) == (
        1.1e9,
        0.3,
        0.7,
    )


def test_parameters_stay_live_and_inactive_rows_stay_true():
    model = untidy()
    scale.apply_to(model)
    model.limit = 4e9
    plain_solve(model)
    assert model.cost() / scale.factors(model)[model.cost] == pytest.approx(15)
    model.need = 7.6
    model.off.activate()
    assert scaleplug.solve(model).status == "infeasible"


@pytest.mark.parametrize("again", [False, True])
def test_what_is_added_while_scaled_is_in_scaled_units_and_survives(again):
    model = untidy()
    scale.apply_to(model)
    factor = scale.factors(model)[model.power[1]]
    model.extra = pyo.Var(bounds=(0, 9))
    model.cut = pyo.Constraint(expr=model.power[1] + model.extra <= 1e9 * factor)
    model.power[1].setlb(0.5e9 * factor)
    if again:
        scale.apply_to(model)
    plain_solve(model)
    scale.revert(model)
    assert model.power[1].bounds == (0.5e9, 2e9)
    assert (model.power[1].value, model.cut.body()) == pytest.approx((1e9, model.cut.ub))


def test_a_sub_block_is_scaled_alone_and_the_rest_stays_true():
    model = untidy()
    for plant in model.plant.values():
        plant.row = pyo.Constraint(expr=1e-10 * plant.inner.power >= 0.1)
        plant.cost = pyo.Objective(expr=1e-9 * plant.inner.power)
    before = definitions(model)
    copy = scale.create_using(model.plant[1])
    plain_solve(copy)
    scale.propagate_solution(copy, model.plant[1])
    assert model.power[1].value == pytest.approx(1e9)
    for plant in model.plant.values():
        scale.apply_to(plant)
    plain_solve(model.plant[2])
    assert model.total() == pytest.approx(2) and model.power[2].value < 1e3
    for plant in model.plant.values():
        scale.revert(plant)
    assert model.power[2].value == pytest.approx(1e9) and definitions(model) == before


def test_a_copied_block_leaves_outside_variables_alone():
    model = untidy()
    model.plant[1].row = pyo.Constraint(
        expr=1e-10 * (model.power[1] + model.power[2]) + model.total >= 1
    )
    before = definitions(model)
    scale.create_using(model.plant[1])
    assert definitions(model) == before


def test_integers_are_never_scaled():
    model = pyo.ConcreteModel()
    model.n = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.row = pyo.Constraint(expr=1e-10 * model.n <= 7.5e-10)
    model.goal = pyo.Objective(expr=model.n, sense=pyo.maximize)
    scale.apply_to(model)
    plain_solve(model)
    assert model.n.value == pytest.approx(7)
    scale.revert(model)
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor[model.n] = 0.5
    with pytest.raises(scaleplug.ModelError, match="'n' is discrete"):
        scale.apply_to(model)


def test_pins_are_applied_once_even_to_a_domain():
    model = untidy()
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor.update([(model.share, 4), (model.fixed, 10), (model.cover, 0.1)])
    for _ in range(2):
        scale.apply_to(model, rename=False)
    assert (model.share.ub, model.fixed.value, model.cover.ub) == (4, 20, 10)
    assert not model.scaling_factor.active
    assert scaleplug.solve(model).verified
    scale.revert(model)
    assert_untidy_solved(model)
    assert model.scaling_factor.active and model.share.domain is pyo.UnitInterval


@pytest.mark.parametrize("scaling", ["auto", 8336, 8336 + 256])
def test_nonlinear_terms_keep_their_values(scaling):
    model = as_pyomo(worked_example())
    x, y = model.x.values()
    x.value, y.value = 2e-5, 3
    model.quadratic = pyo.Constraint(expr=1e12 * x**2 + 1e6 * x * y <= 9e3)
    model.curved = pyo.Constraint(
        expr=pyo.exp(1e4 * x) / y + pyo.Expr_if(x >= 1e-5, y, 0) <= model.goal
    )
    model.goal.set_value(model.goal.expr - 1e10 * x**2)
    parts = model.quadratic, model.curved, model.goal
    values = [pyo.value(part) for part in parts]
    scale.apply_to(model, scaling=scaling)
    factors = scale.factors(model)
    # `Expr_if` has no derivative, so `auto` leaves the variables in it alone.
    assert (factors[x] == factors[y] == 1) == (scaling == "auto")
    assert [pyo.value(part) / factors[part] for part in parts] == pytest.approx(values)


def test_none_stays_none():
    model = untidy()
    model.limit = 1e30
    model.power[2].setub(1e20)
    model.loose = pyo.Constraint(expr=1e9 * model.share + model.power[2] <= 1e20)
    scale.apply_to(model)
    assert model.power[1].ub is model.power[2].ub is model.loose.ub is None
    model.limit = 2e9
    plain_solve(model)
    scale.revert(model)
    assert_untidy_solved(model)


def test_units_stay_consistent():
    model, u = pyo.ConcreteModel(), pyo.units
    model.mass = pyo.Var(units=u.g, bounds=(0, 3 * u.tonne))
    model.row = pyo.Constraint(expr=u.convert(model.mass, u.tonne) * 1e-6 >= 2e-6 * u.tonne)
    model.goal = pyo.Objective(expr=model.mass)
    scale.apply_to(model)
    assert_units_consistent(model)
    plain_solve(model)
    scale.revert(model)
    assert (model.mass.value, model.mass.ub) == pytest.approx((2e6, 3e6))


@pytest.mark.parametrize("form", ["bigm", "INC", "SOS2"])
def test_the_output_of_other_modelling_tools(form, request):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 4e9)), pyo.Var(bounds=(0, 9))
    model.need = pyo.Constraint(expr=model.x >= 3e9)
    model.goal = pyo.Objective(expr=model.y)
    if form == "bigm":
        model.choice = Disjunction(expr=[[model.y >= 2e-9 * model.x], [model.y >= 5]])
        with pytest.raises(scaleplug.ModelError, match="active Disjunct"):
            scale.apply_to(model)
        pyo.TransformationFactory("gdp.bigm").apply_to(model)
    else:
        points = {"pw_pts": [0, 2e9, 4e9], "f_rule": [0, 4, 6]}
        model.curve = pyo.Piecewise(model.y, model.x, pw_constr_type="EQ", pw_repn=form, **points)
    scaled = scale.create_using(model)
    if form == "SOS2":
        scaleplug.solve(scaled, "cbc", 0, executable=request.getfixturevalue("cbc"))
    else:
        plain_solve(scaled)
    scale.propagate_solution(scaled, model)
    assert model.y.value == pytest.approx(5)


def test_no_objective():
    model = untidy()
    model.cost.deactivate()
    scale.apply_to(model)
    plain_solve(model)
    scale.revert(model)
    assert model.cover.body() >= 6 - 1e-6


def test_a_failure_halfway_leaves_the_model_as_it_was(monkeypatch):
    model = untidy()
    before = definitions(model)
    for options in {"scaling": 64}, {"rename": True}, {"mask": 7}:
        with pytest.raises(scaleplug.OptionError):
            scale.apply_to(model, **options)
    monkeypatch.setattr(Rewriter, "relation", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        scale.apply_to(model)
    assert definitions(model) == before


def test_a_failed_second_scaling_keeps_the_first():
    model = untidy()
    scale.apply_to(model)
    model.second = pyo.Objective(expr=model.share)
    with pytest.raises(scaleplug.ModelError, match="'second'"):
        scale.apply_to(model)
    model.second.deactivate()
    plain_solve(model)
    scale.revert(model)
    assert_untidy_solved(model)


@pytest.mark.parametrize("whole", [True, False])
def test_scaled_models_that_become_blocks_can_be_reverted(whole):
    top, parts = pyo.ConcreteModel(), [untidy(), untidy()]
    before = definitions(parts[0])
    for number, part in enumerate(parts):
        scale.apply_to(part)
        top.add_component(f"scenario{number}", part)
    for part in parts:
        plain_solve(part)
    for block in [top] if whole else parts:
        scale.revert(block)
    for part in parts:
        assert_untidy_solved(part)
    assert definitions(parts[0]) == before


def test_deleted_components_may_linger_in_suffixes():
    model = untidy()
    model.scaling_factor = pyo.Suffix()
    for step in scale.apply_to, scale.revert:
        model.cuts = pyo.ConstraintList()
        model.scaling_factor[model.cuts.add(model.share >= -1)] = 2
        scaleplug.solve(model)
        model.del_component(model.cuts)
        gc.collect()
        step(model)
    assert_untidy_solved(model)


def plant(big_m):
    m = pyo.ConcreteModel()
    m.made, m.open = pyo.Var(bounds=(0, None)), pyo.Var(domain=pyo.Binary)
    m.need = pyo.Constraint(expr=m.made >= 30)
    m.link = pyo.Constraint(expr=m.made <= big_m * m.open)
    m.cost = pyo.Objective(expr=m.made + 700 * m.open)
    return m


@pytest.mark.parametrize("scaling", ["auto", 163])
@pytest.mark.parametrize("route", ["apply_to", "create_using"])
def test_a_big_m_gets_a_warning_that_names_the_cure(route, scaling):
    with pytest.warns(UserWarning, match=r"1e\+09 on 'open' in 'link'.*SolverFactory"):
        getattr(scale, route)(plant(1e9), scaling=scaling)
    with warnings.catch_warnings(action="error"):
        getattr(scale, route)(plant(100), scaling=scaling)


@pytest.mark.parametrize("family", ["paint_booths", "operating_theatre"])
def test_so_does_one_on_a_continuous_switch_or_beside_timestamps(family):
    with pytest.warns(UserWarning, match="big-M"):
        scale.apply_to(as_pyomo(make(family, 1).written))


@pytest.mark.filterwarnings("ignore:The model has 1 big-M")
@pytest.mark.parametrize("route", ["revert", "propagate_solution"])
def test_a_point_that_met_the_scaled_model_and_breaks_the_original_gets_a_warning(route):
    def come_back(made, is_open, **arguments):
        original = plant(1e9)
        scaled = scale.create_using(original)
        scaled.made.set_value(made and made * scale.factors(scaled)[scaled.made])
        scaled.open.set_value(is_open, skip_validation=True)
        models = (scaled,) if route == "revert" else (scaled, original)
        getattr(scale, route)(*models, **arguments)
        return models[-1].made.value

    with pytest.warns(scaleplug.UnverifiedWarning, match="row link is violated by 30"):
        assert come_back(30, 3e-8) == 30
    # From here on, that warning would be an error.
    assert come_back(30, 3e-8, check=False) == come_back(30, 1) == 30
    assert come_back(5, 1) == 5 and come_back(None, None) is None  # These are no answers.


def test_the_check_passes_over_nonlinear_rows():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=4e9), pyo.Var(initialize=2)
    m.line = pyo.Constraint(expr=1e-9 * m.x + m.y == 6)
    m.curve = pyo.Constraint(expr=1e-9 * m.x + pyo.exp(m.y - 2) == 5)
    scale.apply_to(m)
    with warnings.catch_warnings(action="error"):
        scale.revert(m)
    assert m.x.value == 4e9
