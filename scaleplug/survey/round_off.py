"""Telling round-off, such as the 5e-17 left of `0.1 + 0.2 - 0.3`, from small data and odd units.

A number's depth is log2 of its size over that of its row or variable, at natural sizes. Where the
rest of the model fixes those sizes, no change of units alters the depth, and a great one proves
round-off. Round-off seldom comes alone, so one proof lowers the bar for the other numbers of its
kind: entries, or sides.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self, get_args

import numpy as np

from scaleplug.arrays import (
    Floats,
    Mask,
    entry_rows,
    group_max,
    group_mean,
    group_median,
    lower_quartile,
    rows_with,
    upper_median,
)
from scaleplug.fitting.entries import Entries
from scaleplug.fitting.least_squares import OUTLIER_BITS
from scaleplug.precision import PLAIN_TOLERANCE, TINY, TYPED_DIGITS, has_digits, is_cancelled
from scaleplug.problem import Problem
from scaleplug.survey.objective import scaled_costs
from scaleplug.survey.sizes import (
    ROUND_OFF_BITS,
    SUSPECT_BITS,
    shapes_sizes,
    suspects,
    tiny_entries,
)
from scaleplug.survey.stand_ins import is_huge_and_round, is_loose

PROOF = -ROUND_OFF_BITS
# The lowered bar (1.5e-11). Round-off in a row that is small by nature does not reach `PROOF`.
LIKELY = -36
# As written: what is left of a difference of two numbers up to some thousands is below this.
FAINT = 2.0**-40
# Round-off from one kind of sum varies by about this factor.
ALIKE = 4
# Fewer tiny entries than this, or ones less than this many bits from the rest, may be units.
FEWEST_SCATTERED = 3
GAP_BITS = 10

# The user's `round_off`.
Reading = Literal["auto", "keep", "zero"]
READINGS: tuple[Reading, ...] = get_args(Reading)


@dataclass(frozen=True)
class RoundOff:
    # Which stored entries of the matrix, which of `Problem.sides`, and which costs were meant as 0.
    entries: Mask
    sides: Mask
    costs: Mask
    # Nodes whose sides cross by round-off alone, and were meant to be equal.
    crossed: Mask
    # The rows among these that are tiny throughout, and may as well be data in a small unit.
    unclear: Mask

    @classmethod
    def none(cls, problem: Problem) -> Self:
        nodes = sum(problem.shape)
        shapes = problem.matrix.nnz, (2, nodes), problem.shape[1], nodes, problem.shape[0]
        return cls(*(np.zeros(shape, bool) for shape in shapes))

    @cached_property
    def count(self) -> int:
        return int(sum(map(np.count_nonzero, (self.entries, self.sides, self.costs, self.crossed))))

    def nodes(self, problem: Problem) -> Mask:
        """The rows and variables that lose an entry or a side."""
        rows = np.append(rows_with(problem.matrix, self.entries), np.zeros_like(self.costs))
        return rows | self.sides.any(axis=0) | self.crossed

    def but_rows(self, problem: Problem, rows: Mask) -> Self:
        """With these rows as written."""
        return replace(
            self,
            entries=self.entries & ~rows[entry_rows(problem.matrix)],
            sides=self.sides & ~np.append(rows, np.zeros_like(self.costs)),
            unclear=self.unclear & ~rows,
        )

    def removed_from(self, problem: Problem) -> Problem:
        sides = np.where(self.sides, 0.0, problem.sides)
        sides = np.where(self.crossed, sides[1], sides)
        cleaned = problem.without_entries(self.entries).with_sides(sides)
        return replace(cleaned, cost=np.where(self.costs, 0.0, problem.cost))


def crossed_by_round_off(problem: Problem) -> Mask:
    lower, upper = problem.sides
    return (lower > upper) & (lower - upper <= TINY * abs(upper))


def find_round_off(problem: Problem, sizes: Floats, presumed: Mask | None = None) -> RoundOff:
    """What these natural sizes show to be round-off. A `presumed` entry needs no fixed depth."""
    entries, exponents = Entries.of(problem, quadratic=False), -np.log2(sizes)
    in_fit = shapes_sizes(problem, entries)
    # A row outside the fit is measured by its largest term.
    idle = entries.is_row & ~entries.where(in_fit).touched()
    exponents -= idle * group_max(entries.row, entries.scaled(exponents), idle.size, empty=0.0)

    small = suspects(entries) | (in_fit & (entries.scaled(exponents) < -OUTLIER_BITS))
    _, block = entries.where(in_fit & ~small).blocks()
    shift = _shift_to_usual_units(problem, entries, exponents, block)
    fixed = np.where(in_fit, block[entries.row] == block[entries.column], shift[entries.row] == 0)
    depths = entries.scaled(exponents + shift)
    proven = fixed & (depths < PROOF)
    if presumed is not None:
        small |= presumed
        proven |= presumed & (depths < PROOF)
    found = _with_their_like(problem.matrix.data, depths, small, proven)

    sides = _round_off_sides(problem, entries.where(in_fit & ~found), exponents, shift)
    return replace(RoundOff.none(problem), entries=found, sides=sides)


def with_tiny_rows(problem: Problem, found: RoundOff, reading: Reading) -> RoundOff:
    """Add the rows that are as small as round-off throughout, and that may be meant as nothing.

    Such a row is data in a small unit, unless it has one entry and no side to speak of, or the few
    bits of a difference, or the model has round-off of its size. Then it is unclear. But a short
    one, with no more entries than round-off puts in an ordinary row, is data beside data of its
    size, and round-off beside round-off.
    """
    matrix, m = problem.matrix, problem.shape[0]
    sizes, rows, lengths = abs(matrix.data), entry_rows(matrix), np.diff(matrix.indptr)
    proven = sizes[found.entries & rows_with(matrix, ~found.entries)[rows]]
    top, middle = proven.max(initial=0), upper_median(proven, 1)
    # Round-off that has been through a change of units varies widely, and so reaches further.
    noise = ALIKE * top * np.where(lengths == 1, np.sqrt(top / middle), 1)
    entries, bar = Entries.of(problem, quadratic=False), np.maximum(noise, FAINT)
    demands = abs(np.clip(0, problem.row_lower, problem.row_upper))
    tiny = ~rows_with(matrix, ~tiny_entries(entries) | (sizes > bar[rows]))
    dust = np.maximum(bar, ALIKE * abs(problem.sides[found.sides]).max(initial=0))
    tiny &= ~problem.constant_nodes[:m] & ((demands <= dust) | is_cancelled(demands))
    tiny[problem.row_quadratics.row] = False
    if not tiny.any():
        return found

    kept = found.but_rows(problem, tiny)
    short = lengths <= np.bincount(rows[kept.entries]).max(initial=1)
    is_noisy = ~rows_with(matrix, sizes > noise[rows])
    data = sizes[~kept.entries & ~suspects(entries) & ~(tiny & short)[rows]]
    least = data.min(initial=np.inf)
    is_like_data = rows_with(matrix, ALIKE * sizes > least) | (least < FAINT)
    is_difference = ~rows_with(matrix, ~is_cancelled(sizes))
    has_side = ((abs(problem.sides[:, :m]) > dust) & np.isfinite(problem.sides[:, :m])).any(axis=0)
    is_lone = (lengths == 1) & ~is_like_data & ~has_side
    zero = tiny & (is_noisy | is_difference | is_lone | (reading == "zero"))
    unclear = zero & ~(short & is_noisy & ~is_like_data) & (reading == "auto")
    ruling_out = np.stack([problem.sides[0] > 0, problem.sides[1] < 0]) | np.equal(*problem.sides)
    sides = ruling_out & (problem.sides != 0) & np.append(zero, np.zeros_like(found.costs))
    # A row in a small unit has round-off of its own.
    sides[:, :m] |= found.sides[:, :m] & (
        abs(problem.sides[:, :m]) < FAINT * group_max(rows, sizes, m)
    )
    return replace(
        kept, entries=kept.entries | zero[rows], sides=kept.sides | sides, unclear=unclear
    )


def round_off_costs(problem: Problem, variable_sizes: Floats) -> Mask:
    """What is left of a margin of zero. A reward of 1e-17 can make a model unbounded.

    Depth alone is no proof here, since ordinary costs lie as deep below a huge penalty. A cost must
    also be too small for the solvers, and have the few bits of a difference or be tiny as written.
    Several tiny costs that all have one sign are ordinary ones in a large unit.
    """
    sizes = abs(problem.cost)
    if not (small := (sizes > 0) & (sizes < PLAIN_TOLERANCE)).any():
        return small
    tiny = np.unique(problem.cost[small & (sizes < TINY)])
    are_ordinary = tiny.size >= FEWEST_SCATTERED and (tiny[0] > 0 or tiny[-1] < 0)
    suspect = small & (is_cancelled(sizes) | ((sizes < TINY) & (not are_ordinary)))
    others = scaled_costs(replace(problem, cost=problem.cost * ~suspect), 1 / variable_sizes)
    if not others.size:
        return np.zeros_like(small)
    depths = np.log2(sizes * variable_sizes / lower_quartile(others, 1.0))
    return suspect & (depths < LIKELY)


def scattered_noise(problem: Problem) -> Mask:
    """Tiny entries that look like noise as a class: far below all others, and at random.

    Where they only join blocks, no cycle can prove them, and a fit takes them for units.
    """
    values = problem.matrix.data
    logs = np.sort(np.log2(abs(values[abs(values) < 2.0**-OUTLIER_BITS])))
    logs = np.append(
        logs, np.log2(abs(values[abs(values) >= 2.0**-OUTLIER_BITS]).min(initial=np.inf))
    )
    below_gaps = logs[:-1][(np.diff(logs) > GAP_BITS) & (logs[:-1] < -SUSPECT_BITS)]
    if not below_gaps.size:
        return np.zeros(values.size, bool)
    entries = Entries.of(problem, quadratic=False)
    noise = suspects(entries) & (entries.log <= below_gaps.max())
    members = values[noise][~_is_typed(abs(values[noise]))]
    is_random = (
        np.unique(abs(members)).size >= FEWEST_SCATTERED and members.min() < 0 < members.max()
    )
    return noise & bool(is_random and np.median(abs(members)) < TINY)


def _with_their_like(values: Floats, depths: Floats, candidate: Mask, proven: Mask) -> Mask:
    """The proven numbers and, if there are any, those like them: as deep, or as small as written.

    That spares a real row in parts per trillion, and real demands of 1e-8, in a noisy model.
    """
    if not proven.any():
        return proven
    sizes = abs(values)
    candidate = candidate & (proven | (depths < LIKELY))
    candidate[candidate] = (sizes[candidate] < TINY) | ~_is_typed(sizes[candidate])
    proven = proven & candidate
    if not proven.any():
        return proven
    return candidate & ((depths < PROOF) | (sizes <= ALIKE * sizes[proven].max()))


def is_negligible_as_written(sizes: Floats) -> Mask:
    """Which magnitudes the solvers take for zero, or are plainly what a cancellation left.

    Of sums of 1e12 joules that is 1.2207e-4, which the solvers would take for a demand.
    """
    return (sizes < PLAIN_TOLERANCE) | is_cancelled(sizes)


def _is_typed(sizes: Floats) -> Mask:
    return has_digits(sizes, TYPED_DIGITS)


def _shift_to_usual_units(
    problem: Problem, entries: Entries, exponents: Floats, block: np.ndarray
) -> Floats:
    """For each node, what undoes a unit so far from the usual that it may come from round-off.

    A row or column that holds nothing but round-off fits perfectly, in such a unit. A block with no
    side has no unit of its own at all.
    """
    is_row, continuous = entries.is_row, ~problem.discrete_nodes
    # The usual unit is that of the blocks whose own sides bear their sizes out.
    sides = abs(problem.sides)
    agrees = (abs(np.log2(sides) + exponents) < OUTLIER_BITS) & (sides >= PLAIN_TOLERANCE)
    agrees = agrees.any(axis=0) & continuous
    used = np.isin(block, block[agrees]) if agrees.any() else entries.touched() & continuous
    # The larger of two middle sizes for the rows, and the smaller for the variables.
    usual_row = -upper_median(-exponents[used & is_row], 0)
    usual = np.where(is_row, usual_row, upper_median(exponents[used & ~is_row], usual_row))
    shift = group_mean(block, usual - exponents, block.max(initial=-1) + 1)[block]
    has_side = np.isin(block, block[((sides > 0) & (sides < np.inf)).any(axis=0) & continuous])
    return np.where(continuous & ((abs(shift) > -LIKELY) | (~has_side & ~used)), shift, 0)


def _round_off_sides(problem: Problem, entries: Entries, exponents: Floats, shift: Floats) -> Mask:
    """Round-off can be most of a block's sides, so they are measured against its largest data."""
    sides = abs(problem.sides)
    given = (sides > 0) & (sides < np.inf)
    logs, loose = np.log2(sides) + exponents, is_loose(problem)
    # The side of a row in a small unit is as small as its entries.
    units = np.exp2(group_max(entries.row, entries.log, entries.node_count, empty=0.0))
    units = np.where(units < PLAIN_TOLERANCE, units, 1)
    small = is_negligible_as_written(sides / units)
    if not given.any() or not ((given & small).any() or np.ptp(logs[given]) > -PROOF):
        return np.zeros(sides.shape, bool)  # None can be deep enough for a proof.
    count, block = entries.blocks()
    groups = np.broadcast_to(block, sides.shape)
    real = given & ~problem.discrete_nodes

    def depths_below(data: Mask) -> Floats:
        top = data & (logs > group_max(groups[data], logs[data], count)[groups] - OUTLIER_BITS)
        return logs - group_median(groups[top], logs[top], count, -np.inf)[groups]

    # A loose side may stand for "none", so it only shows up what is negligible as written too.
    by_loose = depths_below(real & ~(loose & is_huge_and_round(sides)))
    by_fit = np.where(small, np.minimum(by_loose, logs), np.inf)
    depths = np.fmin(depths_below(real & ~loose), by_fit)
    fixed = depths < LIKELY
    depths = np.where(fixed | ~small, depths, logs + shift)
    proven = (depths < PROOF) & (fixed | (sides < TINY * units))
    # A row with no variable has nothing to be measured against.
    depths[small & problem.constant_nodes] = -np.inf
    return _with_their_like(sides / units, depths, given, proven)
