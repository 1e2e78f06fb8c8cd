"""Families of MIPs with loose big-Ms. writer.py explains their two forms."""

import itertools

import numpy as np
from models import INF
from numpy.random import Generator
from writer import Writer, daylight, family, previous


@family
def lot_sizing(rng: Generator, w: Writer) -> None:
    """Items share a machine. Kilograms, seconds and cents; a big-M links output to set-ups."""
    tonne, hour, euro = w.unit(rng.choice([1, 1e3])), w.unit(3600), w.unit(100)
    shape = 3, 8
    demand = rng.integers(10, 90, shape) * (rng.random(shape) < 0.8) * tonne
    made, stock, set_up = w.var(shape, tonne), w.var(shape, tonne), w.binary(shape)
    overtime = w.var(shape[1], hour)
    w.equal(previous(stock) + made - stock, demand, tonne)
    for item in range(shape[0]):
        w.at_most(made[item], w.big(demand[item].sum()) * set_up[item], tonne)
    pace = rng.uniform(0.1, 0.3, shape[0]) * hour / tonne
    w.at_most(pace @ made + 2 * hour * set_up.sum(0), 90 * hour + overtime, hour)
    cost = (rng.integers(100, 500, 3) @ set_up + rng.uniform(1, 3, 3) / tonne @ stock).sum() * euro
    w.minimize(cost + w.penalty(1e4 * euro / hour) * overtime.sum(), euro)


@family
def fixed_charge(rng: Generator, w: Writer) -> None:
    """Pipes to build. Half carry flow for free, so nothing but M bounds the flow round a cycle."""
    tonne, nodes = w.unit(rng.choice([1, 1e3])), 9
    ring = {(i, (i + 1) % nodes) for i in range(nodes)}
    edges = ring | {tuple(rng.choice(nodes, 2, replace=False).tolist()) for _ in range(8)}
    arcs = sorted(edges | {(j, i) for i, j in edges})
    incidence = np.array([[(j == k) - (i == k) for i, j in arcs] for k in range(nodes)])
    demand = rng.integers(1, 30, nodes) * tonne
    demand[0] = -demand[1:].sum()
    flow, built = w.var(len(arcs), tonne), w.binary(len(arcs))
    w.equal(incidence @ flow, demand, tonne)
    w.at_most(flow, w.big(-demand[0]) * built, tonne)
    toll = rng.uniform(0.5, 3, len(arcs)) * (rng.random(len(arcs)) < rng.choice([0, 0.5]))
    w.minimize(rng.integers(20, 200, len(arcs)) @ built + toll / tonne @ flow)


@family
def facility_location(rng: Generator, w: Writer) -> None:
    """One M for each depot, a penalty for unmet demand, and a tie-break on the depot's number."""
    tonne, thousand = w.unit(rng.choice([1, 1e3])), w.unit(rng.choice([1, 1e3, 1e5]))
    depots, towns = rng.random((7, 1, 2)), rng.random((1, 15, 2))
    demand = rng.lognormal(2, 1.5, 15).round(2) * tonne
    shipped, unmet, opened = w.var((7, 15), tonne), w.var(15, tonne), w.binary(7)
    w.at_most(demand, shipped.sum(0) + unmet, tonne)
    w.at_most(shipped.sum(1), w.big(demand.sum()) * opened, tonne)
    freight = 5 * np.linalg.norm(depots - towns, axis=2) / tonne
    cost = (freight * shipped).sum() + (rng.uniform(40, 120, 7) + 1e-6 * np.arange(7)) @ opened
    w.minimize(cost * thousand + w.penalty(1e4 * thousand / tonne) * unmet.sum(), thousand)


def _job_shop(rng: Generator, w: Writer, hour: float, now: float) -> None:
    jobs, machines = 5, 3
    length = rng.integers(1, 24, (jobs, machines)) / 4 * hour
    release = now + rng.integers(0, 12, jobs) / 4 * hour
    start = w.var((jobs, machines), hour, lower=release[:, None], origin=now)
    span, big = w.var(1, hour)[0], w.big(length.sum() + 3 * hour)
    end = start + length
    for job in range(jobs):
        route = rng.permutation(machines)
        w.at_most(end[job, route[:-1]], start[job, route[1:]], hour)
        w.at_most(end[job, route[-1]], now + span, hour)
    for one, other in itertools.combinations(range(jobs), 2):
        first = w.binary(machines)
        w.at_most(end[one], start[other] + big * (1 - first), hour)
        w.at_most(end[other], start[one] + big * first, hour)
    w.minimize(span, hour)


