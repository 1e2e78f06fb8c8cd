"""The least ratio of the largest entry to the smallest."""

import numpy as np

from scaleplug.arrays import Floats, Mask, group_max
from scaleplug.fitting.entries import Entries
from scaleplug.scaling.passes import column_pass, midrange, row_pass

# Sweeps times entries. Small matrices converge well within it; large ones stop close to the end.
WORK = 3e7
SWEEPS = (30, 3000)
SETTLED_BITS = 1e-3


def centred(entries: Entries, exponents: Floats, held: Mask) -> Floats:
    """Centre rows and columns in turn on their midrange (Diliberto and Straus, 1951).

    No sweep widens the range, and the limit is the least one.
    """
    for _ in range(int(np.clip(WORK / max(entries.log.size, 1), *SWEEPS))):
        previous = exponents
        exponents = row_pass(entries, exponents, held, midrange)
        exponents = column_pass(entries, exponents, held, midrange)
        if abs(exponents - previous).max(initial=0) < SETTLED_BITS:
            break
    return exponents


def maximin(entries: Entries, exponents: Floats, held: Mask) -> Floats:
    """Whole exponents for the least range, with each block's largest entry between 1/2 and 1."""
    exponents = centred(entries, exponents, held)
    exponents = np.rint(row_pass(entries, np.rint(exponents), held, midrange))
    count, block = entries.blocks()
    tops = group_max(block[entries.row], entries.scaled(exponents), count, empty=0.0)
    return exponents - np.where(entries.is_row & ~held, np.ceil(tops[block]), 0)
