"""Integers that are amounts, long coefficients, and a gap of 0."""

import io
import itertools
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from families import ranked_assignment
from hypothesis import given, settings
from hypothesis import strategies as st
from models import INF, problem, random_units, seeds, solved
from scipy.optimize import linear_sum_assignment

from scaleplug.backends.cbc.program import help_text
from scaleplug.backends.highs.solver import Highs
from scaleplug.reductions.digits import in_digits
from scaleplug.solution import Solution, Status


def best_by_enumeration(mip):
    ranges = (
        range(int(low), int(high) + 1) for low, high in zip(mip.lower, mip.upper, strict=True)
    )
    points = np.array(list(itertools.product(*ranges)))
    activity = points @ mip.matrix.T
    fits = ((activity >= mip.row_lower) & (activity <= mip.row_upper)).all(axis=1)
    return (points[fits] @ mip.cost).min(initial=INF)


def small_program(seed):
    """Two-sided limits on a few integers, at a safe distance from every activity."""
    random = np.random.default_rng(seed)
    n, m = random.integers(2, 5), random.integers(1, 3)
    weights = random.integers(5, 99, (m, n)) / 10
    low = (weights.min(axis=1) * random.uniform(1, 3, m)).round(1) + 0.01
    high = low + (weights.max(axis=1) * random.uniform(0.2, 1, m)).round(1)
    rows = np.concatenate([[-INF], low, low - INF]), np.concatenate([[6.5], high + INF, high])
    matrix = np.vstack([np.ones(n), weights, weights])
    return problem(matrix, random.integers(-99, 999, n), rows, (0, 6), range(n))


@pytest.mark.slow
@settings(max_examples=120)
@given(seeds, st.sampled_from([0, 6]))
def test_small_programs_agree_with_enumeration(solver, seed, decades):
    mip = small_program(seed)
    units, best = random_units(mip, seed, decades), best_by_enumeration(mip)
    result = solved(units.scale(mip), solver, mip_gap=0, confirm=False).result
    assert (result.status, result.verified) == ("infeasible" if best == INF else "optimal", True)
    assert best == INF or result.objective / units.objective == pytest.approx(best)


def projects(seed, price_step, profit_step, n=13):
    """Round prices and profits, plus a few cents that decide what fits and what is best."""
    random = np.random.default_rng(seed)
    steps = random.integers(5, 30, (2, n))
    prices = steps * price_step + random.integers(-40, 41, (2, n))
    profits = (steps.sum(axis=0) + random.integers(0, 3, n)) * profit_step + random.integers(
        0, 40, n
    )
    return problem(prices, -profits, (-INF, steps.sum(axis=1) // 2 * price_step), (0, 1), range(n))


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1, 0.01])
@pytest.mark.parametrize(("price_step", "profit_step"), [(1e3, 1e9), (1e8, 1e6), (1e10, 1e10)])
def test_the_last_cent_counts(solver, price_step, profit_step, unit):
    for seed in range(3):
        mip = projects(seed, price_step, profit_step)
        best = best_by_enumeration(mip)
        in_units = replace(
            mip, matrix=mip.matrix * unit, row_upper=mip.row_upper * unit, cost=mip.cost * unit
        )
        answer = solved(in_units, solver, mip_gap=0, confirm=False, time_limit=30)
        assert answer.result.verified and mip.cost @ answer.values == best, seed
        assert (mip.matrix @ answer.values <= mip.row_upper).all()
        assert answer.result.best_bound / unit <= best + 0.01


@pytest.mark.slow
@given(seeds, st.booleans())
def test_digits_keep_exactly_the_same_points(seed, is_equal):
    mip = projects(seed, 1e9, 1e3, n=6)
    if is_equal:
        sides = mip.matrix @ (np.arange(6) % 2)
        mip = replace(mip, row_lower=sides, row_upper=sides)
    split = in_digits(mip).problem
    assert abs(split.matrix.data).max() <= 4096
    assert solved(split, mip_gap=0).result.objective == best_by_enumeration(mip)