@family
def job_shop(rng: Generator, w: Writer) -> None:
    """Least makespan, in seconds, with a loose big-M in each disjunction."""
    _job_shop(rng, w, w.unit(3600), 0.0)


@family
def job_shop_epoch(rng: Generator, w: Writer) -> None:
    """The same with start times as Unix timestamps, in seconds or milliseconds."""
    second = float(rng.choice([1, 1000]))
    _job_shop(rng, w, w.unit(3600 * second), w.pick(0.0, 1_750_000_000 * second))


@family
def unit_commitment(rng: Generator, w: Writer) -> None:
    """Watts and euros. A loose big-M lifts the ramp limit at a start; lost load has a penalty."""
    mw, shape = w.unit(1e6), (5, 8)
    most = rng.integers(50, 400, (5, 1)) * mw
    load = most.sum() * (0.5 + 0.25 * np.sin(np.arange(8) * np.pi / 4) + rng.uniform(0, 0.05, 8))
    power, lost = w.var(shape, mw), w.var(8, mw)
    on, started = w.binary(shape), w.binary(shape)
    w.equal(power.sum(0) + lost, load, mw)
    w.at_most(power, most * on, mw)
    w.at_most(0.35 * most * on, power, mw)
    w.at_most(on - previous(on), started)
    w.at_most(started[:, :-1], on[:, 1:])
    w.at_most(power - previous(power), 0.3 * most + w.big(most.max()) * started, mw)
    cost = rng.uniform(20, 90, 5) / mw @ power + rng.uniform(200, 900, 5) @ on
    cost += rng.uniform(500, 5000, 5) @ started
    w.minimize(cost.sum() + w.penalty(1e6 / mw) * lost.sum())


@family
def paid_penalty(rng: Generator, w: Writer) -> None:
    """One town cannot be served, so a huge penalty is paid. The rest must still be planned well."""
    w.exact, demand = True, rng.integers(1, 30, 10)
    freight = 5 * np.linalg.norm(rng.random((6, 1, 2)) - rng.random((1, 10, 2)), axis=2)
    shipped = w.var((6, 10), upper=np.where(np.arange(10) == 0, 0, INF))
    unmet, opened = w.var(10), w.binary(6)
    w.at_most(demand, shipped.sum(0) + unmet)
    w.at_most(shipped.sum(1), w.big(float(demand.sum())) * opened)
    cost = (freight * shipped).sum() + rng.uniform(20, 60, 6) @ opened
    w.minimize(cost + w.penalty(1e3) * unmet.sum(), parts=(cost, unmet.sum()))


@family
def relu_network(rng: Generator, w: Writer) -> None:
    """The largest output of a small network over a box, with one loose big-M for every neuron."""
    signal, reach = w.var(4, lower=-1.0, upper=1.0), np.ones(4)
    for width in 7, 7:
        weights = rng.normal(0, 0.7, (width, signal.size))
        weights *= np.where(rng.random(weights.shape) < 0.1, 1e-12, 1)  # what weight decay leaves
        bias = rng.normal(0, 0.3, width)
        reach = abs(weights) @ reach + abs(bias)
        big = np.array([w.big(most) for most in reach])
        before, after, active = w.var(width, lower=-INF), w.var(width), w.binary(width)
        w.equal(before, w.noisy(weights) @ signal + bias)
        w.at_most(before, after)
        w.at_most(after, before + big * (1 - active))
        w.at_most(after, big * active)
        signal = after
    w.maximize(rng.normal(0.3, 1, signal.size) @ signal)


