"""Families of MIPs. writer.py explains their two forms."""

import itertools

import numpy as np
from models import INF
from numpy.random import Generator
from writer import Writer, daylight, family, previous


@family
def lot_sizing(rng: Generator, w: Writer) -> None:
    """Items share a machine. Kilograms, seconds and cents; a lazy M links output to set-ups."""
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
    """Least makespan, in seconds, with a lazy M in each disjunction."""
    _job_shop(rng, w, w.unit(3600), 0.0)


@family
def job_shop_epoch(rng: Generator, w: Writer) -> None:
    """The same with start times as Unix timestamps, in seconds or milliseconds."""
    second = float(rng.choice([1, 1000]))
    _job_shop(rng, w, w.unit(3600 * second), w.pick(0.0, 1_750_000_000 * second))


@family
def unit_commitment(rng: Generator, w: Writer) -> None:
    """Watts and euros. A lazy M lifts the ramp limit at a start; lost load has a penalty."""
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
def cash_flow(rng: Generator, w: Writer) -> None:
    """Buy whole lots of bonds to meet liabilities. Cash and interest are whole cents.

    The sensible form counts money in lots and does not round it, which is worth a few cents.
    """
    lot, years = w.unit(10.0 ** rng.integers(7, 10)), 6
    maturity, coupon = np.arange(years), rng.integers(10, 60, years) / 1000
    year = np.arange(years)[:, None]
    income = coupon * (year <= maturity) + (year == maturity)
    price = (1.04 ** -(year[:, 0] + 1.0) @ income * rng.uniform(0.99, 1.01, years)).round(4)
    owed = rng.uniform(3, 40, years).round(6)
    income, price, owed = (w.pick(a, np.rint(a * lot)) for a in (income, price, owed))
    lots = w.var(years, upper=w.pick(300, 1e9), integer=True)
    cash, interest = w.var(years + 1, lot, integer=w.lazy), w.var(years, lot, integer=w.lazy)
    w.at_most(interest, 0.0125 * cash[:-1], lot)
    w.equal(cash[1:], cash[:-1] + interest + income @ lots - owed, lot)
    w.minimize(cash[0] + price @ lots, lot)


