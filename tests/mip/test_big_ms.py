"""MIPs in any units, with any M."""

import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kinds import make
from models import INF, knapsacks, problem, random_units, reference_optimum, seeds, solved, two_jobs
from rewrites import bounds_as_rows
from truth import best_point, is_best

from scaleplug.mip import remedies
from scaleplug.reductions.big_m import tighten
from scaleplug.survey import take_survey


def switched(cost, rows, switches, charges, big_m, upper=INF):
    """`rows` are (terms, least). `switches` are (terms, most, binary, its value when on)."""
    n, k = len(cost), len(charges)
    matrix = [np.append(terms, np.zeros(k)) for terms, _ in rows]
    matrix += [
        np.append(terms, np.eye(k)[j] * big_m * (2 * on - 1)) for terms, _, j, on in switches
    ]
    lower = [least for _, least in rows] + [-INF] * len(switches)
    higher = [INF] * len(rows) + [most + big_m * on for _, most, _, on in switches]
    bounds = 0, np.append(np.full(n, upper), np.ones(k))
    return problem(matrix, [*cost, *charges], (lower, higher), bounds, range(n, n + k))


def fixed_charge(random, big_m):
    k = random.integers(2, 5)
    rows = [(random.integers(0, 3, k) + np.eye(k)[j], random.uniform(1, 50)) for j in range(2)]
    cost = random.uniform(1, 9, k) * random.integers(0, 2)  # With no cost, nothing bounds the flow.
    switches = [(np.eye(k)[j], 0, j, 0) for j in range(k)]
    return switched(cost, rows, switches, random.uniform(5, 300, k), big_m)


def either_or(random, big_m):
    """Three jobs on one machine."""
    unit, lengths, switches = np.eye(3), random.integers(1, 20, 3), []
    for binary, (i, j) in enumerate(itertools.combinations(range(3), 2)):
        switches += [
            (unit[i] - unit[j], -lengths[i], binary, 1),
            (unit[j] - unit[i], -lengths[j], binary, 0),
        ]
    rows = [(row, random.uniform(0, 15)) for row in unit]
    return switched(random.uniform(1, 5, 3), rows, switches, np.zeros(3), big_m)


def enumerated(mip, units):
    """Try every choice of the binaries, with the sides worked out from the very numbers given."""
    given, n, best = units.scale(mip), int((~mip.integer).sum()), INF
    for choice in itertools.product((0, 1), repeat=mip.shape[1] - n):
        moved = [sum(map(Fraction, row[n:] * choice)) for row in given.matrix.toarray()]
        sides = [
            INF if side == INF else float(Fraction(side) - shift) / factor
            for side, shift, factor in zip(given.row_upper, moved, units.rows, strict=True)
        ]
        rows = mip.row_lower, np.where(np.array(sides) > 1e7, INF, sides)
        lp = problem(mip.matrix[:, :n], mip.cost[:n], rows, (0, mip.upper[:n]))
        best = min(best, reference_optimum(lp) + mip.cost[n:] @ choice)
    return best


def two_plants(big_m):
    """The optimum is 600: open the second plant and make 30 there."""
    switches = [([1, 0, 0], 0, 0, 0), ([0, 1, 0], 0, 1, 0)]
    return switched([2, 5, 40], [([1, 1, 1], 30)], switches, [700, 450], big_m)


@pytest.mark.slow
@settings(max_examples=80)
@given(seeds, st.sampled_from([fixed_charge, either_or]), st.integers(3, 16))
def test_big_m_models_agree_with_enumeration(solver, seed, family, decades):
    mip = family(np.random.default_rng(seed), 10.0**decades)
    units = random_units(mip, seed, 6)
    answer = solved(units.scale(mip), solver, mip_gap=0, infinity=INF)
    # Beside such an M, doubles keep at most two digits of a job's length.
    may_lose_data = family is either_or and decades >= 14
    assert answer.result.verified or (may_lose_data and answer.result.faults)
    assert all(may_lose_data and "rounded its data" in fault for fault in answer.result.faults)
    found, best = answer.result.objective / units.objective, enumerated(mip, units)
    is_exact = answer.result.verified and not may_lose_data
    least = found if is_exact else answer.result.best_bound / units.objective
    assert least * (1 - 1e-5) <= best <= found * (1 + 1e-5)
    assert set(answer.values[mip.integer]) <= {0, 1}