def reconciliation(seed, form, part=0.0, n=10):
    """Invoices in euros that come nearest to a payment; and how near that is, by enumeration."""
    random = np.random.default_rng(seed)
    cents = random.integers(1e5, 1e9, n)
    paid = cents[: n // 2].sum() + random.integers(1, 4) + part
    misses = np.array(list(itertools.product((0, 1), repeat=n))) @ cents - paid
    rows, lower, upper = {
        "equality": ([[*cents / 100, -1, 1]], paid / 100, paid / 100),
        "range": ([[*cents / 100, -1, 1]], paid / 100 - 1e-3, paid / 100),
        "two rows": (
            [[*cents / 100, -1, 0], [*-cents / 100, 0, -1]],
            -INF,
            [paid / 100, -paid / 100],
        ),
    }[form]
    mip = problem(rows, [0] * n + [1, 1], (lower, upper), (0, [1] * n + [INF] * 2), range(n))
    return mip, abs(misses).min() / 100 - 1e-3 * (form == "range")


@pytest.mark.slow
@given(seeds, st.sampled_from(["equality", "range", "two rows"]), st.sampled_from([0, 0.25]))
def test_digits_keep_what_a_slack_variable_takes_up(seed, form, part):
    mip, best = reconciliation(seed, form, part, n=6)
    split = in_digits(mip).problem
    assert abs(split.matrix.data).max() <= 4096
    assert solved(split, mip_gap=0).result.objective == pytest.approx(best, abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["equality", "two rows"])
def test_large_amounts_beside_a_small_slack_need_no_branching(solver, form):
    mip, best = reconciliation(1, form)
    result = solved(mip, solver, mip_gap=0).result
    assert result.verified and result.objective == pytest.approx(best, abs=1e-7)
    assert "branch on an integer" not in {each.step for each in result.attempts}


def test_a_big_m_among_integers_is_made_smaller_and_not_split():
    """Two jobs of 4 and 5 hours, with whole start times."""
    matrix, sides = [[1, -1, 1e9], [-1, 1, -1e9]], [1e9 - 4, -5]
    result = solved(problem(matrix, [2, 3, 0], (-INF, sides), (0, [INF, INF, 1]), range(3))).result
    assert result.verified and result.objective == 10
    assert "solve with exact integers" not in {each.step for each in result.attempts}


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1, 1e-6, 1e-12])
def test_ranked_aims_on_binaries(solver, unit):
    for seed in range(4):
        lp, aims = ranked_assignment(seed, 1e6)
        rows, columns = linear_sum_assignment(lp.cost.reshape(6, 6))
        answer = solved(replace(lp, cost=lp.cost * unit, integer=lp.cost > 0), solver, mip_gap=0)
        assert answer.result.verified
        assert (aims @ answer.values == aims[:, rows * 6 + columns].sum(axis=1)).all()


@pytest.mark.slow
def test_whole_cents_beside_lots_are_no_big_m(solver):
    """Pay three debts from cash, or from lots that cost less than they bring."""
    lot, owed = 1e8, np.array([1234567891, 345678912, 2987654321])
    matrix = np.hstack([np.eye(3, 4) - np.eye(3, 4, 1), lot * np.eye(3)])
    prices = np.array([0.97, 0.93, 0.9]) * lot
    mip = problem(matrix, [1, 0, 0, 0, *prices], (owed, owed), integer=range(7))
    lots = np.array(list(itertools.product(range(48), repeat=3)))
    cash = np.cumsum(owed - lot * lots, axis=1).max(axis=1).clip(0)
    result = solved(mip, solver, mip_gap=0, confirm=False).result
    assert result.verified and not result.big_m and result.attempts[0].outcome == "optimal"
    assert result.objective == (cash + lots @ prices).min()


def depots(seed, penalty):
    """The first town cannot be served. Variables: shipments, unmet demands, open depots."""
    random = np.random.default_rng(seed)
    matrix = np.block(
        [
            [np.kron(np.ones(4), np.eye(6)), np.eye(6), np.zeros((6, 4))],
            [np.kron(np.eye(4), np.ones(6)), np.zeros((4, 6)), -1e9 * np.eye(4)],
        ]
    )
    rows = np.append(random.uniform(1, 30, 6), [-INF] * 4), np.append([INF] * 6, np.zeros(4))
    cost = np.concatenate(
        [random.uniform(1, 5, 24), np.full(6, penalty), random.uniform(20, 60, 4)]
    )
    upper = np.concatenate([np.tile([0] + [INF] * 5, 4), [INF] * 6, np.ones(4)])
    return problem(matrix, cost, rows, (0, upper), range(30, 34))


@pytest.mark.slow
def test_a_paid_penalty_hides_no_ordinary_cost(solver):
    for seed in range(5):
        mip = depots(seed, 1e11)
        freight, demand = mip.cost[:24].reshape(4, 6)[:, 1:], mip.row_lower[1:6]
        choices = (np.array(opened) for opened in itertools.product((False, True), repeat=4))
        best = min(freight[o].min(axis=0) @ demand + mip.cost[30:] @ o for o in choices if o.any())
        answer = solved(mip, solver, mip_gap=0, confirm=False)
        assert answer.result.verified
        assert np.where(mip.cost < 1e3, mip.cost, 0) @ answer.values == pytest.approx(best)


def test_a_gap_that_doubles_cannot_resolve_is_told(solver):
    result = solved(depots(1, 1e17), solver, mip_gap=0, confirm=False).result
    assert any("the gap reached" in note for note in result.notes)
    assert result.objective - result.best_bound > 1