@family
def knapsack(rng: Generator, w: Writer) -> None:
    """Projects with round prices and profits plus a few cents, under two round budgets.

    The cents never add up to a step, so the size of a step does not change the best choice.
    """
    price_step = w.pick(1e3, 10.0 ** rng.integers(5, 9))
    profit_step = w.pick(1e3, 10.0 ** rng.integers(6, 11))
    steps, chosen = rng.integers(5, 30, (2, 16)), w.binary(16)
    price = steps * price_step + rng.integers(-40, 41, (2, 16))
    profit = (steps.sum(0) + rng.integers(0, 3, 16)) * profit_step + rng.integers(0, 40, 16)
    w.at_most(price @ chosen, steps.sum(1) // 2 * price_step)
    w.maximize(profit @ chosen, profit_step / 1e3)


@family
def exact_knapsack(rng: Generator, w: Writer) -> None:
    """Profits in cents that nearly tie, and a gap of 0: the last cent counts."""
    step, w.exact = w.pick(1e3, 10.0 ** rng.integers(6, 10)), True
    weight, chosen = rng.integers(5, 30, (2, 16)), w.binary(16)
    steps, cents = weight.sum(0) + rng.integers(0, 3, 16), rng.integers(0, 40, 16)
    w.at_most(weight @ chosen, weight.sum(1) // 2)
    w.maximize((steps * step + cents) @ chosen, step / 1e3, (steps @ chosen, cents @ chosen))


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
def load_window(rng: Generator, w: Writer) -> None:
    """Whole numbers of crates whose weight must fall in a window. The units are harmless."""
    while True:
        kinds, most = rng.integers(2, 4), rng.integers(3, 9)
        weight = rng.integers(5, 99, kinds) / rng.choice([10, 100])
        low = round(weight.min() * rng.uniform(1, 3), 2) + 0.001
        high = round(low + weight.max() * rng.uniform(0.2, 1), 2) + 0.001
        loads = (
            load for load in itertools.product(range(most + 1), repeat=kinds) if sum(load) <= most
        )
        if any(low <= weight @ load <= high for load in loads):
            break
    crates = w.var(kinds, integer=True)
    w.at_most(crates.sum(), most)
    w.at_least(weight @ crates, low)
    w.at_most(weight @ crates, high)
    w.minimize(rng.integers(10, 999, kinds) @ crates)


@family
def relu_network(rng: Generator, w: Writer) -> None:
    """The largest output of a small network over a box, with one lazy M for every neuron."""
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
    """L1 regression on three of ten features, each in its own units, with one lazy M."""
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
def rostering(rng: Generator, w: Writer) -> None:
    """Cover first, then fairness, then wishes, as weights in one objective."""
    works, short, most = w.binary((6, 10)), w.var(10, integer=True), w.var(1)[0]
    w.at_least(works.sum(0) + short, rng.integers(2, 7, 10))
    w.at_most(works[:, :-2] + works[:, 1:-1] + works[:, 2:], 2)
    w.at_most(works.sum(1), most)
    wishes, step = (
        (rng.integers(0, 4, (6, 10)) * works).sum(),
        w.pick(200, rng.choice([1e3, 1e5, 1e6])),
    )
    aims = short.sum(), most, wishes
    w.minimize(step * step * aims[0] + step * aims[1] + aims[2], step * step / 4e4, aims)
    w.exact = True


@family
def server_placement(rng: Generator, w: Writer) -> None:
    """Services on machines: memory in bytes, processors in cores, and dollars a second."""
    gib, dollar = w.unit(2**30), w.unit(1 / 3600 / 730)
    memory, cores = rng.choice([0.5, 2, 4, 7.5, 16], 9) * gib, rng.choice([0.25, 1, 2, 3], 9)
    placed, rented = w.binary((5, 9)), w.binary(5)
    w.equal(placed.sum(0), 1)
    w.at_most(placed @ memory, np.array([16, 16, 32, 32, 64]) * gib * rented, gib)
    w.at_most(placed @ cores, np.array([4, 8, 4, 8, 16]) * rented)
    w.minimize(rng.uniform(0.8, 1.2, 5) * [90, 130, 140, 190, 370] * dollar @ rented, dollar)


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
def scale_economies(rng: Generator, w: Writer) -> None:
    """Concave costs as straight pieces, between breakpoints from kilowatts to gigawatts."""
    mw, meuro = w.unit(1e6), w.unit(1e6)
    points = np.append(0, 10.0 ** np.arange(-2, 4))
    weight, piece, built = w.var((3, 7)), w.binary((3, 6)), w.var(3, mw)
    w.equal(weight.sum(1), 1)
    w.equal(piece.sum(1), 1)
    w.at_most(weight, np.hstack([piece[:, :1], piece[:, 1:] + piece[:, :-1], piece[:, -1:]]))
    w.equal(built, weight @ points * mw, mw)
    need = 10 ** rng.uniform(-1, 2.5, 3) * mw
    w.at_least(built + 0.7 * previous(built, built[-1]), need, mw)
    cost = rng.uniform(1, 2, (3, 1)) * points ** rng.uniform(0.6, 0.9, (3, 1))
    w.minimize((cost * meuro * weight).sum(), meuro)


@family
def served_load(rng: Generator, w: Writer) -> None:
    """Lost load is demand less what is served, so its penalty comes as a reward and a constant."""
    mw, shape = w.unit(1e3), (4, 5)
    demand, size = rng.uniform(100, 250, 5) * mw, rng.uniform(70, 120, (4, 1)) * mw
    output, is_on, served = w.var(shape, mw), w.binary(shape), w.var(5, mw, upper=demand)
    w.at_most(output, size * is_on, mw)
    w.at_least(output, 0.4 * size * is_on, mw)
    w.equal(output.sum(0), served, mw)
    running = rng.uniform(20, 60, 4) / mw @ output.sum(1) + rng.uniform(200, 900, 4) @ is_on.sum(1)
    w.minimize(
        running - w.pick(1e4, min(w.penalty(1e4), 1e7)) / mw * served.sum(), parts=(running,)
    )
    w.exact = True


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
def benders_master(rng: Generator, w: Writer) -> None:
    """Cuts from duals, some of which carry the subproblem's penalty, over a lazy lower bound."""
    meuro = w.unit(1e6)
    built, future = w.binary(10), w.var(1, meuro, lower=w.pick(0.0, -1e12))[0]
    for _ in range(14):
        slope = rng.uniform(0, 30, 10) * (rng.random(10) < 0.7)
        w.at_least(future + slope * meuro @ built, rng.uniform(100, 160) * meuro, meuro)
    for _ in range(4):
        helps, steep = rng.permutation(10) < 3, w.penalty(200) * meuro
        w.at_least(future + steep * built[helps].sum(), steep, meuro)
    w.at_least(future, 0, meuro)
    w.minimize(future + rng.uniform(5, 14, 10) * meuro @ built, meuro)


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
def cutting_stock(rng: Generator, w: Writer) -> None:
    """Whole patterns and whole shortages, with a huge penalty and a tie-break on waste."""
    widths, patterns = rng.integers(14, 45, 5), rng.integers(0, 3, (5, 30))
    patterns = np.hstack([patterns[:, widths @ patterns <= 100], np.eye(5, dtype=int)])
    cut, short = w.var(patterns.shape[1], integer=True), w.var(5, integer=True)
    w.at_least(patterns @ cut + short, rng.integers(10, 90, 5))
    waste = (100 - widths @ patterns) @ cut
    aims = short.sum(), cut.sum(), waste
    w.minimize(w.penalty(10) * aims[0] + aims[1] + w.pick(2e-5, 1e-6) * aims[2], parts=aims)
    w.exact = True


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
def rare_storms(rng: Generator, w: Writer) -> None:
    """Dikes against floods whose chances fall to 1e-9 as their damages rise."""
    meuro, rarity = w.unit(1e6), np.array([w.unit(f) for f in 10.0 ** np.arange(1, 10)])
    raised, damage = w.binary(12), w.var(9, meuro * rarity)
    saved = rng.uniform(0, 4, (9, 12)) * (rng.random((9, 12)) < 0.5)
    unit = meuro * rarity
    w.at_least(damage + saved * unit[:, None] @ raised, rng.uniform(4, 12, 9) * unit, unit)
    w.minimize(1 / rarity @ damage + rng.uniform(2, 8, 12) * meuro @ raised, meuro)
