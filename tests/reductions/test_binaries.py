"""Sets, semi-continuous variables and indicators, beside a trial of every choice."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from models import INF, knapsacks, problem, reference_optimum, seeds, solved

import scaleplug
from scaleplug import cli
from scaleplug.problem import Indicator, SpecialOrderedSet
from scaleplug.scaling.factors import Factors

COUNT = 6
# The bounds of a semi-continuous variable.
SPANS = [(1.5, 4), (2, 2), (3, 1), (0, 0.5), (1, 1e7), (2, INF), (-4, -1.5), (-2, 3)]


def by_every_choice(lp):
    windows = [
        [
            group.members[:first] + group.members[first + group.order :]
            for first in range(max(1, len(group.members) - group.order + 1))
        ]
        for group in lp.sos
    ]
    best = INF
    for off in itertools.product(*([(), (j,)] for j in np.flatnonzero(lp.semi))):
        for outside in itertools.product(*windows):
            is_off, is_zero = (
                np.isin(range(lp.shape[1]), sum(each, ())) for each in (off, outside)
            )
            lower, upper = np.where(is_off, 0, [lp.lower, lp.upper])
            lower = np.where(is_zero, lower.clip(0), lower)
            upper = np.where(is_zero, upper.clip(max=0), upper)
            if (lower <= upper).all():
                best = min(best, reference_optimum(replace(lp, lower=lower, upper=upper)))
    return best


def ranged_lp(random):
    matrix = random.integers([[1], [-2], [-2]], 7, (3, COUNT))
    rows = [random.choice([-9, 3]), -INF, -4], random.integers(9, 25, 3)
    return problem(matrix, random.integers(-9, 5, COUNT), rows, (0, random.integers(2, 9, COUNT)))


def assert_solved(lp, solver, random):
    """From nothing, and from a start that keeps to no rule."""
    expected = by_every_choice(lp)
    for start in None, random.choice([0, 0, 1, 0.5, -7, 99, np.nan], COUNT):
        result = solved(lp, solver, start, warm_start=start is not None, mip_gap=0).result
        assert result.verified and (result.status == "infeasible") == (expected == INF)
        assert expected == INF or result.objective == pytest.approx(expected, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "kind", ["plain", "short", "negative", "positive", "repeated", "unbounded"]
)
def test_sets(solver, kind, seed):
    random = np.random.default_rng([seed, len(kind)])
    lp, sets = ranged_lp(random), []
    for order in 1, 2:
        members = random.permutation(COUNT)[: seed if kind == "short" else 3 + order].tolist()
        members += members[1:2] * (kind == "repeated")
        weights = random.integers(-2, 3, len(members)).tolist()  # With ties.
        sets.append(SpecialOrderedSet.of("set", order, list(zip(members, weights, strict=True))))
    lower = {"negative": random.choice([0.0, -3], COUNT), "positive": np.eye(COUNT)[seed]}
    upper = np.full(COUNT, INF) if kind == "unbounded" else lp.upper
    lp = replace(lp, lower=lower.get(kind, lp.lower), upper=upper, sos=tuple(sets))
    assert_solved(lp, solver, random)


@pytest.mark.slow
def test_a_long_set_keeps_its_order(solver):
    gains, order = (np.random.default_rng(seed).permutation(150) for seed in (1, 2))
    group = SpecialOrderedSet.of(
        "set", 2, [(j, 1e-9 * k - 1) for k, j in enumerate(order.tolist())]
    )
    lp = problem(np.ones((1, 150)), -gains, (-INF, 3), (0, 1), sos=(group,))
    assert solved(lp, solver).result.objective == pytest.approx(
        -np.convolve(gains[order], [1, 1]).max()
    )


@pytest.mark.slow
@pytest.mark.parametrize("span", range(len(SPANS)))
def test_semi_continuous_variables(solver, span):
    random = np.random.default_rng(span)
    lp, semi = ranged_lp(random), np.arange(COUNT) < 2
    lower, upper = np.where(semi, np.array(SPANS[span])[:, None], [lp.lower, lp.upper])
    for integer in lp.integer, np.arange(COUNT) % 2 == 1:
        assert_solved(
            replace(lp, lower=lower, upper=upper, semi=semi, integer=integer), solver, random
        )


def test_sets_beside_integers(solver):
    """The set has four windows, so the optimum is the best of four ordinary MIPs."""
    lp = replace(knapsacks(4, 3, 20), integer=np.arange(20) >= 5)
    group = SpecialOrderedSet.of("set", 2, [(j, j) for j in range(5)])
    uppers = (np.isin(range(20), [k, k + 1]) | lp.integer for k in range(4))
    best = min(solved(replace(lp, upper=1.0 * each), mip_gap=0).result.objective for each in uppers)
    result = solved(replace(lp, sos=(group,)), solver, confirm=False, mip_gap=0).result
    assert result.verified and result.objective == pytest.approx(best)


@pytest.mark.parametrize(
    ("matrix", "cost", "optimum"),
    [([[-1, 1, 0], [1, -1, 0]], [-1, -2, -1], -9), ([[-1, 1, 0], [0, 1, 1]], [-1, -1, 0], None)],
)
def test_only_a_set_may_bound_the_objective(solver, matrix, cost, optimum):
    group = SpecialOrderedSet.of("set", 1, [(0, 1), (1, 2)])
    lp = problem(matrix, cost, (-INF, [3, 5]), (0, [INF, INF, 3]), sos=(group,))
    result = solved(lp, solver).result
    assert result.verified and result.objective == (optimum and pytest.approx(optimum))
    assert optimum or (result.status == "unbounded" and {m.name for m in result.runaway} == {"x0"})


@pytest.mark.slow
def test_a_part_with_a_ray_and_no_point_is_closed(solver):
    """The rows need both members of the set, and the last variable would gain without end."""
    group = SpecialOrderedSet.of("set", 1, [(0, 1), (1, 2)])
    matrix = [[1, 0, 1, -1, 0], [0, 1, 1, -1, 0], [0, 0, 1, -1, 0]]
    lp = problem(matrix, [0, 0, 0, 0, -1], ([1, 1, 0], [INF, INF, 0]), sos=(group,))
    result = solved(lp, solver).result
    assert (result.status, result.verified) == ("infeasible", True)


@pytest.mark.slow
@settings(max_examples=40)
@given(seeds)
def test_any_mix_in_any_units_agrees_with_enumeration(solver, seed):
    random = np.random.default_rng(seed)
    n, order = int(random.integers(4, 13)), int(random.integers(1, 3))
    matrix = np.vstack([random.integers(1, 7, n + 1), random.integers(-3, 7, (3, n + 1))])
    matrix[0, n], is_total = 0, random.random() < 0.5
    rows = [random.choice([-INF, 2, 20]), -INF, -9, -INF], [20, 25, 30, random.integers(-2, 6)]
    lower = np.append(random.choice([0, 0, 0, 0 if is_total else -2], n), 1.5)
    upper = np.append(random.choice([3, 8, INF, 1e9], n), random.choice([4, 9]))
    group = SpecialOrderedSet.of("set", order, list(enumerate(random.permutation(n).tolist())))
    lp = problem(matrix, random.integers(-9, 5, n + 1), rows, (lower, upper), sos=(group,))
    lp = replace(lp, semi=np.arange(n + 1) == n)
    expected = min(by_every_choice(lp), by_every_choice(lp.without_rows(np.arange(4) == 3)) + 6)

    units = Factors(10.0 ** random.integers(-6, 7, 4), 10.0 ** random.integers(-6, 7, n + 1))
    result = solved(with_waiver(units.scale(lp), 3, 6), solver, mip_gap=0).result
    assert result.verified and (result.status == "infeasible") == (expected == INF)
    assert expected == INF or result.objective == pytest.approx(expected, abs=1e-4)


def with_waiver(lp, row, fee):
    """A last, binary variable, without which this row must hold."""
    (m, n), matrix = lp.shape, lp.matrix.toarray()
    bounds, rows = (np.append(lp.lower, 0), np.append(lp.upper, 1)), (lp.row_lower, lp.row_upper)
    wide = problem(np.c_[matrix, np.zeros(m)], [*lp.cost, fee], rows, bounds, [n], sos=lp.sos)
    return replace(wide, semi=np.append(lp.semi, False), indicators=(Indicator(row, n, 0),))


def curve(load):
    """The weights of (0, 0), (10, 90), (25, 100) and (40, 220): at a load of 13 it costs 92."""
    group = SpecialOrderedSet("curve", 2, (0, 1, 2, 3), (0, 1, 2, 3))
    rows = [1, load], [1, load]
    return problem([[1, 1, 1, 1], [0, 10, 25, 40]], [0, 90, 100, 220], rows, sos=(group,))


@pytest.mark.parametrize("options", [{}, {"scaling": 163}, {"scaling": 0}, {"repair": False}])
def test_the_result_holds_only_what_the_user_wrote(solver, options):
    result = solved(curve(13), solver, duals=True, **options).result
    assert result.verified and result.objective == pytest.approx(92) and not result.big_m
    assert dict(result.values) == pytest.approx({"x0": 0, "x1": 0.8, "x2": 0.2, "x3": 0})
    assert dict(result.duals) == pytest.approx({"r0": 90 - 20 / 3, "r1": 2 / 3})
    assert (len(result.row_factors), len(result.variable_factors)) == (2, 4)


def test_the_second_opinion_is_the_other_solver_s(cbc, solver):
    result = solved(curve(13), solver, confirm=True).result
    other = "highs" if solver == "cbc" else "cbc"
    assert result.evidence == "two_solves"
    assert f"confirm with {other}" in {attempt.step for attempt in result.attempts}


@pytest.mark.slow
def test_a_conflict_names_only_the_user_s_rows(solver):
    result = solved(curve(41), solver).result
    assert result.verified and {limit.name for limit in result.conflict_limits} >= {"r0", "r1"}
    assert {limit.name for limit in result.conflict_limits} <= {"r0", "r1", "x0", "x1", "x2"}
    apart = replace(curve(13), lower=np.array([0.1, 0, 0.1, 0]))
    result = solved(apart, solver).result
    assert result.verified and set(result.conflict) == {"x0 >= 0.1", "x2 >= 0.1"}


PERMIT = """Minimize
 cost: 4 own + 9 hired + 50 permit
