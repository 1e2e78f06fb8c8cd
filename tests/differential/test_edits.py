"""One solver object and random edits between its solves, each beside a stock solve from nothing."""

import random
import warnings

import pulp
import pyomo.environ as pyo
import pytest
from differential.visible import assert_alike, stock_solve, visible
from models import new_variable, rows_of, with_suffixes
from pyomo.core.expr import LinearExpression, SumExpression

import scaleplug

SIZE = 6
IS_PULP_4 = hasattr(pulp, "LpSolveStats")


class Case:
    """Each method named `edit_*` is one edit. The model always has one optimum, with one dual."""

    def __init__(self, seed):
        self.random, self.count = random.Random(seed), 0
        self.build()

    def edits(self):
        """Each of them once, in a random order."""
        names = [name for name in dir(self) if name.startswith("edit_")]
        return [getattr(self, name) for name in self.random.sample(names, len(names))]

    def number(self, low=1.0, high=5.0):
        return round(self.random.uniform(low, high), 4)

    def name(self):
        self.count += 1
        return f"n{self.count}"

    def variable(self):
        return self.x[self.random.randrange(SIZE)]

    def terms(self):
        return [self.number() * x for x in self.x]


class PyomoCase(Case):
    def build(self):
        m = self.model = with_suffixes(pyo.ConcreteModel(), ["dual", "rc"])
        m.p = pyo.Param(range(4), mutable=True, initialize=lambda *_: self.number())
        m.x = pyo.Var(range(SIZE), bounds=(0, m.p[0] + 1))
        m.capacity, self.x = pyo.Var(), list(m.x.values())
        m.capacity.fix(self.number(20, 30))
        m.used = pyo.Expression(expr=sum(self.terms()))
        self.lists = [self.terms() for _ in range(4)]
        m.rows = pyo.ConstraintList()
        for relation in (
            LinearExpression(self.lists[0]) <= 25,
            2 * SumExpression(self.lists[1]) <= 50 + m.p[1],
            (-90, LinearExpression(self.lists[2]), 26),
            m.used <= 27,
            sum(self.terms()) + m.p[2] * m.x[0] <= 28,
            pyo.inequality(-90, sum(self.terms()), m.capacity),
        ):
            m.rows.add(relation)
        m.extra = pyo.Block()
        m.extra.row = pyo.Constraint(expr=m.rows[1].body <= 24)
        m.cost = pyo.Objective(expr=-LinearExpression(self.lists[3]))

    def row(self):
        return self.random.choice(list(self.model.rows.values()))

    def edit_parameters(self):
        self.model.p.store_values({k: self.number() for k in range(4)})

    def edit_lists_in_place(self):
        for terms in self.lists:
            terms[:SIZE] = self.terms()

    def edit_one_list_in_place(self):
        self.random.choice(self.lists)[0] = self.number(-3, 9) * self.x[0]

    def edit_named_expression(self):
        self.model.used += self.number() * self.variable()

    def edit_side_variable(self):
        self.model.capacity.value = self.number(10, 20)

    def edit_fix(self):
        self.variable().fix(self.number(0.1, 0.5))

    def edit_unfix(self):
        self.model.x.unfix()

    def edit_bound(self):
        self.variable().setub(self.number(0.6, 2))

    def edit_domain(self):
        self.variable().domain = pyo.UnitInterval

    def edit_row(self):
        self.row().set_value(sum(self.terms()) <= self.number(15, 25))

    def edit_longer_sum(self):
        self.model.rows.add(
            self.row().body + self.number() * self.variable() <= self.number(20, 25)
        )

    def edit_delete_row(self):
        del self.model.rows[self.row().index()]

    def edit_block(self):
        block = self.model.extra
        block.deactivate() if block.active else block.activate()

    def edit_new_variable(self):
        self.model.add_component(self.name(), new := pyo.Var(bounds=(0, 3)))
        self.model.rows.add(new + sum(self.terms()) <= self.number(20, 25))
        self.model.cost.expr -= self.number() * new