@family
def best_subset(rng: Generator, w: Writer) -> None:
    """L1 regression on three of ten features, each in its own units, with one loose big-M."""
    scale = np.array([w.unit(10.0**k) for k in rng.integers(-2, 5, 10)])
    features = rng.normal(size=(25, 10))
    target = features @ (rng.normal(0, 2, 10) * (rng.random(10) < 0.6)) + rng.normal(0, 0.5, 25)
    slope, used, error = w.var(10, 1 / scale, lower=-INF), w.binary(10), w.var(25)
    for sign in 1, -1:
        w.at_most(sign * ((features * scale) @ slope - target), error)
        w.at_most(sign * slope, w.big(30 / scale.min()) * used, 1 / scale)
    w.at_most(used.sum(), 3)
    w.minimize(error.sum())


@family
def vehicle_route(rng: Generator, w: Writer) -> None:
    """One tour with time windows, in seconds since 1970. An M orders the arrivals."""
    stops, hour, km = 7, w.unit(3600), w.unit(1e3)
    now, places = w.pick(0.0, 1.8e9), rng.random((stops, 2)) * 40
    distance = np.linalg.norm(places - places[:, None], axis=2).round(2)
    opens = now + rng.integers(0, 12, stops) / 4 * hour
    arrival = w.var(stops, hour, lower=opens, upper=opens + 8 * hour, origin=now)
    late, arcs = w.var(stops, hour), list(itertools.permutations(range(stops), 2))
    taken = w.binary(len(arcs))
    for stop, end in itertools.product(range(stops), (0, 1)):
        w.equal(taken[[arc[end] == stop for arc in arcs]].sum(), 1)
    for (i, j), used in zip(arcs, taken, strict=True):
        if j:
            drive = (0.25 + distance[i, j] / 50) * hour
            w.at_most(arrival[i] + drive, arrival[j] + w.big(14 * hour) * (1 - used), hour)
    w.at_most(arrival, opens + 1.5 * hour + late, hour)
    w.minimize(
        np.array([distance[arc] for arc in arcs]) * km @ taken + 30 * km / hour * late.sum(), km
    )


@family
def volume_discounts(rng: Generator, w: Writer) -> None:
    """Suppliers with price tiers. The top tier has no end, so its limit is an M."""
    tonne, euro, shape = w.unit(1e6), w.unit(100), (5, 3)
    need, starts = rng.integers(300, 900) * tonne, np.array([0, 80, 250]) * tonne
    bought, tier = w.var(shape, tonne), w.binary(shape)
    w.at_most(tier.sum(1), 1)
    w.at_least(bought, starts * tier, tonne)
    w.at_most(bought, np.append(starts[1:], w.big(need)) * tier, tonne)
    w.equal(bought.sum(), need, tonne)
    gram = w.unit(1e-3)
    w.at_most(
        rng.uniform(1, 9, 5) * gram / tonne @ bought.sum(1),
        6 * gram / tonne * need + 900 * gram,
        gram,
    )
    price = rng.uniform(80, 120, (5, 1)) * [1, 0.93, 0.85] * euro / tonne
    w.minimize((price * bought).sum() + rng.integers(200, 2000, 5) * euro @ tier.sum(1), euro)


@family
def battery_trading(rng: Generator, w: Writer) -> None:
    """Joules and euros, with prices below zero, so that charging while discharging would pay."""
    mwh, hours = w.unit(3.6e9), np.arange(24)
    price = 60 - 110 * w.noisy(daylight(hours)) + rng.normal(0, 12, 24)
    charge, discharge = w.var(24, mwh, upper=5 * mwh), w.var(24, mwh, upper=5 * mwh)
    level, charging = w.var(24, mwh, upper=12 * mwh), w.binary(24)
    w.equal(level, previous(level, 3 * mwh) + 0.93 * charge - discharge * (1 / 0.93), mwh)
    w.at_most(charge, w.big(5 * mwh) * charging, mwh)
    w.at_most(discharge, w.big(5 * mwh) * (1 - charging), mwh)
    w.maximize(price / mwh @ (discharge - charge))


