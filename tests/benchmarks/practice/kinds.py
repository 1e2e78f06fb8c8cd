"""Models of the kinds that practitioners write. writer.py explains their two forms."""

import itertools

import numpy as np
from models import INF
from numpy.random import Generator
from writer import Linear, Writer, daylight, family, previous

# Mixed-integer models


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


# Linear models


@family
def capacity_expansion(rng: Generator, w: Writer) -> None:
    """Solar, wind, gas and a battery over decades, in W, Wh or J, and kg, with discounting."""
    gw, megatonne, billion = w.unit(1e9), w.unit(1e9), w.unit(1e9)
    hour, hours, decades = w.unit(rng.choice([1, 3600])), np.arange(24), 3
    sun = rng.choice([daylight(hours), daylight(hours) ** 3, np.exp(-((hours - 12) ** 2) / 5)])
    added = w.var((decades, 4), gw, upper=w.pick(INF, 1e15))
    cost = Linear({})
    for decade in range(decades):
        size = added[: decade + 1].sum(0)
        profiles = w.noisy(sun * rng.uniform(0.6, 1, 24)), rng.beta(1, 2, 24), np.ones(24)
        power, level, charge = w.var((3, 24), gw), w.var(24, gw * hour), w.var(24, gw, lower=-INF)
        for source, profile in enumerate(profiles):
            w.at_most(power[source], profile * size[source], gw)
        w.equal(power.sum(0) - charge, rng.uniform(20, 40, 24) * 1.2**decade * gw, gw)
        w.equal(level, 0.995 * np.roll(level, 1) + hour * charge, gw * hour)
        w.at_most(level, 4 * hour * size[3], gw * hour)
        burnt = 365 / gw * power[2].sum()
        w.at_most(4e-4 * megatonne * burnt, 40 * 0.3**decade * megatonne, megatonne)
        capital = rng.uniform(0.8, 1.2, 4) * [0.6, 1.3, 0.8, 1.0] / gw @ added[decade]
        cost += (capital + 7e-4 * burnt) * (billion * 1.07 ** (-10 * decade))
    w.minimize(cost, billion)


