"""A Curtis-Reid fit that outliers cannot steer.

Right-hand sides and bounds take part as weak anchors. They set the level of each block, and keep
the factors of a long chain from drifting. Whatever lies far from the fit loses its say.
"""

from dataclasses import dataclass, replace

import numpy as np

from scaleplug.arrays import Floats, Mask, group_min
from scaleplug.scaling.entries import Anchors, Entries
from scaleplug.scaling.least_squares import fit

ANCHOR_WEIGHT = 0.1
# Not zero: an outlier still places a node that nothing else reaches.
NO_SAY = 1e-6
OUTLIER_BITS = 16
# Below the median entry by this many bits (7e-15), an entry may be round-off.
ROUND_OFF_BITS = 47
# From here (1.7e7) up, a value as written is ever more likely to stand for "none".
STAND_IN_BITS = 24
MOST_FITS = 5


@dataclass(frozen=True)
class Fit:
    exponents: Floats
    round_off: Mask


def robust_fit(entries: Entries, anchors: Anchors, trusted: Mask, held: Mask) -> Fit:
    """Fit the entries to 1 and the anchors to 1. Untrusted anchors must earn their say.

    The sizes as written only give the first guess at the outliers; the fit has the last word.
    """
    ordinary = _median(entries.log)
    tiny = entries.log < ordinary - ROUND_OFF_BITS
    weights = np.where(tiny, NO_SAY, 1.0)
    anchor_weights = _first_say(anchors, trusted)
    exponents = fit(entries, weights, anchors, anchor_weights, np.zeros(held.size), held)

    condemned = _round_off_as_written(entries, tiny, exponents, anchors)
    # As if of ordinary size, so that a row with nothing else in it is not blown up.
    say = replace(entries, log=np.where(condemned, ordinary, entries.log))

    ceiling = _first_ceiling(entries, anchors, trusted, exponents)
    for round_number in range(MOST_FITS):
        sizes = anchors.scaled(exponents)
        new_weights = np.where(condemned | (say.scaled(exponents) < -OUTLIER_BITS), NO_SAY, 1.0)
        outlying = (
            (abs(sizes) > OUTLIER_BITS) if round_number else ~(sizes <= ceiling) | (sizes < -40)
        )
        new_anchor_weights = ANCHOR_WEIGHT * np.where(outlying, NO_SAY, 1.0)
        settled = (new_weights == weights).all() and (new_anchor_weights == anchor_weights).all()
        if settled and (round_number or not condemned.any()):
            break
        weights, anchor_weights = new_weights, new_anchor_weights
        exponents = fit(say, weights, anchors, anchor_weights, exponents, held)

    logs = entries.scaled(exponents)
    return Fit(exponents, (logs < -ROUND_OFF_BITS) | (condemned & (logs < -OUTLIER_BITS)))


def _median(logs: Floats) -> float:
    """The upper median, so that one true entry outweighs one of round-off."""
    return float(np.partition(logs, logs.size // 2)[logs.size // 2]) if logs.size else 0.0


def _first_say(anchors: Anchors, trusted: Mask) -> Floats:
    say = np.exp2(-np.maximum(anchors.log - STAND_IN_BITS, 0)) * np.where(trusted, 1, 1e-3)
    say[anchors.log < min(_median(anchors.log), 0) - ROUND_OFF_BITS] = 0
    return ANCHOR_WEIGHT * np.maximum(say, NO_SAY)


def _first_ceiling(entries: Entries, anchors: Anchors, trusted: Mask, exponents: Floats) -> Floats:
    """Stand-ins can be the majority of a block, so without trusted anchors its smallest lead."""
    count, block = entries.blocks()
    groups, sizes = block[anchors.node], anchors.scaled(exponents)
    smallest = group_min(groups, np.where(sizes < -40, np.inf, sizes), count)
    smallest[groups[trusted]] = np.inf
    return np.minimum(smallest + 1.5 * OUTLIER_BITS, OUTLIER_BITS)[groups]


def _round_off_as_written(
    entries: Entries, tiny: Mask, exponents: Floats, anchors: Anchors
) -> Mask:
    """The tiny entries, if they are round-off as a class and not a matter of units.

    A tiny entry that is all there is to its row can always be scaled to 1, so the fit alone cannot
    tell. It is taken for round-off if most of its like are shown to be, or if it says no more than
    `1e-17 x <= 0` in a model whose other entries are far from that size.
    """
    if not tiny.any():
        return tiny
    shown = entries.scaled(exponents) < -2 * OUTLIER_BITS
    alone = np.bincount(entries.row, minlength=entries.node_count) == 1
    alone[anchors.node] = False
    if entries.log[~tiny].min() > entries.log[tiny].max() + OUTLIER_BITS:
        shown |= alone[entries.row]
    return tiny & (shown[tiny].mean() >= 0.5)
