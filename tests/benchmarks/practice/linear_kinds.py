"""Families of LPs. writer.py explains their two forms."""

import itertools

import numpy as np
import scipy.optimize as opt
from models import INF
from numpy.random import Generator
from writer import Linear, Writer, daylight, family, previous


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


@family
def hydro_cascade(rng: Generator, w: Writer) -> None:
    """Lakes in litres, flows in cubic metres a second, and a stand-in as the limit of spill."""
    hm3, flow, shape = w.unit(1e9), w.unit(1e6 / 604800), (3, 20)
    size = rng.uniform(50, 3000, (3, 1))
    lake, turbined = w.var(shape, hm3, upper=size * hm3), w.var(shape, flow, upper=40 * flow)
    spilt = w.var(shape, flow, upper=w.pick(INF, 1e15))
    melt = w.noisy(np.maximum(np.sin(np.arange(20) * np.pi / 10), 0)) * rng.uniform(10, 60, (3, 1))
    out = (turbined + spilt) * (hm3 / flow)
    arriving = previous(out.T).T + melt * hm3
    w.equal(lake, previous(lake, size[:, 0] / 2 * hm3) + arriving - out, hm3)
    w.at_least(lake[:, -1], size[:, 0] / 2 * hm3, hm3)
    euro = w.unit(1e4)
    w.maximize(
        (rng.uniform(0.5, 2, (3, 1)) * rng.uniform(2, 9, 20) * euro / flow * turbined).sum(), euro
    )


@family
def value_at_risk(rng: Generator, w: Writer) -> None:
    """The mean of the worst daily losses of a large fund, with scenarios of unequal weight."""
    fund, percent = w.unit(rng.choice([1, 1e9, 1e12])), 1e-2
    returns = rng.normal(0.05, 1, (80, 8)) * rng.uniform(0.1, 2, 8)
    chance, loss = 0.85 ** np.arange(80) * 0.15, w.unit(percent) * fund
    held, level, excess = w.var(8, fund), w.var(1, loss, lower=-INF)[0], w.var(80, loss)
    w.equal(held.sum(), fund, fund)
    w.at_most(held, 0.4 * fund, fund)
    w.at_least(excess + level + returns * (loss / fund) @ held, 0, loss)
    w.minimize(level + chance / 0.3 @ excess, loss)


@family
def efficiency(rng: Generator, w: Writer) -> None:
    """Data envelopment: weights for a bank's assets, staff and default rate, as reported."""
    scale = np.array([w.unit(f) for f in (1e11, 1e3, 1e-3, 1e9, 1e5)])
    data = rng.lognormal(0, 0.7, (25, 5)) * rng.lognormal(0, 1, (25, 1)) * scale
    weight = w.var(5, 1 / scale)
    w.equal(data[0, :3] @ weight[:3], 1)
    w.at_most(data[:, 3:] @ weight[3:], data[:, :3] @ weight[:3])
    w.maximize(data[0, 3:] @ weight[3:])


@family
def truss(rng: Generator, w: Writer) -> None:
    """The lightest frame, in newtons and square metres. The cosine of a right angle is 6e-17."""
    kn, cm2, nodes = w.unit(1e3), w.unit(1e-4), np.array(list(np.ndindex(4, 3)), float)
    bars = list(itertools.combinations(range(12), 2))
    force, area = w.var(len(bars), kn, lower=-INF), w.var(len(bars), cm2)
    span = np.array([nodes[j] - nodes[i] for i, j in bars])
    angle, ends = (
        np.arctan2(span[:, 1], span[:, 0]),
        np.array([[(k == i) - (k == j) for i, j in bars] for k in range(3, 12)]),
    )
    load = rng.uniform(10, 90, 9) * (np.arange(9) >= rng.integers(5, 9)) * kn
    way = rng.integers(0, 4, 9) * np.pi / 2
    for part in np.cos, np.sin:
        w.equal(ends * w.noisy(part(angle)) @ force, load * w.noisy(part(way)), kn)
    for sign in 1, -1:
        w.at_most(sign * force, 23.5 * kn / cm2 * area, kn)
    w.minimize(np.linalg.norm(span, axis=1) @ area, cm2)


