"""What doubles can hold, and what a number's digits tell of where it came from."""

import numpy as np

from scaleplug.arrays import Floats, Mask

# As a share of the sum of its terms: what rounding to doubles can leave of a sum (3.6e-15).
ROUNDING = 2.0**-48
# As written, this is round-off beside 1, however few digits it is given with (7e-15).
TINY = 2 * ROUNDING
# As written: what is left of a difference of two numbers up to some thousands is below this.
FAINT = 2.0**-40
# Two ways to compute one number differ by up to this share. Whole numbers are exact.
LAST_BITS = 2.0**-51
# As written, the plain solvers let a miss below this pass, and take such a bound for zero.
PLAIN_TOLERANCE = 1e-6
# A number of so few digits was typed, and did not come out of a cancellation or a rounding.
TYPED_DIGITS = 5
# The difference of two doubles that should be equal has a few bits. This leaves room for a count.
CANCELLED_BITS = 16


def has_digits(sizes: Floats, digits: int) -> Mask:
    """Which of these positive numbers need no more significant decimal digits."""
    shifted = sizes / 10.0 ** (np.floor(np.log10(sizes)) + 1 - digits)
    return abs(shifted - np.rint(shifted)) < 1e-14 * 10**digits


def is_cancelled(sizes: Floats) -> Mask:
    """Which are fractions with few binary digits, and too many decimal ones to have been typed."""
    found = (sizes > 0) & (sizes < 1)
    few_bits = np.ldexp(np.frexp(sizes[found])[0], CANCELLED_BITS) % 1 == 0
    found[found] = few_bits & ~has_digits(sizes[found], TYPED_DIGITS)
    return found
