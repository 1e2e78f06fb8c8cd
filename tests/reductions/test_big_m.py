"""Ms that no row bounds by itself reach the solver small, in one solve and with no branching."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from models import INF, problem, seeds

import scaleplug
from scaleplug.arrays import tolerating_extremes
from scaleplug.mip import big_ms
from scaleplug.reductions.big_m.probing import DEEP, SHALLOW, probed
from scaleplug.reductions.big_m.propagation import Inequalities
from scaleplug.reductions.big_m.tighten import bounds_on_an_optimum, tightened


def relu(m, random, big):
    m.input = pyo.Var(range(3), bounds=(-1, 1))
    m.before, m.after = pyo.Var(range(3), range(4)), pyo.Var(range(3), range(4), bounds=(0, None))
    m.on = pyo.Var(range(3), range(4), domain=pyo.Binary)
    signal = list(m.input.values())
    for layer in range(3):
        for key in ((layer, k) for k in range(4)):
            m.rows.add(m.before[key] == sum(random.normal() * x for x in signal) + random.normal())
            m.rows.add(m.before[key] <= m.after[key])
            m.rows.add(m.after[key] <= m.before[key] + big * (1 - m.on[key]))
            m.rows.add(m.after[key] <= big * m.on[key])
        signal = [m.after[layer, k] for k in range(4)]
    return -sum(random.normal(0.3) * x for x in signal)


def either_or(m, count, big):
    m.up, m.down = (pyo.Var(range(count), bounds=(0, None)) for _ in range(2))
    m.on = pyo.Var(range(count), domain=pyo.Binary)
    for k in range(count):
        m.rows.add(m.up[k] <= big * m.on[k])
        m.rows.add(m.down[k] <= big * (1 - m.on[k]))


def largest_absolute_values(m, random, big):
    either_or(m, 6, big)
    m.x = pyo.Var(range(4), bounds=(-2, 3))
    for k in range(6):
        m.rows.add(m.up[k] - m.down[k] == sum(random.normal() * x for x in m.x.values()))
    return -sum(m.up[k] + m.down[k] for k in range(6))


def battery(m, random, big):
    """At a negative price it would charge and discharge at once, to burn energy."""
    either_or(m, 24, big)
    m.level = pyo.Var(range(24), bounds=(0, 50))
    for k in range(24):
        m.rows.add(m.level[k] == m.level[(k - 1) % 24] + 0.9 * m.up[k] - m.down[k] / 0.9)
    return sum(random.normal(10, 30) * (m.up[k] - m.down[k]) for k in range(24))


def dearest_tariffs(m, random, big):
    """No one switch bounds a bill, but one of its four is on."""
    m.x, m.bill = pyo.Var(range(4), bounds=(-5, 5)), pyo.Var(range(3))
    m.on = pyo.Var(range(3), range(4), domain=pyo.Binary)
    for k, tariff in m.on:
        line = sum(random.normal() * x for x in m.x.values()) + int(random.integers(-5, 6))
        m.rows.add(m.bill[k] >= line)
        m.rows.add(m.bill[k] <= line + big * (1 - m.on[k, tariff]))
    for k in range(3):
        m.rows.add(sum(m.on[k, :]) == 1)
    return -sum(m.bill.values())


def market(m, random, big, plants=8):
    """A price maker's bid. Only a chain through all plants shows that one sets the price."""
    each, cost = range(plants), np.sort(random.uniform(10, 90, plants))
    most = random.integers(10, 30, plants).tolist()
    load, m.price, m.bid = 0.6 * sum(most), pyo.Var(), pyo.Var(bounds=(0, 25))
    m.made, m.rent, m.loss = (pyo.Var(each, bounds=(0, None)) for _ in range(3))
    m.full, m.off = (pyo.Var(each, domain=pyo.Binary) for _ in range(2))
    m.rows.add(sum(m.made.values()) + m.bid == load)
    for k in each:
        m.rows.add(m.price - m.rent[k] + m.loss[k] == cost[k])
        m.rows.add(m.rent[k] <= big * m.full[k])
        m.rows.add(m.loss[k] <= big * m.off[k])
        m.rows.add(m.made[k] >= most[k] * m.full[k])
        m.rows.add(m.made[k] <= most[k] * (1 - m.off[k]))
        if k:
            m.rows.add(m.full[k] <= m.full[k - 1])
            m.rows.add(m.off[k - 1] <= m.off[k])
    return sum(cost[k] * m.made[k] + most[k] * m.rent[k] for k in each) - load * m.price