@family
def rectangle_packing(rng: Generator, w: Writer) -> None:
    """Blocks on a chip, in microns or nanometres. Four either-or rows keep each pair apart."""
    micron, blocks = w.unit(rng.choice([1, 1e3])), 5
    size = rng.integers(2, 9, (blocks, 2)) * micron
    corner, height = w.var((blocks, 2), micron), w.var(1, micron)[0]
    w.at_most(corner[:, 0] + size[:, 0], 12 * micron, micron)
    w.at_most(corner[:, 1] + size[:, 1], height, micron)
    for i, j in itertools.combinations(range(blocks), 2):
        apart = w.binary((2, 2))
        w.at_least(apart.sum(), 1)
        for way, (a, b) in enumerate([(i, j), (j, i)]):
            w.at_most(
                corner[a] + size[a], corner[b] + w.big(50 * micron) * (1 - apart[way]), micron
            )
    w.minimize(height, micron)


@family
def bilevel_pricing(rng: Generator, w: Writer) -> None:
    """A bidder against a market, whose optimality conditions are written with Ms."""
    mw, euro, rivals = w.unit(rng.choice([1, 1e6])), w.unit(rng.choice([1, 100])), 6
    rate = euro / mw
    offer, size = np.sort(rng.uniform(10, 90, rivals)) * rate, rng.integers(20, 60, rivals) * mw
    sold, price = w.var(rivals, mw, upper=size), w.var(1, rate, upper=100 * rate)[0]
    rent, loss, own = w.var(rivals, rate), w.var(rivals, rate), w.var(1, mw, upper=70 * mw)[0]
    demand = 0.8 * size.sum()
    w.equal(sold.sum() + own, demand, mw)
    w.equal(offer - price * np.ones(rivals) + rent - loss, 0, rate)
    is_full, is_out = w.binary(rivals), w.binary(rivals)
    w.at_most(rent, w.big(100 * rate) * is_full, rate)
    w.at_most(size - sold, w.big(60 * mw) * (1 - is_full), mw)
    w.at_most(loss, w.big(100 * rate) * is_out, rate)
    w.at_most(sold, w.big(60 * mw) * (1 - is_out), mw)
    w.maximize(demand * price - offer @ sold - size @ rent - 15 * rate * own, euro)


@family
def outlier_fit(rng: Generator, w: Writer) -> None:
    """A line through pressures in pascals, with two readings that may be thrown out."""
    bar, day, count = w.unit(1e5), w.unit(86400), 14
    when = np.sort(rng.uniform(0, 10, count))
    reading = 3 + 0.2 * when + rng.normal(0, 0.1, count) + 4 * (rng.random(count) < 0.15)
    level, slope = w.var(1, bar, lower=-INF)[0], w.var(1, bar / day, lower=-INF)[0]
    error, dropped = w.var(count, bar), w.binary(count)
    miss = when * day * slope + level - reading * bar
    for sign in 1, -1:
        w.at_most(sign * miss, error + w.big(40 * bar) * dropped, bar)
    w.at_most(dropped.sum(), 2)
    w.minimize(error.sum(), bar)


@family
def round_lots(rng: Generator, w: Writer) -> None:
    """Whole shares that track target weights, for a fund that counts in yen."""
    million, count = w.unit(1e6), 8
    lot, target = rng.uniform(0.1, 3, count).round(4) * million, rng.dirichlet(np.ones(count) * 3)
    held, traded = rng.integers(0, 40, count), w.binary(count)
    lots, off = w.var(count, integer=True), w.var(count, million)
    fund = lot @ held
    w.at_most(lot @ lots, fund, million)
    for sign in 1, -1:
        w.at_most(sign * (lot * lots - target * fund), off, million)
        w.at_most(sign * (lots - held), w.big(1e4) * traded)
    w.minimize(off.sum() + 6 * million * traded.sum(), million)


@family
def minimum_runs(rng: Generator, w: Writer) -> None:
    """Kilns that are off or above a least load, with a trace emission capped in kilograms."""
    gj, mg, shape = w.unit(1e9), w.unit(1e-6), (4, 6)
    heat, is_on, bought = w.var(shape, gj), w.binary(shape), w.var(6, gj)
    demand = rng.uniform(20, 120, 6) * gj
    w.equal(heat.sum(0) + bought, demand, gj)
    w.at_least(heat, rng.uniform(15, 50, (4, 1)) * gj * is_on, gj)
    w.at_most(heat, w.big(120 * gj) * is_on, gj)
    mercury = np.array([3, 1.5, 0.7, 0.1]) * mg / gj
    w.at_most(mercury @ heat.sum(1), rng.uniform(0.5, 1.5) * mg / gj * demand.sum(), mg)
    fuel = np.sort(rng.uniform(3, 14, 4)) / gj @ heat.sum(1)
    w.minimize(fuel + 40 * is_on.sum() + w.penalty(1e3 / gj) * bought.sum())