Subject To
 need: own + hired >= {need}
 cap: permit = 0 -> own <= 6
 permit = 1 -> hired = 1
Binaries
 permit
End
"""


@pytest.mark.parametrize(("need", "best"), [(10, 60), (100, 455)])
def test_indicators_from_files_need_no_bounds(solver, tmp_path, need, best):
    (path := tmp_path / "model.lp").write_text(PERMIT.format(need=need))
    result = scaleplug.solve(path, solver)
    assert result.verified and result.objective == pytest.approx(best) and result.violation < 1e-9
    assert scaleplug.solve(path, solver, relax=True).objective == pytest.approx(4 * need)
    assert cli.main(["scale", str(path), str(out := tmp_path / "out.mps"), "--scaling", "3"]) == 0
    assert scaleplug.solve(out, solver).objective == pytest.approx(best)


def test_an_indicator_must_be_binary(tmp_path):
    (path := tmp_path / "model.lp").write_text(
        PERMIT.format(need=1).replace("Binaries", "Generals")
    )
    with pytest.raises(scaleplug.ModelError, match="'permit' is the indicator of 'cap'"):
        scaleplug.solve(path)


def test_a_set_beside_a_quadratic_objective_is_refused_by_name():
    with pytest.raises(scaleplug.ModelError, match="'x0' is discrete and the objective"):
        solved(replace(curve(13), hessian=sp.eye_array(4, format="csr")))