@pytest.mark.parametrize("seed", range(2))
def test_edits_of_a_pyomo_model(cbc, solver, seed):
    case, plugin = PyomoCase(2 * seed + (solver == "cbc")), pyo.SolverFactory(f"scaleplug:{solver}")
    plugin.solve(case.model)
    for edit in case.edits():
        edit()
        stock_solve(twin := case.model.clone(), "cbc")
        expected = visible(twin)
        pyo.assert_optimal_termination(plugin.solve(case.model))
        assert_alike(visible(case.model), expected)


@pytest.mark.parametrize("side", [0, 2])
@pytest.mark.parametrize("is_named", [False, True])
def test_a_range_is_refused_once_its_side_varies(side, is_named):
    m, plugin = pyo.ConcreteModel(), pyo.SolverFactory("scaleplug")
    m.x, m.end = pyo.Var(), pyo.Var()
    m.named, parts = pyo.Expression(expr=m.end), [0, m.x, 9]
    parts[side] = m.named if is_named else 1 + m.end
    m.row, m.cost = pyo.Constraint(expr=pyo.inequality(*parts)), pyo.Objective(expr=m.x)
    m.end.fix(3)
    plugin.solve(m)
    m.end.unfix()
    with pytest.raises(scaleplug.ModelError, match="row"):
        plugin.solve(m)


def test_a_list_is_still_watched_after_other_rows_have_changed():
    m, plugin = pyo.ConcreteModel(), pyo.SolverFactory("scaleplug")
    m.x = pyo.Var()
    relation = LinearExpression(terms := [2 * m.x]) <= 12
    m.first, m.second = pyo.Constraint(expr=relation), pyo.Constraint(expr=relation)
    m.cost = pyo.Objective(expr=-m.x)
    plugin.solve(m)
    for row, factor in (m.first, 3), (m.second, 4):
        row.deactivate()
        plugin.solve(m)
        terms[0] = factor * m.x
        plugin.solve(m)
        assert m.x.value == 12 / factor
        row.activate()


def test_an_lp_that_turns_into_other_kinds_of_problem():
    """Only the objective's curvature or a domain changes, so the matrix is the same throughout."""
    m, plugin = pyo.ConcreteModel(), pyo.SolverFactory("scaleplug", options={"presolve": "on"})
    m.x, m.y = pyo.Var(bounds=(0, 9)), pyo.Var(bounds=(0, 9))
    m.row, m.cost = pyo.Constraint(expr=m.x + 2 * m.y <= 4.5), pyo.Objective(expr=0)
    lp, qp, mip = (0, pyo.Reals, 4.5), (1, pyo.Reals, 2), (0, pyo.Integers, 4)
    for curvature, m.x.domain, x in lp, qp, lp, mip, lp:
        m.cost.set_value(curvature * m.x**2 - 4 * m.x + m.y)
        pyo.assert_optimal_termination(plugin.solve(m))
        assert m.x.value == pytest.approx(x)


def test_a_set_that_is_edited(cbc):
    m, plugin = pyo.ConcreteModel(), pyo.SolverFactory("scaleplug:cbc")
    m.x = pyo.Var(range(5), bounds=(0, 1))
    m.pair = pyo.SOSConstraint(var=m.x, sos=2)
    m.cost = pyo.Objective(expr=-sum(gain * m.x[j] for j, gain in enumerate([9, 1, 4, 7, 8])))
    for weights, level, gain in (range(5), 2, 15), ([4, 0, 1, 2, 3], 2, 17), (range(5), 1, 9):
        m.pair.set_items(list(m.x.values()), list(weights))
        m.pair.level = level
        pyo.assert_optimal_termination(plugin.solve(m))
        assert m.cost() == -gain