@family
def free_shipping(rng: Generator, w: Writer) -> None:
    """A fee is waived from a round amount, and a duty starts just above one, by a small margin."""
    keuro, shops = w.unit(1e3), 4
    margin = w.pick(1e-2, rng.choice([1e-2, 1e-4]))
    spent, waived, taxed = w.var(shops, keuro), w.binary(shops), w.binary(shops)
    level = rng.integers(2, 9, shops) * 50 * keuro
    w.equal(spent.sum(), level.sum() - rng.choice([0, 50]) * keuro, keuro)
    w.at_least(spent, level * waived, keuro)
    w.at_most(spent, level - margin + w.big(2000 * keuro) * taxed, keuro)
    fees = (
        rng.uniform(2, 9, shops) * keuro @ (1 - waived) + rng.uniform(2, 9, shops) * keuro @ taxed
    )
    w.minimize(rng.uniform(0.01, 0.03, shops) @ spent + fees, keuro)


@family
def price_points(rng: Generator, w: Writer) -> None:
    """A chosen price times a quantity, made linear with a stand-in for the quantity's bound."""
    tonne, euro, shape = w.unit(1e6), w.unit(100), (4, 4)
    price = np.sort(rng.uniform(20, 90, shape)) * euro / tonne
    market = np.sort(rng.uniform(10, 99, shape))[:, ::-1] * tonne
    sold, chosen, product = w.var(4, tonne), w.binary(shape), w.var(shape, tonne)
    w.equal(chosen.sum(1), 1)
    w.at_most(sold, (market * chosen).sum(1), tonne)
    w.at_most(sold.sum(), 150 * tonne, tonne)
    w.at_most(product, w.big(100 * tonne) * chosen, tonne)
    w.at_most(product, sold[:, None], tonne)
    w.at_least(product, sold[:, None] - w.big(100 * tonne) * (1 - chosen), tonne)
    w.maximize((price * product).sum() - 15 * euro / tonne * sold.sum(), euro)


@family
def villages_and_cities(rng: Generator, w: Writer) -> None:
    """Pipes to places whose needs differ a millionfold. Each needs one, however little it takes."""
    need = 10.0 ** rng.uniform(-2, 5, 7)
    unit = np.array([w.unit(each) for each in need])
    need, flow, laid = w.pick(np.ones(7), need), w.var((3, 7), unit), w.binary((3, 7))
    w.equal(flow.sum(0), need, unit)
    w.at_most(flow, w.pick(1.0, w.big(1e5)) * laid, unit)
    w.at_most(laid.sum(1), 3)
    w.minimize(
        (rng.uniform(1, 9, (3, 7)) * laid).sum() + (rng.uniform(0, 3, (3, 7)) / unit * flow).sum()
    )


@family
def departures(rng: Generator, w: Writer) -> None:
    """Trains leave on whole minutes of a timetable that counts milliseconds since 1970."""
    minute, now, count = w.unit(6e4), w.pick(0.0, 1.8e12), 5
    wanted = now + rng.uniform(0, 12, count).round(1) * minute
    slot, leaves = w.var(count, integer=True, upper=60), w.var(count, minute, origin=now)
    w.equal(leaves, now + minute * slot, minute)
    w.at_least(leaves, wanted, minute)
    for i, j in itertools.combinations(range(count), 2):
        first, apart = w.binary(1)[0], rng.integers(2, 6) * minute
        w.at_most(leaves[i] + apart, leaves[j] + w.big(70 * minute) * (1 - first), minute)
        w.at_most(leaves[j] + apart, leaves[i] + w.big(70 * minute) * first, minute)
    late = w.var(count, minute)
    w.at_least(late, leaves - wanted, minute)
    w.minimize(rng.uniform(1, 5, count) @ late, minute)


