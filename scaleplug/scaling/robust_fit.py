"""A Curtis-Reid fit that outliers cannot steer.

Right-hand sides and bounds take part as weak anchors. They set the level of each block, and keep
the factors of a long chain from drifting. Whatever lies far from the fit loses its say.
"""

from dataclasses import dataclass, replace

import numpy as np

from scaleplug.arrays import Floats, Mask, group_min, is_round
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
MOST_FITS = 5


@dataclass(frozen=True)
class Fit:
    exponents: Floats
    round_off: Mask


def robust_fit(entries: Entries, anchors: Anchors, trusted: Mask, held: Mask, priced: Mask) -> Fit:
    """Fit the entries to 1 and the anchors to 1. Untrusted anchors must earn their say.

    The sizes as written only give the first guess at the outliers; the fit has the last word.
    `priced` marks the nodes that have a cost.
    """
    ordinary = _median(entries.log)
    tiny = entries.log < ordinary - ROUND_OFF_BITS
    grounded = held.copy()
    grounded[anchors.node[trusted]] = True
    in_cycle, overruled = _checked_by_others(entries, tiny, grounded)
    weights, anchor_weights = np.where(overruled, NO_SAY, 1.0), _first_say(anchors, trusted)
    exponents = fit(entries, weights, anchors, anchor_weights, np.zeros(held.size), held)

    stray = _stray_round_off(entries, tiny, in_cycle, exponents, anchors, priced)
    # As if of ordinary size, so that a row with nothing else in it is not blown up.
    say = replace(entries, log=np.where(stray, ordinary, entries.log))
    ceiling: Floats | float = _first_ceiling(entries, anchors, trusted, exponents)
    floor, changed = -2.5 * OUTLIER_BITS, stray.any()
    for _ in range(MOST_FITS):
        small = stray | (say.scaled(exponents) < -OUTLIER_BITS)
        in_cycle, overruled = _checked_by_others(entries, small, grounded)
        sizes = anchors.scaled(exponents)
        new_weights = np.where(stray | overruled, NO_SAY, 1.0)
        new_anchor_weights = ANCHOR_WEIGHT * np.where(
            (sizes > ceiling) | (sizes < floor), NO_SAY, 1
        )
        if not (
            changed
            or (new_weights != weights).any()
            or (new_anchor_weights != anchor_weights).any()
        ):
            break
        weights, anchor_weights = new_weights, new_anchor_weights
        exponents = fit(say, weights, anchors, anchor_weights, exponents, held)
        floor, ceiling, changed = -OUTLIER_BITS, OUTLIER_BITS, False

    logs = entries.scaled(exponents)
    shown = in_cycle & ((logs < -ROUND_OFF_BITS) | (tiny & (logs < -2.5 * OUTLIER_BITS)))
    alike = tiny & overruled & (logs < -2 * OUTLIER_BITS) & _most(shown, tiny)
    return Fit(exponents, shown | alike | stray)


def _median(logs: Floats) -> float:
    """The upper median, so that one true entry outweighs one of round-off."""
    return float(np.partition(logs, logs.size // 2)[logs.size // 2]) if logs.size else 0.0


def _most(some: Mask, among: Mask) -> bool:
    return bool(2 * (some & among).sum() >= max(among.sum(), 1))


def _checked_by_others(entries: Entries, small: Mask, grounded: Mask) -> tuple[Mask, Mask]:
    """Of the small entries: those whose ends other entries join; those, or trusted sizes do.

    Any other can be scaled to 1 at no cost, so that its size is a mere matter of units.
    """
    if not small.any():
        return small, small
    count, block = entries.where(~small).blocks()
    placed = np.bincount(block[grounded], minlength=count) > 0
    first, second = block[entries.row], block[entries.column]
    in_cycle = small & (first == second)
    return in_cycle, in_cycle | (small & placed[first] & placed[second])


def _first_say(anchors: Anchors, trusted: Mask) -> Floats:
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


def _stray_round_off(
    entries: Entries, tiny: Mask, in_cycle: Mask, exponents: Floats, anchors: Anchors, priced: Mask
) -> Mask:
    """Round-off in a row or column that would be blank without it: `3e-17 x = 0`.

    No fit can tell that from a choice of units. It is taken for round-off only in a model whose
    other entries are of ordinary size, if it stands alone or most of its like are shown to be.
    """
    dust = tiny & (entries.log < -ROUND_OFF_BITS)
    if not dust.any():
        return dust
    others = entries.log[~dust]
    if others.min() < entries.log[dust].max() + OUTLIER_BITS or others.max() > 2 * OUTLIER_BITS:
        return np.zeros_like(dust)
    blank = ~entries.where(~dust).touched() & ~priced
    blank[anchors.node[anchors.node < entries.row_count]] = False
    if _most(in_cycle & (entries.scaled(exponents) < -2 * OUTLIER_BITS), dust):
        return dust & (blank[entries.row] | blank[entries.column])
    alone = np.bincount(entries.row, minlength=entries.node_count) == 1
    return dust & (blank & alone)[entries.row] & (dust.mean() < 0.05)