@family
def radiotherapy(rng: Generator, w: Writer) -> None:
    """Beams whose dose falls off as a bell curve, to 1e-100, and is counted per particle."""
    beam, where = w.unit(1e10), np.linspace(0, 1, 50)
    dose = np.exp(-(((where[:, None] - np.linspace(0.2, 0.8, 15)) / rng.uniform(0.04, 0.08)) ** 2))
    strength, is_tumour = w.var(15, beam), abs(where - rng.uniform(0.45, 0.55)) < 0.15
    given, hot = w.noisy(dose) / beam @ strength, w.var(50)
    w.at_least(given[is_tumour], 60)
    w.at_most(given, np.where(is_tumour, 63, 20) + hot)
    w.minimize(rng.uniform(1, 5, 50) @ hot + 0.01 / beam * strength.sum())


@family
def metabolism(rng: Generator, w: Writer) -> None:
    """Growth needs trace nutrients in millionths. A limit of 999999 stands for none."""
    scale = np.array([w.unit(f) for f in 10.0 ** -rng.integers(0, 9, 10)])
    none, need = w.pick(INF, 999999.0), rng.uniform(0.5, 3, 10) * scale
    uptake = w.var(10, scale, upper=rng.uniform(2, 20, 10) * scale)
    made, growth = w.var(10, scale, upper=none), w.var(1, upper=none)[0]
    sugar, burnt = w.var(1, upper=rng.uniform(8, 20))[0], w.var(1, upper=none)[0]
    w.equal(uptake + made * (rng.random(10) < 0.6), need * growth, scale)
    w.equal(sugar, burnt + rng.uniform(0.2, 1, 10) / scale @ made)
    w.at_least(30 * burnt, 8.39 + 55 * growth)
    w.maximize(growth)


@family
def pension_fund(rng: Generator, w: Writer) -> None:
    """Bonds in units of 100 that meet forty years of payments, with borrowing as a last resort."""
    million, years = w.unit(rng.choice([1e6, 1e9])), 40
    ends, coupon = rng.integers(1, years + 1, 25), rng.uniform(0, 0.06, 25)
    when, face = np.arange(1, years + 1)[:, None], w.unit(100)
    pays = (when <= ends) * coupon + (when == ends)
    bonds, cash, borrowed = (
        w.var(25, million / face),
        w.var(years + 1, million),
        w.var(years, million),
    )
    owed = 50 * np.exp(-((when[:, 0] / 18) ** 2)) * million
    w.equal(cash[1:], 1.005 * cash[:-1] + pays * face @ bonds + borrowed - owed, million)
    price = (pays / 1.03**when).sum(0) * rng.uniform(0.98, 1.02, 25) * face
    w.minimize(price @ bonds + cash[0] + w.penalty(100) * borrowed.sum(), million)


@family
def orbit_transfer(rng: Generator, w: Writer) -> None:
    """Least fuel for a rendezvous, in metres, metres a second and the thrust of an ion engine."""
    km, hour, steps = w.unit(1e3), w.unit(3600), 20
    speed, push = km / hour, km / hour**2
    place, pace = w.var((2, steps), km, lower=-INF), w.var((2, steps), speed, lower=-INF)
    forth, back = (w.var((2, steps), push, upper=3 * push) for _ in range(2))
    start, thrust = rng.uniform(-60, 60, 2) * km, forth - back
    w.equal(pace, previous(pace) + hour * thrust, speed)
    w.equal(place, previous(place, start) + hour * previous(pace) + hour**2 / 2 * thrust, km)
    w.equal(place[:, -1], 0, km)
    w.equal(pace[:, -1], 0, speed)
    w.minimize((forth + back).sum(), push)


@family
def survey_points(rng: Generator, w: Writer) -> None:
    """Map coordinates of millions of metres, adjusted by millimetres to fit measured offsets."""
    mm, origin, count = w.unit(1e-3), w.pick(0.0, 5.4e6), 10
    true = np.cumsum(rng.integers(1000, 90000, count))
    north, off = w.var(count, mm, lower=-INF, origin=origin), w.var(25, mm)
    w.equal(north[0], origin + true[0] * mm, mm)
    for k in range(25):
        i, j = (k, k + 1) if k < count - 1 else rng.choice(count, 2, replace=False)
        miss = north[j] - north[i] - (true[j] - true[i] + rng.integers(-9, 10)) * mm
        w.at_most(miss, off[k], mm)
        w.at_most(-miss, off[k], mm)
    w.minimize(rng.uniform(1, 3, 25) @ off, mm)