@family
def peak_tariff(rng: Generator, w: Writer) -> None:
    """The hour of the peak is chosen by an M, and earns a rebate, so the maximum must be exact."""
    mw = w.unit(1e6)
    base = rng.uniform(2, 6, 10) * mw
    shifted, peak, is_peak = w.var(10, mw, lower=-mw, upper=mw), w.var(1, mw)[0], w.binary(10)
    w.equal(shifted.sum(), 0, mw)
    w.at_least(peak, base + shifted, mw)
    w.at_most(peak, base + shifted + w.big(8 * mw) * (1 - is_peak), mw)
    w.equal(is_peak.sum(), 1)
    w.minimize(
        rng.uniform(30, 90, 10) / mw @ shifted + 25 / mw * peak - rng.uniform(0, 90, 10) @ is_peak
    )


@family
def max_of_affine(rng: Generator, w: Writer) -> None:
    """Maximise the largest of several tariffs, in grams and cents, by choosing which one holds."""
    t, euro = w.unit(1e6), w.unit(100)
    x, top, which = w.var(4, t, -5 * t, 5 * t), w.var(3, euro, -INF), w.binary((3, 4))
    w.at_most(rng.normal(size=(3, 4)) @ x, rng.uniform(1, 4, 3) * t, t)
    lines = rng.normal(size=(3, 4, 4)) * euro / t @ x + rng.uniform(-5, 5, (3, 4)) * euro
    w.at_least(top[:, None], lines, euro)
    w.at_most(top[:, None], lines + w.big(200 * euro) * (1 - which), euro)
    w.equal(which.sum(1), 1)
    w.maximize(top.sum(), euro)


@family
def line_switching(rng: Generator, w: Writer) -> None:
    """New lines obey Kirchhoff's law only if built: watts, radians and a loose big-M."""
    mw, meuro, n = w.unit(1e6), w.unit(1e6), 6
    arcs = [(i, i + 1) for i in range(n - 1)] + [(0, 2), (0, 3), (1, 4), (2, 5), (0, 5)]
    incidence = np.array([[(j == k) - (i == k) for i, j in arcs] for k in range(n)]) * 1.0
    angle = w.var(n, lower=np.append(0, [-INF] * (n - 1)), upper=np.append(0, [INF] * (n - 1)))
    cap, b = rng.uniform(30, 90, 10) * mw, rng.uniform(200, 900, 10) * mw
    flow, built, made = w.var(10, mw, -cap, cap), w.binary(5), w.var(n, mw)
    w.equal(incidence @ flow + made, rng.uniform(20, 70, n) * mw, mw)
    miss = flow + b * (incidence.T @ angle)
    w.equal(miss[:5], 0, mw)
    for sign in 1, -1:
        w.at_most(sign * miss[5:], w.big(3000 * mw) * (1 - built), mw)
        w.at_most(sign * flow[5:], cap[5:] * built, mw)
    price = np.append(0.1, rng.uniform(0.5, 1, n - 1))
    w.minimize(price * meuro / mw @ made + rng.uniform(5, 25, 5) * meuro @ built, meuro)


@family
def tax_brackets(rng: Generator, w: Writer) -> None:
    """Profits moved between countries, with a surcharge that starts at a threshold."""
    m, n = w.unit(1e8), 5
    base, moved = rng.uniform(1, 20, n) * m, w.var(n, m, -INF)
    size, above, extra = w.var(n, m), w.binary(n), w.var(n, m)
    w.equal(moved.sum(), 0, m)
    w.at_least(size, moved, m)
    w.at_least(size, -1.0 * moved, m)
    w.at_least(base + moved, 0, m)
    w.at_most(base + moved, 8 * m + w.big(100 * m) * above, m)
    w.at_least(extra, 0.05 * (base + moved) - w.big(10 * m) * (1 - above), m)
    w.minimize(rng.uniform(0.15, 0.3, n) @ moved + extra.sum() + 0.02 * size.sum(), m)