def test_a_well_formed_mip_is_solved_once(solver):
    for mip in two_plants(50), knapsacks(1, 2, 12):
        result = solved(mip, solver, confirm=False).result
        steps = [a.step for a in result.attempts if a.step != "solve again without preprocessing"]
        assert result.verified and steps == ["solve"] and not result.big_m


def test_each_m_is_named_with_a_value_that_does(solver):
    result = solved(two_plants(1e12), solver).result
    assert [(m.row, m.variable, m.value) for m in result.big_m] == [
        ("r1", "x3", 1e12),
        ("r2", "x4", 1e12),
    ]
    assert all(30 <= m.sufficient < 1000 for m in result.big_m)
    mended = solved(two_plants(min(m.sufficient for m in result.big_m)), solver).result
    assert mended.objective == pytest.approx(600) and "would do" in str(result)


@pytest.mark.parametrize("arguments", [{"repair": False}, {"scaling": 144}])
def test_an_m_that_is_not_repaired_is_not_verified(solver, arguments):
    result = solved(two_plants(1e12), solver, **arguments).result
    assert not result.verified and len(result.big_m) == 2


def test_an_unfinished_search_keeps_its_best_point_unverified(solver, monkeypatch):
    monkeypatch.setattr(remedies, "PATIENCE_WORK", 0)
    monkeypatch.setattr(remedies, "PATIENCE_RATIO", 0)
    switches = [([1, 0], 0, 0, 0), ([0, 1], 0, 1, 0)]
    rows = [([1, 1], 30), ([1, -1], -90), ([-1, 2], -90)]  # No network, and nothing caps the flows.
    monkeypatch.setattr(tighten, "ROUNDS", 0)
    result = solved(switched([0, 0], rows, switches, [7, 4], 1e12), solver, confirm=False).result
    assert (result.status, result.verified, result.objective) == ("optimal", False, 4)
    assert result.best_bound < 4 and result.big_m[0].sufficient is None


def test_an_optimum_that_needs_a_huge_value_is_not_cut_off(solver):
    """Selling 1e8 pays for the plant, though every other number in the model is small."""
    mip = switched([-1, 1], [([1, 1], 3)], [([1, 0], 0, 0, 0)], [9e7], 1e12, [1e8, 5])
    result = solved(mip, solver).result
    assert result.verified and result.objective == pytest.approx(-1e7)


def test_a_big_m_on_an_integer_amount(solver):
    mip = replace(two_plants(1e11), integer=np.ones(5, bool))
    result = solved(mip, solver).result
    assert result.verified and result.objective == 600


@pytest.mark.parametrize("factor", [1e-14, 1e14])
def test_the_objective_and_its_constant_are_scaled_together(solver, factor):
    mip = two_plants(50)
    result = solved(replace(mip, cost=mip.cost * factor, offset=-100 * factor), solver).result
    assert result.verified
    assert (result.objective / factor, result.best_bound / factor) == pytest.approx((500, 500))


def test_small_costs_count_beside_unused_penalties(solver):
    mip = knapsacks(2, 2, 12)
    best = solved(mip, mip_gap=0).result.objective
    matrix = np.hstack([mip.matrix.toarray(), -np.ones((2, 40))])
    cost = np.append(mip.cost * 1e-9, np.full(40, 1e3))
    penalised = problem(matrix, cost, (-INF, mip.row_upper), (0, 1), range(52))
    result = solved(penalised, solver, mip_gap=0).result
    assert result.verified and result.objective == pytest.approx(best * 1e-9, rel=1e-9)


def test_infeasible_for_the_integers_alone(solver):
    result = solved(problem([[2e-9, 4e-9]], 1, (7e-9, 7e-9), (0, 9), (0, 1)), solver).result
    assert (result.status, result.verified, result.conflict) == ("infeasible", True, ("r0",))


def test_duals_are_those_of_the_lp_with_the_integers_fixed(solver):
    assert not solved(two_plants(50), solver).result.duals
    result = solved(two_plants(50), solver, duals=True).result
    assert result.duals["r0"] == pytest.approx(5)
    assert result.reduced_costs["x2"] == pytest.approx(35)