def test_tiny_tie_breaks_do_not_keep_the_search_from_ending(solver):
    mip = depots(2, 1e3)
    mip = replace(mip, cost=np.where(np.arange(34) % 7 == 1, 1e-9, mip.cost))
    result = solved(mip, solver, mip_gap=0, confirm=False).result
    assert result.verified and len(result.attempts) <= 4


@pytest.mark.slow
def test_cbc_is_told_to_branch_on_cents_last(cbc):
    log = io.StringIO()
    mip = problem([[1, -1, 1e8]], [1, 0, 9e7], (1234567891, 1234567891), integer=range(3))
    assert solved(mip, "cbc", log=log, confirm=False).result.objective == 12 * 9e7 + 34567891
    assert "3 records" in log.getvalue() or "prio(rityIn)" not in help_text(cbc)


@pytest.mark.parametrize("seed", [1, 3, 4])
def test_round_off_in_a_cost_does_not_blow_up_the_others(solver, seed):
    mip, random = depots(seed, 1e3), np.random.default_rng(seed)
    is_noise = (random.random(34) < 0.15) & (np.arange(34) < 24)
    noise = random.uniform(1, 9, 34) * 10.0 ** -random.integers(14, 20)
    best = solved(replace(mip, cost=mip.cost * ~is_noise), mip_gap=0).result.objective
    noisy = replace(mip, cost=np.where(is_noise, noise, mip.cost))
    result = solved(noisy, solver, mip_gap=0, confirm=False).result
    assert result.verified and result.objective == pytest.approx(best)


def bond_ladder(seed, lot=1e9, years=6):
    """Variables: lots of each bond, then cash and its interest in whole cents."""
    random, year, eye = np.random.default_rng(seed), np.arange(years)[:, None], np.eye(years)
    income = random.integers(10, 60, years) / 1000 * (year <= year.T) + eye
    price = (1.04 ** -(year[:, 0] + 1.0) @ income * random.uniform(0.99, 1.01, years)).round(4)
    owed = np.rint(random.uniform(3, 40, years).round(6) * lot)
    before, after = np.eye(years, years + 1), np.eye(years, years + 1, 1)
    matrix = np.block(
        [[0 * eye, -0.0125 * before, eye], [-np.rint(income * lot), after - before, -eye]]
    )
    cost = np.concatenate([np.rint(price * lot), [1], np.zeros(2 * years)])
    rows = np.append([-INF] * years, -owed), np.append([0] * years, -owed)
    return problem(
        matrix, cost, rows, (0, np.append([1e9] * years, [INF] * (2 * years + 1))), range(19)
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", [63, 68, 76])
def test_cbc_cuts_off_no_optimum_beside_billions_of_cents(cbc, seed):
    best = solved(bond_ladder(seed), mip_gap=1e-6).result.objective
    result = solved(bond_ladder(seed), "cbc", mip_gap=1e-6, confirm=False, time_limit=99).result
    assert result.verified and result.objective == pytest.approx(best, rel=3e-6)


@pytest.mark.slow
def test_a_bound_that_is_off_by_the_last_cent_is_beaten(monkeypatch):
    """HiGHS does this to about one such model in two hundred."""
    mip, real = projects(1, 1e3, 1e9), Highs.solve
    best = best_by_enumeration(mip)
    worse = solved(
        mip.with_rows(sp.csr_array(mip.cost[None]), np.array([best + 1e6]), ""), mip_gap=0
    )

    def solve(self, lp, settings):
        if lp.shape == mip.shape and lp.integer.any():
            return Solution(Status.OPTIMAL, worse.values, bound=lp.cost @ worse.values)
        return real(self, lp, settings)

    monkeypatch.setattr(Highs, "solve", solve)
    result = solved(mip, mip_gap=0).result
    assert (result.verified, result.objective) == (True, best) and result.best_bound <= best


@pytest.mark.slow
@pytest.mark.parametrize("weights", [(1e12, 1e6, 1), (1, 1e-2, 1e-10)])
@pytest.mark.parametrize("seed", range(4))
def test_the_last_of_ranked_aims_on_continuous_shares_counts(solver, seed, weights):
    """Serve all people, from as few sites as may be, by the shortest way: the best one site."""
    random, sites, towns = np.random.default_rng(seed), 5, 9
    people, far = random.integers(1, 50, towns), random.uniform(1, 30, (sites, towns))
    once = np.hstack([np.tile(np.eye(towns), sites), np.zeros((towns, sites))])
    from_open = np.hstack([np.kron(np.eye(sites), np.ones(towns)), -towns * np.eye(sites)])
    cost = np.append(weights[2] * far - weights[0] * people, np.full(sites, weights[1]))
    rows, is_open = (-INF, [1] * towns + [0] * sites), range(far.size, cost.size)
    answer = solved(
        problem(np.vstack([once, from_open]), cost, rows, (0, 1), is_open), solver, mip_gap=0
    )
    assert answer.result.verified
    assert far.ravel() @ answer.values[: far.size] == pytest.approx(far.sum(axis=1).min())