@family
def ranked_siting(rng: Generator, w: Writer) -> None:
    """Cover people first, then open few sites, then keep distances short: binaries and flows."""
    sites, towns, w.exact = 5, 9, True
    people, far = rng.integers(1, 50, towns), rng.uniform(1, 30, (sites, towns))
    is_open, served = w.binary(sites), w.var((sites, towns), upper=(far < 14) * 1.0)
    w.at_most(served.sum(0), 1)
    w.at_most(served.sum(1), w.big(towns) * is_open)
    w.at_most(is_open.sum(), 3)
    left, distance = people @ (1 - served.sum(0)), (far * served).sum()
    first, second = w.pick((2e3, 3e2), (1e12, 1e6))
    w.minimize(first * left + second * is_open.sum() + distance, parts=(is_open.sum(), distance))


@family
def tank_blending(rng: Generator, w: Writer) -> None:
    """At most three of eight additives, each at a least dose in parts per million or not at all."""
    t, n = w.unit(1e6), 8
    dose = np.array([w.unit(f) for f in 10.0 ** rng.integers(-6, 1, n)])
    added, used, short = w.var(n, dose), w.binary(n), w.var(3, t)
    w.at_most(added, np.array([w.big(50 * d) for d in dose]) * used, dose)
    w.at_least(added, rng.uniform(1, 6, n) * dose * used, dose)
    w.at_most(used.sum(), 3)
    effect = rng.uniform(0.3, 2, (3, n)) * (rng.random((3, n)) < 0.6)
    w.at_least(effect * t / dose @ added + short, rng.uniform(3, 12, 3) * t, t)
    w.minimize(rng.uniform(1, 4, n) / dose @ added + 40 / t * short.sum())