def test_relax_drops_the_integers(solver):
    assert solved(two_plants(50), solver, relax=True).result.objective == pytest.approx(420)


def test_many_ms_beside_little_data_are_seen(solver):
    """x is at least 1, which takes the first switch. The Ms outnumber the other numbers."""
    switches = [([1, 1], 0, 0, 0), ([0, 1], 0, 1, 1)]
    mip = switched([5, 1], [([0, -1], -8)], switches, [5, 4], 1e7)
    mip = replace(mip, lower=np.array([1.0, 0, 0, 0]))
    assert take_survey(mip).m_ratios.max() > 1e6
    result = solved(mip, solver, confirm=False).result
    assert result.verified and result.objective == pytest.approx(10) and len(result.big_m) == 2


def test_an_m_that_has_rounded_the_data_beside_it_is_named(solver):
    result = solved(two_jobs(0.00033, 0.00071, 1e12), solver).result
    assert not result.verified and "has rounded its data" in result.faults[0]


def test_a_slight_loss_beside_an_m_is_noted(solver):
    result = solved(two_jobs(3.27, 7, 1e12), solver).result
    assert result.verified and "has rounded its data" in result.notes[-1]


@pytest.mark.parametrize(("first", "m"), [(3.5, 1e15), (3.27, 1e9)])
def test_data_that_survive_beside_an_m_are_verified(solver, first, m):
    result = solved(two_jobs(first, 7, m), solver).result
    assert result.verified and not any("rounded" in note for note in result.notes)
    assert result.objective == pytest.approx(first + 7)


@pytest.mark.slow
@pytest.mark.parametrize("m", [1e8, 1e10, 1e12])
@pytest.mark.parametrize("unit", [1, 1e6])
def test_the_rounding_of_data_beside_an_m_rules_out_no_choice(solver, unit, m):
    """The peak is at least each load, and at most the chosen one: `load + m * (1 - chosen)`."""
    for seed in range(6):
        loads = np.random.default_rng(seed).uniform(2, 6, 3) * unit
        ones, eye = np.ones((3, 1)), np.eye(3)
        matrix = np.vstack(
            [np.hstack([-ones, 0 * eye]), np.hstack([ones, m * eye]), [0, -1, -1, -1]]
        )
        rows, bounds = (-INF, np.concatenate([-loads, loads + m, [-1]])), (0, [INF, 1, 1, 1])
        result = solved(problem(matrix, [-1, 0, 0, 0], rows, bounds, [1, 2, 3]), solver).result
        assert (result.status, result.verified) == ("optimal", True)
        assert result.objective == pytest.approx(-loads.max(), abs=2 * np.spacing(m + loads.max()))


def test_a_margin_of_one_bit_beside_an_m_is_kept(solver):
    """A bonus is paid from 100.0001 on, which `100.0001 - 1e12` holds in its last bit."""
    mip = problem([[1, -1e12]], [0, -1], (100 + 1e-4 - 1e12, INF), (0, [100, 1]), [1])
    result = solved(mip, solver).result
    assert result.verified and result.objective == 0


def test_a_row_beside_an_m_is_met_as_written_where_it_can_be(solver):
    mip = two_jobs(3.27, 7.31, 1e12)
    first, second, _, is_first = solved(mip, solver).values
    assert first - second <= mip.row_upper[0] - 1e12 * is_first + 1e-9
    forced = solved(replace(mip, lower=np.array([0, 0, 0, 1.0])), solver).values
    assert forced[1] - forced[0] == pytest.approx(1e12 - mip.row_upper[0], abs=1e-9)


def test_highs_is_not_given_a_big_m_that_may_crash_it():
    result = solved(two_plants(4e14), scaling=0).result
    assert (result.status, result.verified) == ("error", False) and "crash" in result.faults[0]
    assert solved(two_plants(4e14)).result.objective == pytest.approx(600)


@pytest.mark.parametrize("family", ["max_of_affine", "vehicle_route"])
def test_a_binary_whose_upper_bound_is_a_row(family):
    """Its big-M has rounded the first model's data, and stands beside timestamps in the second."""
    case = make(family, 30003)
    answer = solved(bounds_as_rows(case.written), time_limit=60)
    assert answer.result.verified and is_best(case, best_point(case.sensible), answer.values)
