"""A Curtis-Reid fit that outliers cannot steer.

Right-hand sides and bounds take part as weak anchors. They set the level of each block, and keep
the factors of a long chain from drifting. Whatever lies far from the fit loses its say.
"""

from dataclasses import dataclass

import numpy as np

from scaleplug.arrays import Floats, Mask, group_max, group_min, is_round
from scaleplug.scaling.entries import Anchors, Entries
from scaleplug.scaling.least_squares import fit

ANCHOR_WEIGHT = 0.1
# Not zero: an outlier still places a node that nothing else reaches.
NO_SAY = 1e-6
OUTLIER_BITS = 16
# This many bits (7e-15) below its like, a number may be round-off.
ROUND_OFF_BITS = 47
# From here (1.7e7) up, a round value is ever more likely to stand for "none".
STAND_IN_BITS = 24
LEADER_BITS = 10
MOST_FITS = 5


@dataclass(frozen=True)
class Fit:
    exponents: Floats
    round_off: Mask


def robust_fit(entries: Entries, anchors: Anchors, trusted: Mask, held: Mask) -> Fit:
    """Fit the entries to 1 and the anchors to 1. Untrusted anchors must earn their say.

    The sizes as written only give the first guess at the outliers; the fit has the last word.
    """
    tiny = is_tiny(entries)
    grounded = held.copy()
    grounded[anchors.node[trusted]] = True
    in_cycle, overruled = checked_by_others(entries, tiny | _fading(entries), grounded)
    say = np.where(overruled, NO_SAY, 1.0), first_say(anchors, trusted)
    exponents = fit(entries, say[0], anchors, say[1], np.zeros(held.size), held)

    ceiling: Floats | float = _first_ceiling(entries, anchors, trusted, exponents)
    floor = -2.5 * OUTLIER_BITS
    for _ in range(MOST_FITS):
        small, sizes = entries.scaled(exponents) < -OUTLIER_BITS, anchors.scaled(exponents)
        in_cycle, overruled = checked_by_others(entries, small, grounded)
        outlying = (sizes > ceiling) | (sizes < floor)
        new = np.where(overruled, NO_SAY, 1.0), ANCHOR_WEIGHT * np.where(outlying, NO_SAY, 1.0)
        if all(map(np.array_equal, say, new)):
            break
        say, floor, ceiling = new, -OUTLIER_BITS, OUTLIER_BITS
        exponents = fit(entries, say[0], anchors, say[1], exponents, held)

    logs = entries.scaled(exponents)
    return Fit(exponents, in_cycle & (logs < np.where(tiny, -2.5 * OUTLIER_BITS, -ROUND_OFF_BITS)))


def is_tiny(entries: Entries) -> Mask:
    """As written, at the level of round-off."""
    ordinary = 0.0 if _fading(entries).any() else _median(entries.log)
    return entries.log < ordinary - ROUND_OFF_BITS


def _fading(entries: Entries) -> Mask:
    """The small entries, if rows and columns are led by ones near 1: weights that fade away.

    They can be the majority, and would drag the first fit too far for later ones to recover.
    """
    small = entries.log < -OUTLIER_BITS
    if not small.any():
        return small
    tops = (
        group_max(nodes, entries.log, entries.node_count) for nodes in (entries.row, entries.column)
    )
    leaders = np.maximum(*tops)
    return small & ((abs(leaders[leaders > -np.inf]) < LEADER_BITS).mean() > 0.9)


def _median(logs: Floats) -> float:
    """The upper median, so that one true entry outweighs one of round-off."""
    return float(np.partition(logs, logs.size // 2)[logs.size // 2]) if logs.size else 0.0


def checked_by_others(entries: Entries, small: Mask, grounded: Mask) -> tuple[Mask, Mask]:
    """Of the small entries: those whose ends other entries join; those, or known sizes do.

    Any other can be scaled to 1 at no cost, so that its size is a mere matter of units.
    """
    if not small.any():
        return small, small
    count, block = entries.where(~small).blocks()
    placed = np.bincount(block[grounded], minlength=count) > 0
    first, second = block[entries.row], block[entries.column]
    in_cycle = small & (first == second)
    return in_cycle, in_cycle | (small & placed[first] & placed[second])


def first_say(anchors: Anchors, trusted: Mask) -> Floats:
    """Weights from the sizes as written: little for what looks like a stand-in or round-off."""
    huge = np.maximum(anchors.log - STAND_IN_BITS, 0) * is_round(np.exp2(anchors.log))
    say = np.exp2(-huge) * np.where(trusted, 1, 1e-3)
    say[anchors.log < min(_median(anchors.log), 0) - ROUND_OFF_BITS] = 0
    return ANCHOR_WEIGHT * np.maximum(say, NO_SAY)


def _first_ceiling(entries: Entries, anchors: Anchors, trusted: Mask, exponents: Floats) -> Floats:
    """Stand-ins can be the majority of a block, so without trusted anchors its smallest lead."""
    count, block = entries.blocks()
    groups, sizes = block[anchors.node], anchors.scaled(exponents)
    smallest = group_min(groups, np.where(sizes < -ROUND_OFF_BITS, np.inf, sizes), count)
    smallest[groups[trusted]] = np.inf
    return np.minimum(smallest + 1.5 * OUTLIER_BITS, OUTLIER_BITS)[groups]