@family
def gas_cavern(rng: Generator, w: Writer) -> None:
    """Small daily trades on top of a cushion of gas that is ten million times as large."""
    lot, cushion = w.unit(1e3), w.pick(0.0, 3e10)
    level = w.var(30, lot, lower=cushion, upper=cushion + 20 * lot, origin=cushion)
    bought, sold = w.var(30, lot, upper=2 * lot), w.var(30, lot, upper=3 * lot)
    w.equal(level, previous(level, cushion + rng.uniform(0, 9) * lot) + 0.98 * bought - sold, lot)
    w.maximize(rng.uniform(20, 40, 30) / lot @ (sold - 1.01 * bought))


@family
def growth_model(rng: Generator, w: Writer) -> None:
    """Two centuries of an economy that grows 1e8-fold, and is discounted as fast."""
    size = np.array([w.unit(1.1**t) for t in range(201)]) * w.unit(1e3)
    capital, eaten = w.var(201, size), w.var(200, size[:-1], upper=0.2 * size[:-1])
    w.equal(capital[0], size[0], size[0])
    grown = (rng.uniform(1.08, 1.2, 200) * capital[:-1] - eaten) * (size[1:] / size[:-1] / 1.1)
    w.equal(capital[1:], grown, size[1:])
    w.at_least(capital[1:], 0.25 * size[1:] * 0.99 ** np.arange(200), size[1:])
    w.at_most(capital[1:], 3 * size[1:], size[1:])
    w.maximize(rng.uniform(0.5, 1.5, 200) / size[:-1] @ eaten)


@family
def tight_capacity(rng: Generator, w: Writer) -> None:
    """Supply equals demand to the last gram, so a steep penalty is priced but not paid."""
    tonne = w.unit(1e6)
    plan = rng.integers(0, 900, (4, 5)) / 10
    shipped, short = w.var((4, 5), tonne), w.var(5, tonne)
    w.at_most(shipped.sum(1), plan.sum(1).round(1) * tonne, tonne)
    w.at_least(shipped.sum(0) + short, plan.sum(0).round(1) * tonne, tonne)
    freight = (rng.uniform(1, 9, (4, 5)) / tonne * shipped).sum()
    w.minimize(freight + w.pick(100, w.penalty(100) / 1e3) * short.sum())


@family
def reliability(rng: Generator, w: Writer) -> None:
    """Long-run shares of a machine's states, each a hundred times rarer than the last."""
    rare = np.array([w.unit(f) for f in 0.01 ** np.arange(6)])
    share = w.var((6, 2), rare[:, None])
    wear, mend = rng.uniform(0.5, 2, (6, 1)) * [1, 0.4], rng.uniform(0.5, 2, (6, 1)) * [1, 1.5]
    step = w.unit(0.01)
    w.equal((wear * share).sum(1)[:-1] * step, (mend * share).sum(1)[1:], rare[1:])
    w.equal(0.01 ** np.arange(6) / rare @ share.sum(1), 1)
    cost = rng.uniform(1, 3, (6, 1)) * [1, 1.6] / rare[:, None]
    w.minimize((cost * share).sum())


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


@family
def margins(rng: Generator, w: Writer) -> None:
    """Trades between hubs. A margin is a difference of prices, and round a loop it is round-off."""
    mwh, hubs = w.unit(rng.choice([1, 1e6])), 6
    price, fee = rng.integers(300, 303, hubs) / 10, 0.1
    pairs = [(i, j) for i in range(hubs) for j in range(hubs) if i != j]
    incidence = np.array([[(j == k) - (i == k) for i, j in pairs] for k in range(hubs)])
    margin = w.noisy(np.array([abs(price[j] - price[i]) - fee for i, j in pairs]))
    margin = np.where(margin < -0.05, 0.3, margin)
    flow, made = w.var(len(pairs), mwh), w.var(hubs, mwh, upper=rng.uniform(20, 60, hubs) * mwh)
    w.equal(incidence @ flow + made, rng.uniform(5, 20, hubs) * mwh, mwh)
    w.minimize(margin / mwh @ flow + rng.uniform(20, 50, hubs) / mwh @ made)


