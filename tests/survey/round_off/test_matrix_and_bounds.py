"""Round-off is taken for zero, in any units, and small data are not."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from families import (
    storage,
    supply_chain,
    with_noisy_entries,
    with_noisy_sides,
    with_placeholders,
    with_row,
)
from hypothesis import given, settings
from models import INF, as_pyomo, problem, random_units, reference_optimum, seeds, solved

import scaleplug
from scaleplug.scaling.factors import Factors
from scaleplug.survey import take_survey

TROUBLES = {
    "sides": with_noisy_sides,
    "entries": with_noisy_entries,
    "all": lambda lp, seed: with_placeholders(with_noisy_entries(with_noisy_sides(lp, seed), seed)),
}


def uniform_units(lp, factor):
    return Factors(np.full(lp.shape[0], factor), np.full(lp.shape[1], factor))


def assert_optimum(lp, solver, expected, **arguments):
    result = solved(lp, solver, **arguments).result
    assert (result.status, result.faults) == ("optimal", ())
    assert result.objective == pytest.approx(expected, rel=1e-7, abs=0)
    return result


@pytest.mark.slow
@settings(max_examples=4)
@given(seeds)
@pytest.mark.parametrize("family", [supply_chain, storage])
@pytest.mark.parametrize("trouble", TROUBLES)
@pytest.mark.parametrize("units", [1.0, 1e9, 1e-9, "mixed"])
def test_the_answer_is_that_of_the_clean_model(solver, family, trouble, units, seed):
    clean = family(seed)
    factors = random_units(clean, seed, 3) if units == "mixed" else uniform_units(clean, units)
    noisy = factors.scale(TROUBLES[trouble](clean, seed))
    result = assert_optimum(noisy, solver, reference_optimum(clean) * factors.objective)
    assert any("round-off" in note for note in result.notes)


@pytest.mark.parametrize("kind", ["qp", "mip"])
def test_also_in_qps_and_mips(kind):
    clean = supply_chain(1)
    if kind == "qp":
        clean = replace(clean, hessian=sp.eye_array(clean.shape[1], format="csr"))
    else:
        clean = replace(clean, integer=np.isin(np.arange(clean.shape[1]), [0, 1, 2, 3, 4]))
    expected = solved(clean, mip_gap=0).result.objective
    assert_optimum(with_noisy_entries(with_noisy_sides(clean, 1), 1), "highs", expected, mip_gap=0)


def test_round_off_in_watt_hours_that_the_plain_solver_takes_for_data(solver):
    clean = supply_chain(7)
    factors = uniform_units(clean, 1e12)
    assert_optimum(factors.scale(with_noisy_sides(clean, 7)), solver, reference_optimum(clean))


def test_round_off_does_not_open_a_plant(solver):
    mip = problem(
        [[1, 0, 0], [1, 0, -50], [1, 1, 0]],
        [1, 2, 900],
        ([1e-16, -INF, 30], [INF, 0, INF]),
        (0, [INF, INF, 1]),
        [2],
    )
    assert_optimum(mip, solver, 60)


def test_bounds_that_cross_by_round_off_are_equal(solver):
    lp = problem([[1, 1]], [1, 2], (1, INF), ([0.1 + 0.2, 0], [0.3, INF]))
    assert "cross" in assert_optimum(lp, solver, 1.7).notes[0]


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_a_row_or_block_of_nothing_but_round_off(solver, unit):
    clean = supply_chain(2)
    noisy = with_noisy_entries(with_noisy_sides(clean, 2), 2)
    noisy = with_row(noisy, {}, 2.0**-53 * unit, 2.0**-53 * unit)
    column = int(np.argmax(solved(clean).values))
    noisy = with_row(noisy, {column: np.e * 1e-17 * min(unit, 1)}, 0, 0)
    assert_optimum(noisy, solver, reference_optimum(clean))


def test_a_separate_block_whose_only_side_is_round_off(solver):
    lp = problem([[1, 1, 0, 0], [0, 0, 1, 1]], 1, ([10, -(2.0**-54)], [INF, -(2.0**-54)]))
    assert_optimum(lp, solver, 10)


@given(seeds)
def test_round_off_does_not_tie_a_block_with_only_bounds_to_the_rest(seed):
    first, second = supply_chain(seed), storage(seed)
    second = replace(second, row_lower=second.row_lower.clip(max=0), row_upper=0 * second.row_upper)
    both = problem(
        sp.block_diag([first.matrix, second.matrix]),
        np.append(first.cost, second.cost),
        (
            np.append(first.row_lower, second.row_lower),
            np.append(first.row_upper, second.row_upper),
        ),
        (np.append(first.lower, second.lower), np.append(first.upper, second.upper)),
    )
    noisy = with_noisy_entries(both, seed, 0.003)
    found = take_survey(random_units(noisy, seed, 3).scale(noisy)).round_off
    assert not found.bounds.any() and not found.entries[abs(noisy.matrix.data) > 1e-16].any()


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize(("demand", "unit"), [(np.pi * 1e-8, 1), (1e-8, 1e6), (2.5e-8, 1e9)])
def test_tiny_demands_stay_data(solver, demand, unit, noisy):
    lp = uniform_units(supply_chain(3), unit).scale(supply_chain(3))
    lp.row_lower[-1] = lp.row_upper[-1] = demand
    lp = with_noisy_sides(lp, 3) if noisy else lp
    assert not take_survey(lp).round_off.bounds[:, lp.shape[0] - 1].any()
    if unit == 1:
        assert solved(lp, solver).activities[-1] == pytest.approx(demand, rel=1e-4, abs=0)


def test_tiny_demands_beside_huge_capacities_stay_data(solver):
    lp = supply_chain(4)
    small = np.where(np.arange(lp.shape[0]) < 3, 1e9 / 3, 1e-9)
    tiny = replace(lp, row_lower=lp.row_lower * small, row_upper=lp.row_upper * small)
    uncapped = replace(lp, row_upper=np.where(small > 1, INF, lp.row_upper))
    assert_optimum(tiny, solver, reference_optimum(uncapped) * 1e-9)


def test_small_numbers_that_drive_the_answer_stay_data(solver):
    """The largest demand is met from stock, which leaves only those that are 1e-16 of it."""
    demands = np.array([np.pi, np.e, 1e16])
    lp = problem(np.tril(np.ones((3, 3))), [1, 2, 0], (demands * 1e-4, INF))
    assert take_survey(lp).round_off.bounds.any()
    assert_optimum(lp, solver, np.pi * 1e-4)


def test_a_row_in_parts_per_trillion_stays_data_in_a_noisy_model(solver):
    clean, dirt = supply_chain(5), np.random.default_rng(5).uniform(0.5, 2, 12)
    cap = 0.9 * dirt @ solved(clean).values[:12]
    expected = reference_optimum(with_row(clean, dict(enumerate(dirt)), -INF, cap))
    assert reference_optimum(clean) < expected < INF
    noisy = with_noisy_entries(with_noisy_sides(clean, 5), 5)
    assert_optimum(
        with_row(noisy, dict(enumerate(dirt * 1e-12)), -INF, cap * 1e-12), solver, expected
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("width", [5, 4.5, 2])
def test_a_profile_that_fades_away(solver, width, seed):
    sun = np.exp(-((np.arange(24) - 12) ** 2) / width)
    expected = reference_optimum(storage(seed, sun=np.where(sun < 1e-9, 0, sun)))
    lp = storage(seed, sun=sun)
    assert_optimum(uniform_units(lp, 1e9).scale(lp), solver, expected)


def test_no_optimum_is_not_hidden_by_round_off(solver):
    short = replace(supply_chain(6), upper=np.where(np.arange(36) < 12, 1.0, INF))
    unbounded = problem([[1, -1], [1, np.pi * 1e-17]], [0, -1], (-INF, [3, 9]))
    for status, lp in ("infeasible", with_noisy_entries(short, 6)), ("unbounded", unbounded):
        result = solved(lp, solver).result
        assert (result.status, result.verified) == (status, True)


def test_an_unclear_verdict_is_not_verified(solver):
    """Without the small entry the model is unbounded, and as written it is no tiny number."""
    chain = supply_chain(1)
    sales = np.zeros((chain.shape[0] + 1, 1))
    sales[[0, -1], 0] = np.pi * 1e-17, 1
    chain = with_row(chain, {0: -1}, 0, INF)
    rows = 1e9 * chain.row_lower, 1e9 * chain.row_upper
    lp = problem(1e9 * sp.hstack([chain.matrix, sales]), [*chain.cost, -1], rows)
    result = solved(lp, solver).result
    assert not result.verified and "may be round-off" in result.faults[-1]


def test_the_report_names_what_the_solve_acts_on():
    lp = with_placeholders(with_noisy_entries(with_noisy_sides(supply_chain(1), 1), 1))
    model = as_pyomo(lp)
    entries, sides = (f for f in scaleplug.analyze(model).findings if f.kind == "round_off")
    notes = scaleplug.solve(model).notes
    assert f": {entries.count}," in notes[0] and f": {sides.count}," in notes[1]
    assert entries.count == (abs(lp.matrix.data) < 1e-16).sum()
    assert [f.count for f in scaleplug.analyze(model).findings if f.kind == "stand_in"] == [36]


@pytest.mark.parametrize("decades", [0, 3])
def test_round_off_that_only_joins_blocks(solver, decades):
    """Each idle line makes nothing, and would starve the plant if its round-off were data."""
    lines = np.kron(np.eye(4), [[1, 1, 0], [1, 0, -0.5]])
    matrix = np.block([[lines, np.zeros((8, 4))], [np.zeros((4, 12)), np.eye(4)]])
    matrix[[0, 2, 4, 6], [12, 13, 14, 15]] = np.array([np.pi, -np.e, 1 / 3, 2**0.5]) * 1e-17
    sides = np.append(np.zeros(8), [5, 6, 7, 8])
    lp = problem(matrix, 1, (sides, sides))
    units = random_units(lp, 1, decades)
    assert_optimum(units.scale(lp), solver, 26 * units.objective)


@pytest.mark.slow
@given(seeds)
def test_wild_units_do_not_make_a_single_coefficient_round_off(seed):
    lp = storage(seed)
    for column in range(1, 30):
        lp = with_row(lp, {column: 1}, 0, INF)
    found = take_survey(lp := random_units(lp, seed).scale(lp)).round_off
    assert not found.but_rows(lp, found.unclear).count


@pytest.mark.parametrize("seed", range(4))
def test_placeholders_in_mixed_units_do_not_set_the_sizes(seed):
    """Some of them are then as small as 1e6, and those alone outnumber the demands."""
    lp = supply_chain(seed, plants=2, depots=30, shops=3)
    units = random_units(lp, seed, 6)
    survey = take_survey(units.scale(with_placeholders(lp)))
    assert (survey.variable_sizes / units.variables).max() < 1e4


def test_small_demands_stay_data_where_one_blocks_sizes_are_far_too_large():
    """Its loose bounds are no round numbers, so they pass for data."""
    large, small = supply_chain(1, 6, 8, 12), supply_chain(2)
    share = np.where(np.arange(small.shape[0]) == 14, 1e-8, 1e-6)
    small = replace(small, row_lower=small.row_lower * share, row_upper=small.row_upper * share)
    small = replace(small, upper=np.full(small.shape[1], 3.7e9))
    parts = (
        np.append(*pair)
        for pair in zip(*(lp.bounds[:, : lp.shape[0]] for lp in (large, small)), strict=True)
    )
    both = problem(
        sp.block_diag([large.matrix, small.matrix]),
        np.append(large.cost, small.cost),
        tuple(parts),
        (0, np.append(large.upper, small.upper)),
    )
    answer = solved(both)
    assert answer.result.verified
    assert answer.activities[-6:-1] == pytest.approx(both.row_lower[-6:-1], rel=1e-9, abs=0)


def test_round_off_in_joules_does_not_open_a_plant(solver):
    """The first need is what is left of sums near 1e12, and more than the solvers' tolerance."""
    need = 7e11 + 0.3 + 0.3 - (7e11 + 0.6)
    assert 1e-5 < abs(need) < 1e-3
    matrix = [[1, 0, 0], [1, 0, -5e12], [1, 1, 0]]
    rows, bounds = ([abs(need), -INF, 3e12], [INF, 0, INF]), (0, [INF, INF, 1])
    assert_optimum(problem(matrix, [1e-11, 2e-11, 900], rows, bounds, [2]), solver, 60)


def test_round_off_in_joules_does_not_stop_a_circulation(solver):
    """Capacities are all the data there is, and the balances do not add up to zero."""
    balances = np.array([2.0**-13, -(2.0**-12), 2.0**-11])
    ring = np.eye(3) - np.roll(np.eye(3), 1, axis=1)
    lp = problem(ring, [-1, 0, 0], (balances, balances), (0, [3.3e12, 2.1e12, 4.7e12]))
    assert_optimum(lp, solver, -2.1e12)