@family
def memory_pages(rng: Generator, w: Writer) -> None:
    """Bytes as integers, given out in whole pages from one of two pools."""
    page, n, w.exact = w.unit(4096), 5, True
    pages, size = w.var((2, n), integer=True, upper=w.pick(4e6, INF)), rng.integers(1e4, 2e6, n)
    pool = w.binary(n)
    w.at_most(pages[0] * page, w.big(2e6 * page) * pool, page)
    w.at_most(pages[1] * page, w.big(2e6 * page) * (1 - pool), page)
    w.at_least(pages.sum(0) * page, (size - w.pick(0, 4095 / 4096)) * page, page)
    w.at_most(pages[0].sum() * page, size.sum() // 2 * page, page)
    w.minimize(pages[0].sum() + 3 * pages[1].sum())


@family
def hub_inventory(rng: Generator, w: Writer) -> None:
    """Orders with set-ups and decay, in grams, with a free disposal and stock of "any" size."""
    t, periods = w.unit(1e6), 10
    limit = w.pick(INF, 1e15)
    order, stock, waste = w.var((3, periods), t, upper=limit)
    placed, need = w.binary(periods), w.noisy(np.sin(np.pi * np.arange(periods) / 3) ** 2 * 40)
    w.equal(stock, 0.97 * previous(stock) + order - waste - need * t, t)
    w.at_most(order, w.big(600 * t) * placed, t)
    w.minimize(rng.uniform(30, 90, periods) @ placed + rng.uniform(0.3, 1) / t * stock.sum())


@family
def operating_modes(rng: Generator, w: Writer) -> None:
    """Each plant runs in one of four modes, whose equations hold only if it is chosen."""
    mw, euro = w.unit(1e6), w.unit(1e3)
    out, cost, mode = w.var(3, mw), w.var(3, euro, -INF), w.binary((3, 4))
    w.equal(mode.sum(1), 1)
    ends = np.sort(rng.uniform(0, 90, (3, 5))) * mw
    w.at_least(out[:, None], ends[:, :4] - w.big(100 * mw) * (1 - mode), mw)
    w.at_most(out[:, None], ends[:, 1:] + w.big(100 * mw) * (1 - mode), mw)
    miss = (
        cost[:, None]
        - rng.uniform(1, 5, (3, 4)) * euro / mw * out[:, None]
        - rng.integers(0, 40, (3, 4)) * euro
    )
    for sign in 1, -1:
        w.at_most(sign * miss, w.big(1000 * euro) * (1 - mode), euro)
    w.at_least(out.sum(), ends[:, 2].sum(), mw)
    w.minimize(cost.sum(), euro)


@family
def obstacle_path(rng: Generator, w: Writer) -> None:
    """Way points in millimetres that must lie on some side of a box."""
    m, steps = w.unit(1e3), 6
    at, move = w.var((2, steps), m, -INF), w.var((2, steps), m)
    side = w.binary((2, 2, steps))
    for sign in 1, -1:
        w.at_least(move, sign * (at - previous(at)), m)
    w.at_most(move, 4 * m, m)
    w.equal(at[:, -1], np.array([15, rng.integers(-2, 3)]) * m, m)
    low, high = np.array([[4], [-rng.integers(3, 7)]]), np.array([[11], [rng.integers(3, 7)]])
    w.at_most(at, low * m + w.big(60 * m) * (1 - side[0]), m)
    w.at_least(at, high * m - w.big(60 * m) * (1 - side[1]), m)
    w.at_least(side.sum((0, 1)), 1)
    w.minimize((rng.uniform(1, 2, (2, steps)) * move).sum(), m)


@family
def ranked_flow(rng: Generator, w: Writer) -> None:
    """The most flow, then the fewest arcs, then the least distance, in litres."""
    n, m3, w.exact = 7, w.unit(1e3), True
    arcs = [(i, j) for i in range(n) for j in range(i + 1, min(i + 4, n))]
    incidence = np.array([[(j == k) - (i == k) for i, j in arcs] for k in range(n)]) * 1.0
    cap = rng.integers(1, 9, len(arcs)) * m3
    flow, used = w.var(len(arcs), m3, upper=cap), w.binary(len(arcs))
    w.equal(incidence[1:-1] @ flow, 0, m3)
    w.at_most(flow, w.big(9 * m3) * used, m3)
    aims = incidence[0] / m3 @ flow, used.sum(), rng.integers(1, 9, len(arcs)) / m3 @ flow
    first, second = w.pick((1e4, 5e2), (1e12, 1e6))
    w.minimize(first * aims[0] + second * aims[1] + aims[2], parts=aims)


@family
def chance_limits(rng: Generator, w: Writer) -> None:
    """Scenarios with probabilities down to 1e-9 may be given up, to a total of 1e-6."""
    t, p, n = w.unit(1e6), w.unit(1e-6), 14
    chance = 10 ** rng.uniform(-2, 0.3, n)
    stock, lost = w.var(3, t), w.binary(n)
    need = rng.integers(10, 99, n)
    w.at_least(rng.uniform(0.2, 1, (n, 3)) @ stock + w.big(100 * t) * lost, need * t, t)
    w.at_most(chance * p @ lost, p, p)
    w.minimize(rng.uniform(1, 2, 3) / t @ stock)


@family
def crop_plan(rng: Generator, w: Writer) -> None:
    """Profit as a free variable defined by a row, in cents, over land in square metres."""
    ha, k, n = w.unit(1e4), w.unit(1e5), 8
    area, grown = w.var(n, ha), w.binary(n)
    profit = w.var(1, k, w.pick(-INF, -1e15), w.pick(INF, 1e15))[0]
    w.at_most(area.sum(), 900 * ha, ha)
    w.at_most(rng.uniform(1, 9, n) * w.unit(1e6) / ha @ area, 3500 * w.unit(1e6), w.unit(1e6))
    w.at_most(area, w.big(900 * ha) * grown, ha)
    w.at_most(area, 0.4 * area.sum(), ha)
    w.equal(profit, rng.uniform(0.5, 3, n) * k / ha @ area - rng.uniform(20, 200, n) * k @ grown, k)
    w.maximize(profit, k)


@family
def strict_order(rng: Generator, w: Writer) -> None:
    """Count the points on the wrong side of a score, with a margin of 1e-4 and a loose big-M."""
    n = 16
    data = rng.integers(-9, 10, (n, 2))
    label = np.sign(data @ rng.normal(size=2) + rng.normal(0, 4, n))
    weight, wrong = w.var(3, lower=-1, upper=1), w.binary(n)
    w.at_least(label * (data @ weight[:2] + weight[2]) + w.big(20) * wrong, w.pick(1e-3, 1e-4))
    w.minimize(wrong.sum())
