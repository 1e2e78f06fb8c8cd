"""Telling round-off, such as the 5e-17 left of `0.1 + 0.2 - 0.3`, from a choice of units.

Many a tiny entry could be scaled to 1, so no fit can condemn it by itself. But round-off comes as
a class, far below the rest of a matrix of ordinary size, and some of the class give it away.
"""

import numpy as np

from scaleplug.arrays import Mask
from scaleplug.problem import Problem
from scaleplug.scaling.entries import Anchors, Entries, node_sides
from scaleplug.scaling.least_squares import fit
from scaleplug.scaling.robust_fit import OUTLIER_BITS, ROUND_OFF_BITS, checked_by_others, first_say

# As log2: the size of most entries in such a matrix, and the empty band above its round-off.
ORDINARY = 20
GAP = 10
EPSILON = -53


def evident_round_off(problem: Problem) -> Mask:
    """Which stored entries of the matrix belong to such a class."""
    entries = Entries.of(problem, quadratic=False)
    dust, none = entries.log < -ROUND_OFF_BITS, np.zeros(entries.log.size, bool)
    if not 0 < dust.sum() <= dust.size / 2:
        return none
    rest = entries.where(~dust)
    if rest.log.min() < entries.log[dust].max() + GAP or (abs(rest.log) > ORDINARY).mean() > 0.05:
        return none

    anchors, never = Anchors.of(*node_sides(problem)), np.zeros(entries.node_count, bool)
    say = first_say(anchors, anchors.node < entries.row_count)
    exponents = fit(rest, np.ones(rest.log.size), anchors, say, np.zeros(never.size), never)
    sized = np.bincount(anchors.node, minlength=never.size) > 0
    judged, logs = checked_by_others(entries, dust, sized)[1], entries.scaled(exponents)
    shown = judged & (logs < -2 * OUTLIER_BITS)
    if shown.sum() > (judged & ~shown).sum():
        like = entries.log <= max(entries.log[shown].max() + 2, EPSILON)
        return like & ~(judged & (logs > -OUTLIER_BITS))
    # Nobody writes `3e-17 x = 0` on purpose.
    alone = (np.bincount(entries.row, minlength=never.size) == 1) & ~sized
    return (entries.log < EPSILON) & alone[entries.row] & (dust.mean() < 0.05)
