"""Families of LPs and QPs. writer.py explains their two forms."""

import itertools

import numpy as np
from models import INF
from numpy.random import Generator
from writer import Linear, Writer, daylight, family, previous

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


@family
def mean_variance(rng: Generator, w: Writer) -> None:
    """Holdings in currency, and a covariance of daily returns."""
    fund, percent = w.unit(rng.choice([1, 1e8])), w.unit(1e-2)
    factors = rng.normal(0, 1, (12, 3))
    risk = (factors @ factors.T + np.diag(rng.uniform(0.1, 1, 12))) * percent**2
    held, gain = w.var(12, fund, upper=0.3 * fund), rng.uniform(0, 1, 12) * percent
    w.equal(held.sum(), fund, fund)
    w.at_least(gain @ held, np.median(gain) * fund, fund * percent)
    w.add_square(held, risk)
    w.minimize(0 * held[0], (fund * percent) ** 2)


@family
def reconciliation(rng: Generator, w: Writer) -> None:
    """Meter readings in their own units, moved as little as possible until the balances close."""
    unit = np.array([w.unit(f) for f in 10.0 ** rng.integers(-5, 7, 9)])
    flow, reading = w.var(9, unit), np.array([10, 6, 4, 2, 4, 1, 3, 3, 7]) * rng.normal(1, 0.05, 9)
    for into, out in ([0], [1, 2]), ([1], [3, 4]), ([2], [5, 6]), ([3, 5], [7]), ([4, 6], [8]):
        w.equal((1 / unit[into]) @ flow[into], (1 / unit[out]) @ flow[out])
    trust = rng.uniform(1, 20, 9)
    w.add_square(flow, np.diag(trust / unit**2))
    w.minimize(-2 * trust * reading / unit @ flow)


@family
def soft_dispatch(rng: Generator, w: Writer) -> None:
    """Quadratic fuel costs in watts, with a steep linear penalty on unserved load."""
    mw = w.unit(1e6)
    output, short = w.var(8, mw, upper=rng.uniform(50, 200, 8) * mw), w.var(1, mw)[0]
    w.equal(output.sum() + short, rng.uniform(200, 400) * mw, mw)
    w.at_most(rng.uniform(0, 1, 8) @ output, 170 * mw, mw)
    w.add_square(output, np.diag(rng.uniform(0.01, 0.1, 8)) / mw**2)
    w.minimize(rng.uniform(10, 40, 8) / mw @ output + w.penalty(1e3) * short)


@family
def clock_sync(rng: Generator, w: Writer) -> None:
    """Event times since 1970, moved as little as possible so that causes come before effects."""
    now, count = w.pick(0.0, 1.8e9), 12
    logged = now + np.sort(rng.uniform(0, 20, count)) + rng.normal(0, 2, count)
    moved, time = w.var(count, lower=-INF), w.var(count, lower=-INF, origin=now)
    w.equal(time, logged + moved)
    w.at_least(time[1:], time[:-1] + 0.5)
    w.add_square(moved, np.diag(rng.uniform(1, 5, count)))
    w.minimize(0 * moved[0])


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