class PulpCase(Case):
    def build(self):
        lp = self.model = pulp.LpProblem("case", pulp.LpMinimize)
        self.x = [new_variable(lp, f"x{j}", 0, self.number(2)) for j in range(SIZE)]
        self.edit_objective()
        for _ in range(4):
            self.edit_new_row()

    def row(self):
        return self.random.choice(list(rows_of(self.model).values()))

    def edit_new_row(self):
        self.model += pulp.lpSum(self.terms()) <= self.number(20, 30), self.name()

    def edit_side(self):
        self.row().changeRHS(self.number(10, 20))

    def edit_constant(self):
        self.row().constant -= self.number()

    def edit_add_in_place(self):
        self.row().addInPlace(self.number() * self.variable() - self.number())

    def edit_coefficient(self):
        row = self.row()
        getattr(row, "expr", row)[self.variable()] = self.number(0.1, 1)

    def edit_sense_of_row(self):
        self.model += self.x[0] + self.number() * self.x[1] <= 0.3, (name := self.name())
        rows_of(self.model)[name].sense = pulp.LpConstraintGE

    def edit_bounds(self):
        self.variable().bounds(self.number(-1, 0), self.number(1, 2))

    def edit_fix(self):
        (x := self.x[SIZE - 1]).setInitialValue(self.number(0.1, 0.5))
        x.fixValue()

    def edit_new_variable(self):
        new = new_variable(self.model, self.name(), 0, 3)
        self.row().addInPlace(self.number() * new)
        self.model.objective -= self.number() * new
        self.x.append(new)

    def edit_objective(self):
        self.model.setObjective(self.number() - pulp.lpSum(self.terms()))

    def edit_objective_in_place(self):
        self.model.objective += self.number() * self.variable()


def visible_in_pulp(lp, outcome):
    seen = {"status": int(outcome.status) if IS_PULP_4 else outcome, "cost": lp.objective.value()}
    if not IS_PULP_4:
        seen["statuses"] = lp.status, lp.sol_status
    for x in lp.variables():
        seen |= {(x.name, part): getattr(x, part) for part in ("varValue", "dj", "lowBound", "cat")}
    for name, row in rows_of(lp).items():
        seen |= {(name, "pi"): row.pi, (name, "slack"): row.slack, (name, "value"): row.value()}
    return seen


def stock_pulp(lp, cbc):
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        return visible_in_pulp(lp, lp.solve(pulp.COIN_CMD(path=cbc, msg=False)))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_edits_of_a_pulp_problem(cbc, solver, seed):
    ours, stock = (PulpCase(2 * seed + (solver == "cbc")) for _ in range(2))
    ours.model.solve(plugin := scaleplug.ScaledSolver(solver))
    for edit, same_edit in zip(ours.edits(), stock.edits(), strict=True):
        edit(), same_edit()
        found = visible_in_pulp(ours.model, ours.model.solve(plugin))
        assert_alike(found, stock_pulp(stock.model, cbc))


@pytest.mark.skipif(not hasattr(pulp, "LpConstraintVar") or IS_PULP_4, reason="gone in PuLP 4")
@pytest.mark.parametrize("style", ["by columns", "elastic"])
def test_other_styles_of_pulp(cbc, solver, style):
    def build():
        lp, goal = pulp.LpProblem("cut"), pulp.LpConstraintVar("goal")
        rows = [pulp.LpConstraintVar(f"r{i}", pulp.LpConstraintGE, 7 + 2 * i) for i in range(2)]
        lp.setObjective(goal)
        for row in rows:
            lp += row
        x = [
            pulp.LpVariable(f"x{j}", 0, 9, e=cost * goal + first * rows[0] + second * rows[1])
            for j, (cost, first, second) in enumerate([(3, 2, 1), (4, 1, 3), (9, 1, 1)])
        ]
        if style == "elastic":
            lp.setObjective(3 * x[0] + 4 * x[1] + 9 * x[2])
            wish = pulp.LpConstraint(x[0] + x[2], pulp.LpConstraintEQ, "wish", 1)
            lp.extend(wish.makeElasticSubProblem(penalty=0.5, proportionFreeBound=0.1))
        return lp

    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        ours, stock = build(), build()
    found = visible_in_pulp(ours, ours.solve(scaleplug.ScaledSolver(solver)))
    assert_alike(found, stock_pulp(stock, cbc))
