"""Models as people write them, in sensible units and with clean data."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from models import INF, problem


def supply_chain(seed, plants=3, depots=4, shops=6):
    """Most rows are balances with a zero right-hand side, and one depot is closed."""
    random = np.random.default_rng(seed)
    eye, ones = np.eye, np.ones
    inflow, outflow = (
        np.kron(ones((1, plants)), eye(depots)),
        np.kron(eye(depots), ones((1, shops))),
    )
    matrix = sp.block_array(
        [
            [np.kron(eye(plants), ones((1, depots))), None],
            [0.98 * inflow, sp.csr_array(-outflow)],
            [inflow[:1], None],
            [None, outflow[:1]],
            [None, np.kron(ones((1, depots)), eye(shops))],
        ]
    )
    demand, zeros = random.uniform(5, 30, shops), np.zeros(depots + 2)
    lower = np.concatenate([np.full(plants, -INF), zeros, demand])
    upper = np.concatenate([random.uniform(70, 120, plants), zeros, demand])
    return problem(matrix, random.uniform(1, 9, matrix.shape[1]), (lower, upper))


def storage(seed, hours=24, sun=None):
    """Solar, gas and a battery. Variables: solar capacity, then four for each hour."""
    random = np.random.default_rng(seed)
    sun = (
        np.maximum(np.sin(np.pi * (np.arange(hours) - 6) / 12), 0).round(9) if sun is None else sun
    )
    eye = sp.eye_array(hours)
    matrix = sp.block_array(
        [
            [-(sun * random.uniform(0.6, 1, hours))[:, None], eye, None, None, None],
            [None, eye, eye, -eye, None],
            [None, None, None, -eye, eye - 0.99 * sp.eye_array(hours, k=-1)],
        ]
    )
    load, zeros = random.uniform(20, 40, hours), np.zeros(hours)
    rows = np.concatenate([zeros - INF, load, zeros]), np.concatenate([zeros, load, zeros])
    cost = np.concatenate([[150], zeros, random.uniform(40, 60, hours), zeros, zeros + 0.1])
    lower = np.concatenate([[0], zeros, zeros, zeros - 25, zeros])
    return problem(matrix, cost, rows, (lower, np.append(np.full(3 * hours + 1, INF), zeros + 90)))


def ranked_assignment(seed, ratio, most=4, size=6):
    """Three aims in one objective, and the aims themselves."""
    aims = np.random.default_rng(seed).integers(1, [[most], [most], [9]], (3, size * size))
    ones, eye = np.ones((1, size)), np.eye(size)
    matrix = np.vstack([np.kron(ones, eye), np.kron(eye, ones)])
    return problem(matrix, ratio ** np.array([2.0, 1, 0]) @ aims, (1, 1)), aims


def with_noisy_sides(lp, seed):
    """Zero right-hand sides and bounds become what `0.1 + 0.2 - 0.3` and its like leave."""
    noise = np.random.default_rng(seed).choice([-2, -1, 0, 1, 2], sum(lp.shape)) * 2.0**-53
    return lp.with_bounds(np.where(lp.bounds == 0, noise, lp.bounds))


def with_noisy_entries(lp, seed, share=0.03):
    random = np.random.default_rng(seed)
    dense = lp.matrix.toarray()
    chosen = (dense == 0) & (random.random(dense.shape) < share)
    noisy = np.where(chosen, random.uniform(-5e-17, 5e-17, dense.shape), dense)
    return replace(lp, matrix=sp.csr_array(noisy))


def with_placeholders(lp, size=1e12):
    return replace(lp, lower=lp.lower.clip(-size), upper=lp.upper.clip(max=size))


def with_row(lp, terms, lower, upper):
    """`terms` maps columns to coefficients."""
    row = np.zeros((1, lp.shape[1]))
    row[0, list(terms)] = list(terms.values())
    rows = np.append(lp.row_lower, lower), np.append(lp.row_upper, upper)
    matrix = sp.vstack([lp.matrix, row])
    return problem(matrix, lp.cost, rows, (lp.lower, lp.upper), np.flatnonzero(lp.integer))


def power_flow(seed, penalty=1e11, buses=30):
    """Dispatch by shift factors from a matrix inverse, with a penalty for shedding load."""
    random, eye = np.random.default_rng(seed), np.eye(buses)
    lines = [(bus, random.integers(max(0, bus - 4), bus)) for bus in range(1, buses)]
    lines += [random.choice(buses // 2, 2, replace=False) for _ in range(6)]
    incidence = np.array([eye[i] - eye[j] for i, j in lines])[:, 1:]
    branches = 10 ** random.uniform(0, 3, (len(lines), 1)) * incidence
    shift = branches @ np.linalg.inv(incidence.T @ branches)
    load, limit = random.uniform(5, 60, buses), random.uniform(60, 200, len(lines))
    sources = np.hstack([eye[:, random.choice(buses, 12, replace=False)], eye])
    matrix = np.vstack([np.ones(buses + 12), shift @ sources[1:]])
    centre = np.append(load.sum(), shift @ load[1:])
    cost = np.append(random.uniform(10, 90, 12), np.full(buses, penalty))
    rows = centre - np.append(0, limit), centre + np.append(0, limit)
    return problem(matrix, cost, rows, (0, np.append(random.uniform(100, 300, 12), load)))


def goals(seed, penalty=1e12):
    """Eight targets that cannot all be met, and 15 activities from two suppliers each."""
    random = np.random.default_rng(seed)
    effect = random.uniform(0.2, 2, (8, 15)) * (random.random((8, 15)) < 0.6)
    matrix = np.block([[effect, effect, np.eye(8), -np.eye(8)], [np.ones(30), np.zeros(16)]])
    target = random.uniform(20, 120, 8)
    cost = np.append(random.uniform(0.5, 2, 30), np.full(16, penalty))
    upper = np.append(random.uniform(2, 8, 30), np.full(16, INF))
    return problem(matrix, cost, (np.append(target, -INF), np.append(target, 70)), (0, upper))


def heating(seed, steps=16, penalty=1e9):
    """A QP in joules, watts and kelvins: heat, warmth, error and cold for each step."""
    random, eye = np.random.default_rng(seed), sp.eye_array(steps)
    store, loss = random.uniform(3, 10) * 3.6e6, random.uniform(100, 300) * 3600
    matrix = sp.block_array(
        [
            [-3600 * eye, store * eye - (store - loss) * sp.eye_array(steps, k=-1), None, None],
            [None, eye, -eye, None],
            [None, eye, None, eye],
        ]
    )
    gain, ones = np.full(steps, loss * random.uniform(268, 281)), np.ones(steps)
    gain[0] += (store - loss) * 293
    rows = (
        np.concatenate([gain, 294.15 * ones, 292.15 * ones]),
        np.concatenate([gain, 294.15 * ones, INF * ones]),
    )
    bounds = np.repeat([0, -INF, -INF, 0], steps), np.repeat([12e3, INF, INF, INF], steps)
    cost = np.concatenate([random.uniform(1e-4, 6e-4, steps), 0 * ones, 0 * ones, penalty * ones])
    hessian = sp.csr_array(np.diag(np.repeat([4e-8, 0, 0.2, 0], steps)))
    return problem(matrix, cost, rows, bounds, hessian=hessian)


def pathways(seed, steps=40, routes=3):
    """Fluxes along a chain, which share a small budget of enzyme. Their bounds of 1000 are idle."""
    random, n = np.random.default_rng(seed), steps * routes
    made = sp.kron(sp.eye_array(steps), np.ones((1, routes))) @ sp.diags_array(
        random.uniform(0.9, 1, n)
    )
    used = sp.kron(sp.eye_array(steps, k=1), np.ones((1, routes)))
    matrix = sp.vstack([sp.csr_array(made - used)[:-1], 10 ** random.uniform(-4, 1, (1, n))])
    rows = np.append(np.zeros(steps - 1), -INF), np.append(np.zeros(steps - 1), 1e-7)
    return problem(matrix, -1.0 * (np.arange(n) >= n - routes), rows, (0, 1000))
