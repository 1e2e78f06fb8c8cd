"""Families of convex QPs. writer.py explains their two forms."""

import numpy as np
from models import INF
from numpy.random import Generator
from writer import Linear, Writer, family, previous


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


@family
def svm(rng: Generator, w: Writer) -> None:
    """A soft margin with raw features, such as income and rates."""
    n, d = 24, 4
    unit = np.array([w.unit(f) for f in 10.0 ** rng.integers(-4, 7, d)])
    data = rng.normal(size=(n, d))
    label = np.sign(data @ rng.normal(size=d) + rng.normal(0, 0.7, n))
    weight, bias, slack = w.var(d, 1 / unit, -INF), w.var(1, lower=-INF)[0], w.var(n)
    w.at_least(label * (data * unit @ weight + bias) + slack, 1)
    w.add_square(weight, np.diag(unit**2) / 2)
    w.minimize(slack.sum())


@family
def tracking(rng: Generator, w: Writer) -> None:
    """Hedge positions in yen that only have to net to zero, with no other side."""
    yen, n = w.unit(10.0 ** rng.integers(6, 12)), 8
    limit = w.pick(INF, rng.choice([INF, 1e18]))
    held, roots = w.var(n, yen, -limit, limit), rng.normal(size=(n, n))
    w.equal(rng.normal(size=(2, n)) @ held, 0, yen)
    w.add_square(held, (roots @ roots.T / n + 0.1 * np.eye(n)) / yen)
    w.minimize(rng.normal(size=n) @ held, yen)


@family
def water_filling(rng: Generator, w: Writer) -> None:
    """Pump flows in cubic metres a second with quadratic losses in watts, through nine decades."""
    n = 8
    unit = w.unit(10.0 ** rng.integers(-9, -3))
    flow = w.var(n, unit, upper=w.pick(INF, 1e9))
    w.equal(flow.sum(), 20 * unit, unit)
    w.at_most(flow[:3].sum(), 4 * unit, unit)
    watt = w.unit(1e5)
    w.add_square(flow, np.diag(10 ** rng.uniform(-1, 2, n)) * watt / unit**2)
    w.minimize(rng.uniform(0, 9, n) * watt / unit @ flow, watt)


@family
def matrix_balancing(rng: Generator, w: Writer) -> None:
    """Trade from thousands to billions, changed by the least shares to meet its totals."""
    size = 10 ** rng.uniform(3, 10, (4, 4))
    unit = w.pick(np.ones((4, 4)), size)
    cell, true = w.var((4, 4), unit), size * rng.uniform(0.8, 1.2, (4, 4))
    for axis, count in (0, 4), (1, 3):
        total = true.sum(axis)[:count]
        scale = w.pick(1 / total, np.ones(count))
        w.equal((cell * (size / unit)).sum(axis)[:count] * scale, total * scale, total * scale)
    w.add_square(cell.ravel(), np.diag(1 / unit.ravel() ** 2))
    w.minimize(-2 * (cell * (1 / unit)).sum())
