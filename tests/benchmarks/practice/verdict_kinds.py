"""Models on which a check can pass a wrong answer: far origins, switches, counts, rounded data."""

import itertools

import numpy as np
from numpy.random import Generator
from writer import INF, Writer, family


@family
def float32_markov(rng: Generator, w: Writer) -> None:
    """A maintenance policy for the long run, from transition chances in float32."""
    states, actions = 12, 3
    moves = rng.dirichlet(np.full(states, 0.7), (states, actions))
    moves = w.pick(moves, moves.astype(np.float32).astype(float))
    share = w.var((states, actions))
    w.equal(share.sum(1), share.ravel() @ moves.reshape(-1, states))
    w.equal(share.sum(), 1)
    w.minimize((rng.uniform(0, 10, share.shape) * share).sum())


@family
def csv_shares(rng: Generator, w: Writer) -> None:
    """A balanced transport of market shares, which a CSV file keeps to eight decimals."""
    supply, demand = rng.dirichlet(np.full(6, 3)), rng.dirichlet(np.full(9, 3))
    moved = w.var((6, 9))
    w.equal(moved.sum(1), w.pick(supply, supply.round(8)))
    w.equal(moved.sum(0), w.pick(demand, demand.round(8)))
    w.minimize((rng.uniform(1, 10, moved.shape) * moved).sum())


@family
def operating_theatre(rng: Generator, w: Writer) -> None:
    """A hospital orders cases in Unix seconds, for the least weighted wait since admission."""
    minute, now, cases = w.unit(60), w.pick(0.0, 1.76e9), 5
    length, ready = (
        rng.integers(4, 25, cases) * 5 * minute,
        now + rng.integers(0, 30, cases) * 5 * minute,
    )
    start = w.var(cases, minute, lower=ready, origin=now)
    big = w.pick(length.sum() + 150 * minute, rng.choice([1e9, 1e10, 2 * 1.76e9]))
    for one, other in itertools.combinations(range(cases), 2):
        first = w.binary(1)[0]
        w.at_most(start[one] + length[one], start[other] + big * (1 - first), minute)
        w.at_most(start[other] + length[other], start[one] + big * first, minute)
    wait = w.var(cases, minute)
    w.at_least(wait, start - ready, minute)
    w.minimize(rng.integers(1, 6, cases) @ wait, minute)


@family
def paint_booths(rng: Generator, w: Writer) -> None:
    """A paint shop in minutes. 'Same booth' is a continuous product of two binaries, under an M."""
    jobs, booths = 5, 2
    length, due = rng.integers(2, 12, jobs), rng.integers(4, 14, jobs)
    start, late, booth = w.var(jobs), w.var(jobs), w.binary((jobs, booths))
    w.equal(booth.sum(1), 1)
    w.at_most(start + length, due + late)
    big = w.big(length.sum() + 1.0)
    for one, other in itertools.combinations(range(jobs), 2):
        same, first = w.var(1, upper=1.0)[0], w.binary(1)[0]
        w.at_least(same, booth[one] + booth[other] - 1)
        w.at_most(start[one] + length[one], start[other] + big * (2 - same - first))
        w.at_most(start[other] + length[other], start[one] + big * (1 - same + first))
    w.minimize(rng.integers(1, 6, jobs) @ late + 0.1 * start.sum())


@family
def latest_starts(rng: Generator, w: Writer) -> None:
    """Jobs end as late as they may, in Unix milliseconds. No bound shows the origin."""
    minute, now, jobs = w.unit(60_000), w.pick(0.0, 1.76e12), 5
    length = rng.integers(4, 25, jobs) * 5 * minute
    due = now + (600 + rng.integers(0, 30, jobs) * 5) * minute
    start, end = w.var(jobs, minute, origin=now), w.var(jobs, minute, origin=now)
    w.equal(end, start + length, minute)
    big = w.pick(800.0, rng.choice([1e12, 2 * 1.76e12, 1e13]))
    for one, other in itertools.combinations(range(jobs), 2):
        first = w.binary(1)[0]
        w.at_most(end[one], start[other] + big * (1 - first), minute)
        w.at_most(end[other], start[one] + big * first, minute)
    early = w.var(jobs, minute)
    w.equal(early, due - end, minute)
    w.minimize(rng.integers(1, 6, jobs) @ early, minute)