@family
def currency_exchange(rng: Generator, w: Writer) -> None:
    """Holdings from bitcoin to rials, changed at rates with a spread to meet payments."""
    n = 6
    unit = np.array([w.unit(f) for f in 1e6 * 10.0 ** np.linspace(-5, 5, n) * rng.uniform(1, 3, n)])
    sold, kept = w.var((n, n), unit[:, None]), w.var(n, unit)
    rate = unit[None, :] / unit[:, None] * (1 - 10 ** rng.uniform(-5, -2, (n, n)))
    have, owe = rng.uniform(0, 9, n) + np.eye(n)[2] * 30, rng.uniform(0, 7, n)
    w.equal(kept, (have - owe) * unit - sold.sum(1) + (sold * rate).sum(0), unit)
    w.maximize(kept[2] * 1.0, unit[2])


@family
def emission_budget(rng: Generator, w: Writer) -> None:
    """A century of plants in watts, with a cap on emissions and costs discounted to nothing."""
    gw, gt, geuro, years = w.unit(1e9), w.unit(1e-3), w.unit(1e9), 20
    built, run = w.var((3, years), gw), w.var((3, years), gw)
    alive = np.triu(np.ones((years, years))) - np.triu(np.ones((years, years)), 6)
    w.at_most(run, built @ alive * rng.uniform(0.3, 0.9, (3, 1)), gw)
    w.at_least(run.sum(0), 50 * 1.05 ** np.arange(years) * gw, gw)
    w.at_most((np.array([[8], [3], [0.01]]) * gt / gw * run).sum(), rng.uniform(1e3, 5e3) * gt, gt)
    discount = rng.uniform(0.5, 0.8) ** np.arange(years)
    invest, fuel = np.array([[1], [1.5], [4]]) * rng.uniform(0.8, 1.2, (3, 1)), [[0.3], [0.5], [0]]
    w.minimize(((invest * built + np.array(fuel) * run) * (discount * geuro / gw)).sum(), geuro)


@family
def markov_control(rng: Generator, w: Writer) -> None:
    """Occupation measures of a queue, with Poisson arrivals whose tails fade to 1e-30."""
    states, euro, whole = 25, w.unit(1e4), w.unit(1e-5)
    share, moves = w.var((2, states), whole), np.zeros((2, states, states))
    k = np.arange(states)
    poisson = np.exp(-(load := rng.uniform(0.3, 0.9))) * np.cumprod(np.append(1, load / k[1:]))
    for action, state in itertools.product(range(2), range(states)):
        np.add.at(
            moves[action, state], np.minimum(max(state - 1 - action, 0) + k, states - 1), poisson
        )
    w.equal(
        share.sum(0) - 0.98 * (share[0] @ moves[0] + share[1] @ moves[1]),
        2e3 * whole * (k == 0),
        whole,
    )
    w.minimize((k @ share.sum(0) + rng.uniform(0.5, 4) * share[1].sum()) * euro, euro * whole)


@family
def diet(rng: Generator, w: Writer) -> None:
    """Joules, grams and micrograms, all in SI units, with lower and upper limits."""
    kg, foods = w.unit(1e-3), 14
    unit = np.array([w.unit(f) for f in (1e7, 1e-1, 1e-3, 1e-5, 1e-7, 1e-9, 1e-12)])
    content = rng.lognormal(0, 1.5, (7, foods)) * (rng.random((7, foods)) < 0.7) + 0.01
    usual = content @ rng.uniform(0, 1, foods)
    eaten = w.var(foods, kg, upper=w.pick(INF, 1e9))
    w.at_least(content * unit[:, None] / kg @ eaten, 0.9 * usual * unit, unit)
    w.at_most(content * unit[:, None] / kg @ eaten, 1.3 * usual * unit, unit)
    w.minimize(rng.uniform(1, 9, foods) / kg @ eaten)


@family
def fair_shares(rng: Generator, w: Writer) -> None:
    """Bandwidth in bits a second: the least share first, then the total, as one objective."""
    gbit, users = w.unit(1e9), 10
    want, routes = 10 ** rng.uniform(-3, 1, users), rng.random((5, users)) < 0.5
    rate, least = w.var(users, gbit, upper=want * gbit), w.var(1)[0]
    w.at_most(routes * 1.0 @ rate, rng.uniform(1, 5, 5) * gbit, gbit)
    w.at_least(rate, want * gbit * least, gbit)
    total = rate.sum() * (1 / gbit)
    w.maximize(w.penalty(1e4) * least + total, parts=(least, total))


