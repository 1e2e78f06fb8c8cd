"""How deep below its row or variable a number must lie to be round-off."""

import numpy as np

from scaleplug.arrays import Floats, Indices, Mask, group_mean, upper_median
from scaleplug.fitting.entries import Entries
from scaleplug.fitting.least_squares import OUTLIER_BITS
from scaleplug.precision import PLAIN_TOLERANCE, TINY, TYPED_DIGITS, has_digits
from scaleplug.problem import Problem
from scaleplug.survey.sizes import ROUND_OFF_BITS

# As log2. The first depth proves round-off (7e-15). The second is enough once some is proven
# (1.5e-11), since round-off in a row that is small by nature does not reach the first.
PROVING_DEPTH = -ROUND_OFF_BITS
LIKELY_DEPTH = -36
# Round-off from one kind of sum varies by about this factor.
ALIKE = 4
# Fewer tiny numbers than this may be data in a unit of their own.
FEWEST_SCATTERED = 3


def with_their_like(values: Floats, depths: Floats, is_candidate: Mask, is_proven: Mask) -> Mask:
    """Round-off seldom comes alone: the proven numbers, and those as deep or as small as written.

    A number that looks typed is spared, such as a limit in parts per trillion in a noisy model.
    """
    if not is_proven.any():
        return is_proven
    sizes = abs(values)
    is_likely = is_candidate & (is_proven | (depths < LIKELY_DEPTH))
    is_likely[is_likely] = (sizes[is_likely] < TINY) | ~has_digits(sizes[is_likely], TYPED_DIGITS)
    if not (examples := sizes[is_proven & is_likely]).size:
        return np.zeros_like(is_proven)
    return is_likely & ((depths < PROVING_DEPTH) | (sizes <= ALIKE * examples.max()))


def shift_to_usual_units(
    problem: Problem, entries: Entries, exponents: Floats, block: Indices
) -> Floats:
    """For each row and variable, the exponent that undoes a unit that round-off may have caused.

    A block that holds nothing but round-off fits perfectly, in a unit far from the usual one. A
    block with no bound has no unit of its own at all. Any other gets 0.
    """
    is_row, is_continuous, bounds = entries.is_row, ~problem.is_discrete_at, abs(problem.bounds)
    # The usual unit is that of the blocks whose own bounds agree with their fitted sizes.
    agrees = (abs(np.log2(bounds) + exponents) < OUTLIER_BITS) & (bounds >= PLAIN_TOLERANCE)
    is_confirmed = agrees.any(axis=0) & is_continuous
    if is_confirmed.any():
        is_usual = np.isin(block, block[is_confirmed])
    else:
        is_usual = entries.touched() & is_continuous
    # Of two middle sizes, the larger is taken for the rows and the smaller for the variables.
    of_rows = -upper_median(-exponents[is_usual & is_row], 0)
    of_variables = upper_median(exponents[is_usual & ~is_row], of_rows)
    usual = np.where(is_row, of_rows, of_variables)
    shift = group_mean(block, usual - exponents, block.max(initial=-1) + 1)[block]

    has_bound = ((bounds > 0) & (bounds < np.inf)).any(axis=0) & is_continuous
    has_no_unit = ~np.isin(block, block[has_bound]) & ~is_usual
    is_far = abs(shift) > -LIKELY_DEPTH
    return np.where(is_continuous & (is_far | has_no_unit), shift, 0)