def pipes(m, random, big, lower=0):
    """Flow is free, so nothing but M bounds it round a cycle. Nodes have their own units."""
    arcs = [(i, (i + step) % 7) for i in range(7) for step in (1, 3)]
    m.flow, m.built = pyo.Var(arcs, bounds=(lower, None)), pyo.Var(arcs, domain=pyo.Binary)
    demand = random.uniform(1, 9, 7)
    demand[0] -= demand.sum()
    for node, unit in enumerate(random.choice([1, -3.6, 1e3], 7)):
        net = sum(m.flow[arc] * ((arc[1] == node) - (arc[0] == node)) for arc in arcs)
        m.rows.add(unit * net == unit * demand[node])
    for arc in arcs:
        for sign in (1,) if lower == 0 else (1, -1):
            m.rows.add(sign * m.flow[arc] <= big * m.built[arc])
    return sum(random.uniform(20, 200) * m.built[arc] for arc in arcs)


def two_way_pipes(m, random, big):
    return pipes(m, random, big, None)


def forced_detour(m, random, big):
    """A side row makes this no network: the flow must be far more than all demands together."""
    cost = pipes(m, random, big)
    m.rows.add(m.flow[1, 2] >= 300)
    m.rows.add(m.flow[2, 3] >= 3 * m.flow[1, 2])
    return cost


def built(family, seed, big):
    model = pyo.ConcreteModel()
    model.rows = pyo.ConstraintList()
    model.cost = pyo.Objective(expr=family(model, np.random.default_rng(seed), big))
    return model


def plain_optimum(family, seed, big):
    pyo.SolverFactory("highs").solve(model := built(family, seed, big), options={"mip_rel_gap": 0})
    return model.cost()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "family",
    [market, relu, largest_absolute_values, battery, dearest_tariffs, pipes, two_way_pipes],
)
def test_an_oversized_big_m_is_closed(solver, family, seed):
    result = scaleplug.solve(built(family, seed, 1e12), solver, mip_gap=0, confirm=False)
    assert result.verified
    assert result.objective == pytest.approx(plain_optimum(family, seed, 500), rel=1e-5, abs=1e-6)
    routine = {"solve", "fix the integers", "solve again without preprocessing"}
    assert {attempt.step for attempt in result.attempts} <= routine
    assert all(m.sufficient < 1e3 for m in result.big_m)


@pytest.mark.slow
def test_the_bound_for_networks_spares_other_models():
    result = scaleplug.solve(built(forced_detour, 1, 1e7), mip_gap=0, time_limit=20)
    assert result.objective == pytest.approx(plain_optimum(forced_detour, 1, 3000), rel=1e-5)


def test_rounding_cannot_cut_off_the_only_point():
    """In doubles, the rows seem to leave the last flow less than its lower bound."""
    lp = problem([[1, 1, 1]], 0, (-INF, 1e9 + 0.3), ([1e9, 0.1, 0.2], INF))
    lower, upper = Inequalities.of(lp).propagated((lp.lower, lp.upper))
    assert (lower <= upper).all() and upper[2] < 0.201


def with_tight_ms(mip):
    big = abs(mip.matrix.data) > 1e6
    return tightened(mip, big, bounds_on_an_optimum(mip, big * abs(mip.matrix.data)))


@tolerating_extremes
def test_an_m_is_as_tight_as_an_expert_s_and_the_bound_keeps_clear():
    mip = problem([[1, -1e12], [1, 0]], [-1, 1], (-INF, [0, 30 - 1e-6]), (0, [INF, 1]), [1])
    tight = with_tight_ms(mip)
    assert 30 - 1e-6 <= -tight.matrix.data[1] < 30 and tight.upper[0] > 30.01


def test_shares_with_ten_digits_are_no_contradiction():
    lp = problem([[0.3333333333] * 3], 0, (1, 1), (0, 1))
    lower, upper = Inequalities.of(lp).propagated((lp.lower, lp.upper))
    assert (lower <= upper).all() and lower.min() > 0.999


@tolerating_extremes
def test_a_free_output_needs_no_more_than_meets_its_rows():
    """Nothing but dominance bounds the output, which has two uses and so is no flow."""
    mip = problem(
        [[2, 1, 0], [3, 5, 0], [1, 0, -1e12]],
        [0, 9, 1],
        ([8, 6, -INF], [INF, INF, 0]),
        (0, [INF, 50, 1]),
        [2],
    )
    tight = with_tight_ms(mip)
    assert 4 <= abs(tight.matrix.data).min(where=mip.matrix.data < 0, initial=INF) < 5