@family
def masts_on_a_map(rng: Generator, w: Writer) -> None:
    """Two masts serve farms at the least distance along the grid, in UTM metres."""
    km, corner, farms = w.unit(1e3), w.pick(np.zeros(2), np.array([512_000.0, 5_412_000.0])), 7
    places = corner + rng.integers(0, 3000, (farms, 2)) / 1000 * km
    mast = w.var((2, 2), km, lower=-INF, origin=corner)
    way, second, big = w.var((farms, 2), km), w.binary(farms), w.big(7 * km)
    for farm, sign in itertools.product(range(farms), (1, -1)):
        w.at_most(sign * (mast[0] - places[farm]), way[farm] + big * second[farm], km)
        w.at_most(sign * (mast[1] - places[farm]), way[farm] + big * (1 - second[farm]), km)
    w.minimize(rng.integers(1, 9, farms) @ way.sum(1), km)


@family
def radio_channels(rng: Generator, w: Writer) -> None:
    """Transmitters near 2.4 GHz keep some kilohertz apart, in as narrow a band as they can."""
    khz, band, count = w.unit(1e3), w.pick(0.0, 2.4e9), 5
    tone, top = (
        w.var(count, khz, lower=-INF, origin=band),
        w.var(1, khz, lower=-INF, origin=band)[0],
    )
    w.at_least(tone, band + rng.integers(0, 40, count) * khz, khz)
    w.at_most(tone, top, khz)
    big = w.pick(400.0, rng.choice([3e9, 1e10]))
    for one, other in itertools.combinations(range(count), 2):
        apart, lower = rng.integers(5, 60) * khz, w.binary(1)[0]
        w.at_most(tone[one] + apart, tone[other] + big * (1 - lower), khz)
        w.at_most(tone[other] + apart, tone[one] + big * lower, khz)
    width = w.var(1, khz)[0]
    w.at_least(width, top - band, khz)
    w.minimize(width, khz)


@family
def joint_permits(rng: Generator, w: Writer) -> None:
    """A route opens with two permits, and pays a toll without: a switch that is used both ways."""
    tonne, permits, routes = w.unit(rng.choice([1, 1e3])), 5, 7
    held, demand = w.binary(permits), rng.integers(5, 40, routes) * tonne
    shipped, tolled, is_open = w.var(routes, tonne), w.var(routes, tonne), w.var(routes, upper=1.0)
    big = w.big(40 * tonne)
    for route in range(routes):
        needed = held[rng.choice(permits, 2, replace=False)]
        w.at_most(is_open[route], needed)
        w.at_least(is_open[route], needed.sum() - 1)
    w.at_most(shipped, big * is_open, tonne)
    w.at_most(tolled, big * (1 - is_open), tonne)
    w.equal(shipped + tolled, demand, tonne)
    freight = rng.uniform(1, 4, routes) @ shipped + rng.uniform(2, 9, routes) @ tolled
    w.minimize(freight * (1 / tonne) + rng.uniform(20, 120, permits) @ held)


@family
def shares_of_a_switch(rng: Generator, w: Writer) -> None:
    """A big-M multiplies a percentage that binaries set to 0 or 100, so its data are not whole."""
    jobs, percent = 4, w.unit(100)
    length, start, booth = rng.integers(2, 12, jobs), w.var(jobs), w.binary((jobs, 2))
    w.equal(booth.sum(1), 1)
    big = min(w.big(length.sum() + 1.0), 1e10)
    for one, other in itertools.combinations(range(jobs), 2):
        same, first = w.var(1, percent, upper=percent)[0], w.binary(1)[0]
        w.at_least(same, percent * (booth[one] + booth[other] - 1), percent)
        apart = big - big / percent * same
        w.at_most(start[one] + length[one], start[other] + apart + big * (1 - first))
        w.at_most(start[other] + length[other], start[one] + apart + big * first)
    w.minimize(rng.integers(1, 6, jobs) @ start)