@family
def life_cycle(rng: Generator, w: Writer) -> None:
    """Processes whose inputs include 1e-12 of a factory for each kilogram, with a choice of two."""
    n = 12
    unit = np.array([w.unit(f) for f in 10.0 ** rng.integers(-12, 7, n)])
    level = w.var((2, n), unit)
    uses = rng.uniform(0, 0.2, (2, n, n)) * (rng.random((2, n, n)) < 0.3) * unit[:, None] / unit
    w.equal(level.sum(0) - uses[0] @ level[0] - uses[1] @ level[1], np.eye(n)[0] * unit, unit)
    w.minimize((rng.uniform(1, 9, (2, n)) / unit * level).sum())


@family
def heat_network(rng: Generator, w: Writer) -> None:
    """Temperatures in kelvin near 350, heat in joules, and a building that loses 1e-6 a second."""
    gj, hours = w.unit(1e9), 24
    warm = w.var(hours, 1, w.pick(-1, 292.15), w.pick(3, 296.15), origin=w.pick(0, 293.15))
    heat, base = w.var(hours, gj, upper=rng.uniform(2, 3) * gj), w.pick(0, 293.15)
    outside = base - 15 + 5 * np.sin(np.pi * np.arange(hours) / 12)
    before = previous(warm, base)
    w.equal(2 * gj * (warm - before), heat - 0.08 * gj * (before - outside), gj)
    w.minimize(rng.uniform(5, 30, hours) / gj @ heat)


@family
def filter_design(rng: Generator, w: Writer) -> None:
    """Taps of a filter, on a grid where many cosines are 6e-17, with ripple in millionths."""
    ppm, taps = w.unit(1e6), int(rng.integers(6, 12))
    grid = np.pi * np.arange(49) / 48
    waves = w.noisy(np.cos(np.outer(grid, np.arange(taps))))
    h, ripple = w.var(taps, lower=-INF), w.var(1, ppm)[0]
    edge = int(rng.integers(12, 24))
    for sign in 1, -1:
        w.at_most(sign * (waves[:edge] @ h - 1), ripple * (1 / ppm))
        w.at_most(sign * (waves[edge + 6 :] @ h), ripple * (1 / ppm))
    w.minimize(ripple, ppm)


@family
def grasp_forces(rng: Generator, w: Writer) -> None:
    """Micronewtons along the spokes of a wheel, with sines for 0 in entries, costs and sides."""
    un, n = w.unit(1e-6), 16
    angle, turn = 2 * np.pi * np.arange(n) / n, np.pi / 2 * rng.integers(0, 4)
    push = w.var(n, un)
    for wave in np.cos, np.sin:
        w.equal(w.noisy(wave(angle)) @ push, w.noisy(wave(turn)) * 3 * un, un)
    effort = w.noisy(
        np.sin(2 * angle + 1e-16) * np.sin(2 * angle) + np.sin(4 * angle + np.pi) * 0.3
    )
    w.minimize(effort * rng.uniform(1, 2, n) / un @ push + (np.arange(n) % 8 == 0) / un @ push)


@family
def penalty_in_a_row(rng: Generator, w: Writer) -> None:
    """Total cost is a variable, so a huge penalty stands in its row beside the ordinary costs."""
    mw = w.unit(1e3)
    out, short = w.var((5, 4), mw, upper=rng.uniform(20, 60, (5, 1)) * mw), w.var(4, mw)
    total = w.var(1)[0]
    w.equal(out.sum(0) + short, rng.uniform(60, 100, 4) * mw, mw)
    cost = (rng.uniform(10, 90, (5, 4)) / mw * out).sum()
    w.equal(total, cost + w.penalty(1e3) * short.sum())
    w.minimize(total, parts=(cost,))


@family
def fixed_first_aim(rng: Generator, w: Writer) -> None:
    """A second solve, with the first aim held at the optimum that the first solve printed."""
    t, euro = w.unit(1e6), w.unit(1e3)
    price, need, cap = rng.integers(1, 5, (4, 5)), rng.uniform(5, 20, 5), rng.uniform(25, 40, 4)
    rows = np.vstack([np.kron(np.eye(4), np.ones(5)), -np.tile(np.eye(5), 4)])
    least = opt.linprog(price.ravel(), rows, np.append(cap, -need)).fun
    ship = w.var((4, 5), t)
    w.at_most(ship.sum(1), cap * t, t)
    w.at_least(ship.sum(0), need * t, t)
    w.at_most((price * euro / t * ship).sum(), least * euro * w.pick(1, 1 - 2e-16), euro)
    w.minimize((rng.uniform(1, 9, (4, 5)) / t * ship).sum())
