"""Families of MIPs with no loose big-M. writer.py explains their two forms."""

import itertools

import numpy as np
from models import INF
from numpy.random import Generator
from writer import Writer, daylight, family, previous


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
def rare_storms(rng: Generator, w: Writer) -> None:
    """Dikes against floods whose chances fall to 1e-9 as their damages rise."""
    meuro, rarity = w.unit(1e6), np.array([w.unit(f) for f in 10.0 ** np.arange(1, 10)])
    raised, damage = w.binary(12), w.var(9, meuro * rarity)
    saved = rng.uniform(0, 4, (9, 12)) * (rng.random((9, 12)) < 0.5)
    unit = meuro * rarity
    w.at_least(damage + saved * unit[:, None] @ raised, rng.uniform(4, 12, 9) * unit, unit)
    w.minimize(1 / rarity @ damage + rng.uniform(2, 8, 12) * meuro @ raised, meuro)


@family
def subset_payments(rng: Generator, w: Writer) -> None:
    """Which invoices add up to a payment, to the cent, in euros with decimals."""
    n, w.exact = 14, True
    cents = rng.integers(1e3, 1e8, n)
    paid = cents[rng.random(n) < 0.5].sum() + rng.integers(0, 3)
    chosen, euro = w.binary(n), w.pick(1, 0.01)
    best = min(abs(paid - np.array(list(itertools.product((0, 1), repeat=n))) @ cents))
    over, under = w.var(2, euro)
    if w.lazy:
        w.equal(cents * euro @ chosen - over + under, paid * euro, euro)
    else:
        w.equal(over + under, best)
    w.minimize(over + under, euro)


@family
def modular_capacity(rng: Generator, w: Writer) -> None:
    """Whole cables of 1e10 to 4e11 bits a second, for demands of which some are a trickle."""
    gbit, links = w.unit(1e9), 5
    count, flow = w.var((links, 3), integer=True), w.var((6, 2), gbit)
    uses = rng.random((links, 6, 2)) < 0.35
    w.equal(flow.sum(1), 10 ** rng.uniform(-1.5, 2.7, 6) * gbit, gbit)
    w.at_most((uses * 1.0 * flow).sum((1, 2)), count @ np.array([10, 100, 400]) * gbit, gbit)
    w.minimize(
        (rng.uniform(1, 2, (links, 1)) * [1, 6, 19] * w.unit(1e4) * count).sum(), w.unit(1e4)
    )


@family
def shift_counts(rng: Generator, w: Writer) -> None:
    """Whole staff for a load in seconds that is a sine, so round-off at night must hire nobody."""
    hour = w.unit(3600)
    load = w.noisy(daylight(np.arange(24)) * rng.uniform(3, 30) + 0.1 + 0.2 - 0.3)
    starts = w.var(24, integer=True)
    cover = sum(np.roll(np.eye(24), k, 0) for k in range(int(rng.integers(2, 6))))
    w.at_least(cover * hour @ starts, load * hour, hour)
    w.minimize(rng.uniform(90, 140, 24).round(2) @ starts)


@family
def bid_selection(rng: Generator, w: Writer) -> None:
    """Bundles bid in the hundreds of millions, which differ by single euros."""
    bids, lots, w.exact = 24, 9, True
    bundle = rng.random((lots, bids)) < 0.3
    won = w.binary(bids)
    w.at_most(bundle * 1.0 @ won, 1)
    level, extra = bundle.sum(0) @ won, rng.integers(0, 9, bids) @ won
    w.maximize(w.pick(300, 10.0 ** rng.integers(8, 13)) * level + extra, parts=(level, extra))


@family
def ranked_dispatch(rng: Generator, w: Writer) -> None:
    """Emissions first and money second, as weights of 1 and 1e-9, with units to switch on."""
    mw, w.exact = w.unit(1e3), True
    cap, dirt, price = rng.uniform(20, 60, 8), rng.integers(0, 3, 8), rng.uniform(10, 60, 8)
    out, on = w.var((8, 3), mw), w.binary(8)
    w.at_most(out, cap[:, None] * mw * on[:, None], mw)
    w.at_least(out.sum(0), rng.uniform(60, 140, 3) * mw, mw)
    emitted, paid = (dirt / mw @ out).sum(), (price / mw @ out).sum() + rng.uniform(50, 500, 8) @ on
    w.minimize(
        emitted + w.pick(1e-4, rng.choice([1e-7, 1e-9, 1e-10])) * paid,
        parts=(emitted, paid),
    )


@family
def bond_ladder(rng: Generator, w: Writer) -> None:
    """Whole bonds with a face of 1,000, to meet billions owed each year, at gap 0."""
    k, n = w.unit(1e3), 5
    bonds, cash = w.var(n, integer=True), w.var(n, k)
    coupon = rng.integers(1, 8, n) / 100
    pays = np.triu(np.ones((n, n))) * coupon + np.eye(n)
    w.equal(cash, previous(cash) + pays * k @ bonds - rng.integers(1e5, 9e5, n) * k, k)
    w.minimize(rng.uniform(0.9, 1.1, n).round(4) * k @ bonds, k)


@family
def seat_apportionment(rng: Generator, w: Writer) -> None:
    """Seats for states of millions, so that the largest miss in people is least."""
    million, w.exact = w.unit(1e6), True
    people = rng.integers(5e5, 4e7, 8) / 1e6
    seats, worst = w.var(8, integer=True, lower=1), w.var(1, million)[0]
    w.equal(seats.sum(), 200)
    for sign in 1, -1:
        w.at_least(worst, sign * (people.sum() / 200 * seats - people) * million, million)
    w.minimize(worst, million)


@family
def penalty_row_mip(rng: Generator, w: Writer) -> None:
    """Plants to start, and a huge penalty in the row that defines the total cost."""
    mw = w.unit(1e3)
    out, short, on = w.var((5, 4), mw), w.var(4, mw), w.binary(5)
    total = w.var(1, lower=-INF)[0]
    w.at_most(out, rng.uniform(25, 60, (5, 1)) * mw * on[:, None], mw)
    w.equal(out.sum(0) + short, rng.uniform(60, 100, 4) * mw, mw)
    cost = (rng.uniform(10, 90, (5, 4)) / mw * out).sum() + rng.uniform(500, 3000, 5) @ on
    w.equal(total, cost + w.penalty(1e4) * short.sum())
    w.minimize(total, parts=(cost,))


@family
def integer_ratio(rng: Generator, w: Writer) -> None:
    """Whole ticks of three clocks in hertz that come nearest to a period in seconds."""
    ns, w.exact = w.unit(1e-9), True
    period, aim = rng.uniform(20, 90, 3), rng.uniform(600, 900)
    ticks, miss = w.var(3, integer=True, upper=w.pick(50, INF)), w.var(1, ns)[0]
    for sign in 1, -1:
        w.at_least(miss, sign * (period * ns @ ticks - aim * ns), ns)
    w.minimize(miss + 1e-3 * ns * ticks.sum(), ns)