@pytest.mark.slow
@settings(max_examples=150)
@given(seeds)
@pytest.mark.parametrize("depth", [SHALLOW, DEEP])
@tolerating_extremes
def test_probing_cuts_off_no_point(depth, seed):
    """Four switches with rows of their own, and two amounts that they limit."""
    random = np.random.default_rng(seed)
    limits = np.hstack([np.diag(random.choice([-20, 20], 4)), random.integers(-2, 3, (4, 2))])
    choices = random.integers(-1, 2, (2, 6)) * [1, 1, 1, 1, random.integers(2), 0]
    sides = np.append(limits[:, :4].clip(0).sum(1) + random.integers(-3, 4, 4), [-1, 1])
    bounds = np.array([0, 0, 0, 0, -6, -6]), np.array([1, 1, 1, 1, 6, 6])
    mip = problem(np.vstack([limits, choices]), 0, (-INF, sides), bounds, range(6))
    points = np.array(list(itertools.product(*map(range, bounds[0], bounds[1] + 1))))
    points = points[(points @ mip.matrix.T <= sides).all(axis=1)]
    lower, upper = probed(Inequalities.of(mip), (mip.lower, mip.upper), np.arange(4), depth)
    assert ((points >= lower) & (points <= upper)).all()


@pytest.mark.slow
def test_an_unbounded_lp_for_an_m_needs_no_proof(solver):
    result = scaleplug.solve(built(forced_detour, 1, 1e7), solver, mip_gap=0, confirm=False)
    steps = [(attempt.step, attempt.outcome) for attempt in result.attempts]
    assert ("bound a big-M", "unbounded") in steps and ("seek a ray", "optimal") not in steps


@tolerating_extremes
def test_the_work_of_probing_grows_with_the_entries(monkeypatch):
    """Every switch shares one long row, so each trial could visit all of it."""
    visited, limits = [], Inequalities.limits
    monkeypatch.setattr(
        Inequalities, "limits", lambda rows, at: visited.append(at.size) or limits(rows, at)
    )
    n = 20_000
    eye, ones = sp.eye_array(n), np.ones((1, n))
    matrix = sp.block_array([[eye, -1e9 * eye], [None, sp.csr_array(ones)]])
    bounds = 0, np.repeat([INF, 1], n)
    mip = problem(matrix, 1, (-INF, np.append(np.zeros(n), 9)), bounds, range(n, 2 * n))
    probed(Inequalities.of(mip), (mip.lower, mip.upper), np.arange(n, 2 * n), DEEP)
    assert 0 < sum(visited) < 30 * mip.matrix.nnz


def test_the_advice_takes_no_second_tightening(monkeypatch):
    calls, real = [], big_ms.bounds_on_an_optimum
    monkeypatch.setattr(
        big_ms, "bounds_on_an_optimum", lambda *a, **k: calls.append(1) or real(*a, **k)
    )
    assert scaleplug.solve(built(battery, 0, 1e12)).big_m and len(calls) == 1


def decaying_stock(kept, days=1100):
    """Variables: each day's stock and purchase, and a contract for all purchases."""
    eye = sp.eye_array(days)
    balance = sp.hstack([eye - kept * sp.eye_array(days, k=-1), -eye, sp.csr_array((days, 1))])
    contract = np.concatenate([np.zeros(days), np.ones(days), [-1e9]])
    rows = np.append(np.full(days, -9), -INF), np.append(np.full(days, -9), 0)
    cost = np.concatenate([np.full(days, 20), np.full(days, 5), [700]])
    upper = np.append(np.full(2 * days, INF), 1)
    return problem(sp.vstack([balance, contract[None]]), cost, rows, (0, upper), [2 * days])


@pytest.mark.parametrize("kept", [0.5, 1e-3, 4])
@tolerating_extremes
def test_a_long_chain_of_losses_or_gains_gives_no_nan_bound(kept):
    mip = decaying_stock(kept)
    lower, upper = bounds_on_an_optimum(mip, abs(mip.matrix.data))
    buys_daily = np.concatenate([np.zeros(1100), np.full(1100, 9), [1]])
    assert ((lower <= buys_daily) & (buys_daily <= upper)).all()


@tolerating_extremes
def test_terms_that_overflow_imply_no_bound():
    lp = problem([[1e300, 1e300, 1]], 0, (-INF, 5), ([-1e8, -1e8, 0], INF))
    lower, upper = Inequalities.of(lp).propagated((lp.lower, lp.upper))
    assert np.array_equal(lower, lp.lower) and (upper >= 1e8).all()


@tolerating_extremes
def test_an_m_is_not_tightened_to_all_but_zero():
    """Beside a coefficient of 1e-7, HiGHS's presolve has lost the optimum of such a row."""
    mip = problem([[1, 1e9]], [-1, -9], (-INF, 1e9 + 8), ([8, 0], [8 + 1e-7, 1]), [1])
    assert 1e-4 < with_tight_ms(mip).matrix.data[1] < 1e-2
