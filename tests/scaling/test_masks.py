"""Each bit of the mask, against an independent reference where there is one."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from models import INF, problem, random_lp, random_units, seeds, worked_example
from scipy.optimize import linprog

from scaleplug import OptionError, Scaling
from scaleplug.fitting.entries import Entries
from scaleplug.fitting.least_squares import curtis_reid
from scaleplug.problem import QuadraticTerms, SpecialOrderedSet
from scaleplug.scaling.choose import choose_factors
from scaleplug.scaling.factors import Pins
from scaleplug.scaling.flags import parse_scaling
from scaleplug.scaling.maximin import centred
from scaleplug.solution import Solution, Status

masks = st.sets(st.sampled_from(list(Scaling))).map(lambda flags: Scaling(sum(flags)))
choices = masks | st.just("auto")


def factors(lp, scaling):
    return choose_factors(lp, parse_scaling(scaling))


def entries(lp, scaling):
    return abs(factors(lp, scaling).scale(lp).matrix.toarray())


def wild(seed, integer=(), decades=6):
    lp = replace(random_lp(seed), integer=np.isin(np.arange(8), integer))
    return random_units(lp, seed, decades).scale(lp)


def design(graph, held):
    """Scaled logarithms are `graph.log + design @ exponents`."""
    matrix = np.zeros((graph.log.size, graph.node_count))
    matrix[np.arange(graph.log.size), graph.row] = 1
    matrix[np.arange(graph.log.size), graph.column] = -1
    return matrix * ~held


@pytest.mark.parametrize(
    "text", ["163", "rows|columns|max_element|objective", "ROWS,2+max-element 128"]
)
def test_masks_are_read_from_text(text):
    assert parse_scaling(text) == 163


@pytest.mark.parametrize("bad", [64, 4096, 2**14, -1, True, 1.0, "", "fast", None])
def test_unknown_masks_are_refused_with_the_valid_bits(bad):
    with pytest.raises(OptionError, match=r"16 CURTIS_REID.*8192 RHS"):
        parse_scaling(bad)


def test_passes_divide_by_the_geometric_mean_or_the_largest():
    lp = problem([[4, 64], [2, 2**-3]], 1, (-INF, 1))
    assert factors(lp, 0).are_ones
    assert factors(lp, 1).rows.tolist() == [1 / 16, 2]
    assert factors(lp, 1 + 32).rows.tolist() == [1 / 64, 1 / 2]
    assert factors(lp, 2 + 32).variables.tolist() == [4, 64]
    assert factors(lp, 1).variables.tolist() == factors(lp, 2).rows.tolist() == [1, 1]


def test_the_second_row_pass_follows_the_columns():
    lp = problem([[1, 2**12, 0], [0, 1, 2**4], [0, 1, 1]], 1, (-INF, 1))
    twice = np.ma.log2(entries(lp, 7)).mean(axis=1)
    assert abs(twice).max() <= 0.5 < abs(np.ma.log2(entries(lp, 3)).mean(axis=1)).max()


@given(seeds, st.sampled_from([(), (1, 4)]))
def test_curtis_reid_is_the_least_squares_fit(seed, integer):
    graph = Entries.of(wild(seed, integer))
    held = np.isin(np.arange(graph.node_count) - graph.row_count, integer)
    best = np.linalg.lstsq(design(graph, held), -graph.log, rcond=None)[0]
    fitted = curtis_reid(graph, np.zeros(held.size), held)
    assert graph.scaled(fitted) == pytest.approx(graph.scaled(best), abs=1e-3)


@given(seeds, st.sampled_from([(), (1, 4)]))
def test_maximin_reaches_the_range_that_an_lp_finds(seed, integer):
    lp = wild(seed, integer)
    graph = Entries.of(lp)
    held = np.isin(np.arange(graph.node_count) - graph.row_count, integer)
    moves, ones = design(graph, held), np.ones((graph.log.size, 1))
    rows = np.block([[moves, 0 * ones], [-moves, -ones]])
    cost = np.append(np.zeros(held.size), 1)
    least = linprog(cost, rows, np.append(-graph.log, graph.log), bounds=(None, None)).fun
    assert np.ptp(graph.scaled(centred(graph, np.zeros(held.size), held))) <= least + 0.05
    if not integer:
        sizes = entries(lp, 8 + 512)
        assert 0.5 < sizes.max() <= 1
        assert sizes.max() / sizes[sizes > 0].min() <= 2 ** (least + 2.05)


@pytest.mark.parametrize("mask", [8, 24])
def test_maximin_on_the_worked_example(mask):
    sizes = entries(worked_example(), mask)
    assert 10**0.5 <= sizes.max() / sizes.min() <= 13


@given(seeds, st.sampled_from([16, "auto"]))
def test_the_same_matrix_is_reached_from_any_units(seed, scaling):
    lp = random_lp(seed)
    first, second = (entries(random_units(lp, seed + k, 7).scale(lp), scaling) for k in (1, 2))
    assert abs(np.log2(first[first > 0] / second[first > 0])).max() <= 2.01


@pytest.mark.parametrize("scaling", [16, "auto"])
def test_factors_do_not_drift_along_a_chain(scaling):
    n = 20000
    chain = problem(sp.eye_array(n) - 0.9 * sp.eye_array(n, k=-1), 1, (0, INF), (0, 100))
    chain = random_units(chain, 1, 6).scale(chain)
    sizes = abs(factors(chain, scaling).scale(chain).matrix.data)
    assert sizes.max() / sizes.min() < 10


@given(seeds, choices)
def test_factors_are_powers_of_two_and_the_round_trip_is_exact(seed, scaling):
    lp = replace(wild(seed), offset=0.3)
    found = factors(lp, scaling)
    assert (np.frexp([*found.rows, *found.variables, found.objective])[0] == 0.5).all()
    inverse = type(found)(1 / found.rows, 1 / found.variables, 1 / found.objective)
    back = inverse.scale(found.scale(lp))
    assert (back.matrix != lp.matrix).nnz == 0
    for name in "cost", "offset", "row_lower", "row_upper", "lower", "upper":
        assert np.array_equal(getattr(back, name), getattr(lp, name))
    x, y = lp.upper, lp.matrix @ lp.upper
    answer = Solution(Status.OPTIMAL, x * found.variables, y * found.objective / found.rows)
    assert (found.unscale(answer).values == x).all() and (found.unscale(answer).duals == y).all()


@given(seeds, choices)
def test_discrete_variables_keep_factor_one(seed, scaling):
    group = SpecialOrderedSet("s", 1, (4, 5), (1, 2))
    lp = replace(wild(seed), integer=np.arange(8) < 2, semi=np.arange(8) == 3, sos=(group,))
    assert (factors(lp, scaling).variables[[0, 1, 3, 4, 5]] == 1).all()


@given(seeds, masks)
def test_only_the_matrix_has_a_say_without_the_rhs_bit(seed, mask):
    lp, mask = wild(seed, decades=3), mask & ~Scaling.RHS
    sides = {name: getattr(lp, name) * 777 for name in ("row_lower", "row_upper", "lower", "upper")}
    first, second = factors(lp, mask), factors(replace(lp, cost=lp.cost[::-1], **sides), mask)
    assert (first.rows == second.rows).all() and (first.variables == second.variables).all()


@given(seeds, masks, st.sampled_from([(), (1, 4)]))
def test_the_direction_limits_hold(seed, mask, integer):
    assert factors(wild(seed, integer), mask | Scaling.NO_ROWS_UP).rows.max() <= 1
    assert factors(wild(seed, integer), mask | Scaling.NO_COLUMNS_DOWN).variables.max() <= 1


def test_the_direction_limits_cost_curtis_reid_nothing():
    assert (entries(wild(1), 16 + 1024 + 2048) == entries(wild(1), 16)).all()


def test_rhs_brings_each_block_to_a_sensible_size():
    lp = problem(np.kron(np.eye(2), np.ones((2, 2))), 1, (-INF, [2**-30, 2**-30, 2**40, 2**40]))
    scaled = factors(lp, 8192).scale(lp)
    assert scaled.row_upper.tolist() == [16] * 4
    assert (scaled.matrix != lp.matrix).nnz == 0


def test_the_objective_is_scaled_only_on_request():
    lp = problem([[1, 1]], [2**20, 2**24], (1, INF))
    assert [factors(lp, mask).objective for mask in (16, 128, 128 + 32)] == [1, 2**-22, 2**-24]


def test_what_presolve_removes_has_no_say():
    core = problem([[1, 4], [4, 1]], 1, (-INF, 1))
    matrix = [
        [1, 4, 1e9, 1e-7, 1e5],
        [4, 1, 0, 0, 0],
        [1e8, 0, 0, 0, 0],  # one entry
        [1e-8, 1e8, 0, 0, 0],  # free
        [0, 0, 3, 1e6, 0],  # fixes the fourth variable, given the third
        [0, 0, 0, 1, 1e3],  # and that fixes the fifth
    ]
    rows = [-INF, -INF, -INF, -INF, 1, 1], [1, 1, 1, INF, 1, 1]
    lp = problem(matrix, 1, rows, ([0, 0, 2, 0, 0], [INF, INF, 2, INF, INF]))
    for mask in 3, 8, 16:
        assert (entries(lp, mask)[:2, :2] == entries(core, mask)).all()
        assert (entries(lp, mask + 512)[:2, :2] != entries(core, mask)).any()
        assert 0.4 < entries(lp, mask)[2, 0] < 2


@pytest.mark.parametrize("mask", [1, 8, 16])
def test_quadratic_terms_have_a_say_unless_excluded(mask):
    linear = problem([[1, 1, 0], [1, -1, 0]], 1, (-INF, 1))
    lp = replace(linear, row_quadratics=QuadraticTerms.of([(0, 2, 2, 2.0**24)]))
    assert factors(lp, mask).scale(lp).row_quadratics.value[0] < 2**14
    assert factors(lp, mask + 256).scale(lp).row_quadratics.value[0] == 2**24


@given(seeds, masks)
def test_no_number_is_pushed_out_of_the_solvers_range(seed, mask):
    random = np.random.default_rng(seed)
    lp = problem(
        10.0 ** random.choice([-8, -8, 0, 14], (4, 4)),
        10.0 ** random.integers(-5, 17, 4),
        (-INF, 10.0 ** random.integers(0, 20, 4)),
        (0, 10.0 ** random.integers(0, 20, 4)),
    )
    scaled = factors(lp, mask).scale(lp)
    assert scaled.matrix.data.min() > 1e-9 and scaled.matrix.data.max() < 1e15
    assert max(scaled.row_upper.max(), scaled.upper.max()) < 1e20 and scaled.cost.max() < 1e19


AWKWARD = [
    problem(np.zeros((0, 0)), 0),
    problem(np.zeros((0, 2)), [1e9, 1]),
    problem(np.zeros((2, 0)), 0, (-INF, 1e9)),
    problem([[0, 0], [0, 1e9]], 0, (-INF, 1)),
    problem([[1e9, 3e9]], 1, (-INF, 1e10), integer=(0, 1)),
]


@pytest.mark.parametrize(
    ("lp", "scaling"), list(itertools.product(AWKWARD, ["auto", 7, 8, 8336, 11423]))
)
def test_empty_parts_get_usable_factors(lp, scaling):
    found = factors(lp, scaling)
    assert (found.rows.size, found.variables.size) == lp.shape
    assert np.isfinite(np.log2([*found.rows, *found.variables, found.objective])).all()


def test_factors_stay_finite_on_the_most_extreme_numbers():
    lp = problem([[1e-250, 1e250, 0], [0, 1e-250, 1e250]], 1, (0, INF))
    found = factors(lp, 16)
    assert np.isfinite(np.log2([*found.rows, *found.variables])).all()
    assert np.isfinite(np.multiply.outer(found.rows, 1 / found.variables)).all()


def test_where_a_row_may_not_go_up_its_variables_make_up_for_it():
    """A pinned variable keeps the block from moving down as a whole."""
    lp = problem([[1e-6, 1e-6, 1e-6]], 1, (1, INF))
    found = choose_factors(lp, Scaling(16 + 1024), Pins.none(lp).holding(np.arange(3) == 1))
    assert found.rows[0] == 1 and 0.5 <= found.scale(lp).matrix.data[0] <= 2


@pytest.mark.parametrize("scaling", ["auto", 3, 24, 163, 8336])
@pytest.mark.parametrize("big_m", [1e9, 1e11, 1e13])
def test_no_big_m_is_raised_towards_where_highs_crashes(scaling, big_m):
    """Values near 1e-4 call for larger factors on both the variables and their rows."""
    matrix = [[1e4, 3e4, 0, 0], [1, 0, -big_m, 0], [0, 1, 0, -big_m]]
    mip = problem(matrix, 1, ([2, -INF, -INF], [2, 0, 0]), (0, [INF, INF, 1, 1]), [2, 3])
    scaled = abs(choose_factors(mip, parse_scaling(scaling)).scale(mip).matrix.toarray())
    big_ms, beside = scaled[[1, 2], [2, 3]], scaled[[1, 2], [0, 1]]
    assert max(*big_ms, *(big_ms / beside)) <= max(big_m, 1e12)
