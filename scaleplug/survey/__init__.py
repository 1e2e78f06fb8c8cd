"""What a problem's numbers mean. These are guesses: they steer the solve, and not the check."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scaleplug.arrays import Floats, Mask, tolerating_extremes
from scaleplug.checking.big_m import BIG, m_ratios
from scaleplug.problem import Problem
from scaleplug.survey.big_ms import lost_shares
from scaleplug.survey.integers import MANY_VALUES, with_integer_sizes
from scaleplug.survey.objective import typical_term
from scaleplug.survey.round_off import (
    Reading,
    RoundOff,
    crossed_by_round_off,
    find_round_off,
    round_off_costs,
    scattered_noise,
    with_tiny_rows,
)
from scaleplug.survey.sizes import fitted_sizes
from scaleplug.survey.stand_ins import find_stand_ins
from scaleplug.survey.well_scaled import common_sizes, is_well_scaled


@dataclass(frozen=True)
class Survey:
    written: Problem
    reading: Reading
    round_off: RoundOff
    # The problem without its round-off. All that follows is about this one.
    problem: Problem
    is_well_scaled: bool
    # The natural size of each row's activity, then of each variable, in the problem's own units.
    sizes: Floats

    @cached_property
    def stand_ins(self) -> Mask:
        """Which of `problem.sides` stand for "none"."""
        if self.is_well_scaled:
            return np.zeros((2, self.sizes.size), bool)
        return find_stand_ins(self.problem, self.sizes)

    @cached_property
    def m_ratios(self) -> Floats:
        """For each stored entry of an integer, its size over that of the rest of its row; or 0."""
        return m_ratios(self.problem, self.variable_sizes)

    @cached_property
    def objective_size(self) -> float:
        """What a variable of natural size typically adds to the objective."""
        return typical_term(self.problem, self.variable_sizes)

    @property
    def row_sizes(self) -> Floats:
        return self.sizes[: self.problem.shape[0]]

    @property
    def variable_sizes(self) -> Floats:
        return self.sizes[self.problem.shape[0] :]

    def unused_stand_ins(self, values: Floats) -> Mask:
        """Those that this point does not come half way to."""
        return self.stand_ins & (abs(self.problem.levels(values)) < abs(self.problem.sides) / 2)

    @property
    def big_ms(self) -> Mask:
        """Among the stored entries."""
        return self.m_ratios > BIG

    @cached_property
    def lost_shares(self) -> Floats:
        """For each row, the share of it that was rounded away when Ms were added to its side."""
        return lost_shares(self.problem, self.big_ms, self.row_sizes)

    @property
    def amounts(self) -> Mask:
        """The integers that are neither switches nor counts, such as whole cents."""
        return self.problem.integer & (self.variable_sizes > MANY_VALUES)


@tolerating_extremes
def take_survey(written: Problem, reading: Reading = "auto") -> Survey:
    """`reading` is the user's `round_off`. With "keep", nothing is taken for zero."""
    problem, round_off, cleans = written, RoundOff.none(written), reading != "keep"
    if cleans and (crossed := crossed_by_round_off(written)).any():
        round_off = replace(round_off, crossed=crossed)
        problem = round_off.removed_from(written)
    well_scaled, sizes = _natural_sizes(problem)
    if cleans and not well_scaled:
        found = with_tiny_rows(problem, _round_off_in(problem, sizes), reading)
        round_off = replace(found, crossed=round_off.crossed)
        if round_off.entries.any() or round_off.sides.any():
            problem = round_off.removed_from(written)
            well_scaled, sizes = _natural_sizes(problem)
    if not well_scaled:
        sizes = with_integer_sizes(problem, sizes)
    if cleans and (costs := round_off_costs(problem, sizes[problem.shape[0] :])).any():
        round_off = replace(round_off, costs=costs)
        cleaned = take_survey(round_off.removed_from(written), "keep")
        return replace(cleaned, written=written, reading=reading, round_off=round_off)
    return Survey(written, reading, round_off, problem, well_scaled, sizes)


def _round_off_in(problem: Problem, sizes: Floats) -> RoundOff:
    """Round-off that joins two blocks distorts their sizes, so a new fit leaves its like out."""
    found = find_round_off(problem, sizes)
    noise = scattered_noise(problem)
    doubtful = found.entries | noise
    if (doubtful == found.entries).all():
        return found
    again = find_round_off(problem, fitted_sizes(problem.without_entries(doubtful)), noise)
    return replace(again, entries=again.entries | found.entries)


def _natural_sizes(problem: Problem) -> tuple[bool, Floats]:
    """First, whether the problem is so well scaled that it needs no fit."""
    well_scaled = is_well_scaled(problem)
    return well_scaled, common_sizes(problem) if well_scaled else fitted_sizes(problem)