@family
def power_flow(rng: Generator, w: Writer) -> None:
    """DC dispatch in watts, with shift factors from a matrix inverse and a penalty for shedding."""
    mw, buses = w.unit(rng.choice([1, 1e6])), 30
    lines = [(bus, rng.integers(max(0, bus - 4), bus)) for bus in range(1, buses)]
    lines += [tuple(rng.choice(buses // 2, 2, replace=False)) for _ in range(6)]
    incidence = np.array([np.eye(buses)[i] - np.eye(buses)[j] for i, j in lines])[:, 1:]
    branches = 10 ** rng.uniform(0, 3, (len(lines), 1)) * incidence
    shift = w.noisy(branches @ np.linalg.inv(incidence.T @ branches))
    load = rng.uniform(5, 60, buses) * mw
    sites = np.eye(buses)[:, rng.choice(buses, 12, replace=False)]
    power = w.var(12, mw, upper=rng.uniform(100, 300, 12) * mw)
    shed = w.var(buses, mw, upper=load)
    injected = sites @ power + shed - load
    limit = rng.uniform(60, 200, len(lines)) * mw
    limit[rng.random(len(lines)) < 0.3] = w.pick(1e4, 1e12)
    w.equal(injected.sum(), 0, mw)
    for sign in 1, -1:
        w.at_most(sign * shift @ injected[1:], limit, mw)
    cost = rng.uniform(10, 90, 12) / mw @ power
    # Any steeper, and the penalty times the round-off would really change the optimum.
    penalty = min(w.penalty(1e6), 1e11) / mw
    w.minimize(cost + penalty * shed.sum(), parts=(cost, shed.sum()))


@family
def blending(rng: Generator, w: Writer) -> None:
    """Feed with protein, selenium and dioxin all as mass fractions. What is dirty is cheap."""
    tonne = w.unit(rng.choice([1, 1e3]))
    share = np.array([w.unit(size) for size in (1e-2, 1e-2, 1e-6, 1e-6, 1e-9, 1e-12)])
    levels = rng.lognormal(0, 1, (6, 14)) * (rng.random((6, 14)) < 0.85)
    content = levels * share[:, None]
    typical = content @ rng.dirichlet(np.ones(14))
    amount = w.var(14, tonne, upper=w.pick(INF, 1e9))
    w.equal(amount.sum(), 100 * tonne, tonne)
    w.at_most(0.95 * typical[:3] * amount.sum(), content[:3] @ amount, share[:3] * tonne)
    w.at_most(content[2:] @ amount, 1.05 * typical[2:] * 100 * tonne, share[2:] * tonne)
    w.minimize(rng.uniform(200, 400, 14) / (1 + levels[4:].sum(0)) / tonne @ amount)


@family
def lexicographic(rng: Generator, w: Writer) -> None:
    """Three ranked aims in one objective. No cycle changes an aim by 100, so that ratio will do."""
    ratio, top = w.pick(100.0, 10.0 ** rng.integers(4, 7)), w.pick(0, rng.integers(3))
    moved = w.var((6, 9))
    w.at_most(moved.sum(1), rng.integers(40, 80, 6))
    w.equal(moved.sum(0), rng.integers(5, 27, 9))
    aims = tuple((rng.integers(1, most, (6, 9)) * moved).sum() for most in (3, 4, 9))
    weights = ratio ** (np.array([2.0, 1.0, 0.0]) - top)
    w.minimize(weights @ np.array(aims), weights[-1], aims)


@family
def goal_programming(rng: Generator, w: Writer) -> None:
    """Targets in mixed units that cannot all be met, with a huge penalty beside costs near 1."""
    unit = np.array([w.unit(10.0**k) for k in rng.integers(0, 7, 8)])
    effect = rng.uniform(0.2, 2, (8, 15)) * (rng.random((8, 15)) < 0.6)
    effect = np.hstack([effect, effect])  # Each activity can be bought from two suppliers.
    target = rng.uniform(20, 120, 8)
    activity = w.var(30, upper=rng.uniform(2, 8, 30))
    under, over = w.var(8, unit), w.var(8, unit)
    w.equal((unit[:, None] * effect) @ activity + under - over, target * unit, unit)
    w.at_most(activity.sum(), 70)
    cost, missed = rng.uniform(0.5, 2, 30) @ activity, (1 / unit) @ (under + over)
    w.minimize(cost + w.penalty(1e5) * missed, parts=(cost, missed))


@family
def polynomial_fit(rng: Generator, w: Writer) -> None:
    """An L1 or Chebyshev fit in raw powers of seconds, kelvins or metres."""
    span, degree = w.unit(rng.choice([1e-3, 400, 3600, 86400])), rng.integers(3, 7)
    pascal, chebyshev = w.unit(rng.choice([1, 1e5])), rng.random() < 0.5
    where = np.linspace(rng.choice([0, 0.3]), 1, 40)
    seen = (10 * np.sin(5 * where) + rng.normal(0, 1, 40)) * pascal
    weight = w.var(degree + 1, pascal / span ** np.arange(degree + 1), lower=-INF)
    error = w.var(1 if chebyshev else 40, pascal)
    residual = np.vander(where * span, degree + 1, increasing=True) @ weight - seen
    w.at_most(residual, error, pascal)
    w.at_most(-residual, error, pascal)
    w.minimize(error.sum(), pascal)


# Quadratic models


@family
def predictive_control(rng: Generator, w: Writer) -> None:
    """Heat a building: joules, watts and kelvins, with a penalty on leaving the comfort band."""
    kw, kwh, zero, steps = w.unit(1e3), w.unit(3.6e6), w.pick(0.0, 273.15), 16
    outside = zero + rng.uniform(-5, 8) + 4 * np.sin(np.arange(steps) * np.pi / 12)
    capacity, loss = rng.uniform(3, 10) * kwh, rng.uniform(0.1, 0.3) * kw
    warmth = w.var(steps, lower=-INF, origin=zero)
    heat, error = w.var(steps, kw, upper=12 * kw), w.var(steps, lower=-INF)
    cold, before = w.var(steps), previous(warmth, zero + rng.uniform(19.5, 21))
    w.equal(capacity * (warmth - before), kwh / kw * (heat - loss * (before - outside)), kwh)
    w.equal(error, warmth - (zero + 21))
    w.at_most(zero + 19, warmth + cold)
    w.add_square(error, 0.1 * np.eye(steps))
    w.add_square(heat, 0.02 / kw**2 * np.eye(steps))
    w.minimize(rng.uniform(0.1, 0.6, steps) / kw @ heat + w.penalty(1e3) * cold.sum())


@family
def least_squares(rng: Generator, w: Writer) -> None:
    """Non-negative regression of prices on features in their own units, by explicit residuals."""
    scale = np.array([w.unit(10.0**k) for k in rng.integers(-4, 7, 8)])
    price, features = w.unit(rng.choice([1, 1e5])), rng.lognormal(0, 0.5, (30, 8))
    target = (features @ rng.normal(0.5, 1, 8) + rng.normal(0, 1, 30)) * price
    slope, residual = w.var(8, price / scale), w.var(30, price, lower=-INF)
    w.equal((features * scale) @ slope - target, residual, price)
    w.add_square(residual, np.eye(30))
    w.minimize(Linear({}), price**2)


# Models with no optimum


@family
def barely_infeasible(rng: Generator, w: Writer) -> None:
    """Water and fuel fall short of the load by a few parts in 1e5; half have on/off binaries."""
    mw, hour = w.unit(1e6), w.unit(rng.choice([1, 3600]))
    load, short = rng.uniform(300, 900, 12) * mw, 10 ** rng.uniform(-5.5, -4)
    power, efficiency = w.var((4, 12), mw, upper=w.pick(INF, 1e12)), rng.uniform(0.3, 0.9, 4)
    stock = rng.dirichlet(np.full(4, 5)) * load.sum() * (1 - short) * hour / efficiency
    left = w.var((4, 12), mw * hour)
    w.equal(left, previous(left, stock) - hour / efficiency[:, None] * power, mw * hour)
    w.at_most(load, power.sum(0), mw)
    cost = (rng.uniform(10, 90, 4) / mw @ power).sum()
    if rng.random() < 0.5:
        on = w.binary((4, 12))
        w.at_most(power, w.big(900 * mw) * on, mw)
        cost += 500 * on.sum()
    w.minimize(cost)


@family
def barely_unbounded(rng: Generator, w: Writer) -> None:
    """Currencies whose quotes leave one loop with a tiny gain; half have a fee to join a market."""
    worth = np.array([w.unit(10**k) for k in rng.uniform(3, 10, 6)])
    rate = worth / worth[:, None] * (1 - rng.uniform(1e-3, 3e-3, (6, 6)))
    rate[2, 0] = (1 + 10 ** rng.uniform(-5, -3.5)) / (rate[0, 1] * rate[1, 2])
    sold, kept = w.var((6, 6), worth[:, None]), w.var(6, worth)
    w.equal(kept + sold.sum(1), rng.uniform(1, 9, 6) * worth + (rate * sold).sum(0), worth)
    wealth = kept[0]
    if rng.random() < 0.5:
        joined = w.binary(2)
        w.at_most(sold[4:].sum(1), w.big(100 * worth.max()) * joined, worth[4:])
        wealth -= 0.1 * worth[0] * joined.sum()
    w.maximize(wealth, worth[0])
