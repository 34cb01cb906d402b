"""An independent 60-digit solution: the full generator, with no symmetry or pruning."""

from itertools import product

import mpmath as mp

mp.mp.dps = 60


def _chain(site):
    grid = site.grid.switching()
    shape = [range(load.count + 1) for load in site.loads] + [range(len(grid.levels_kw))]
    states = list(product(*shape))
    generator = mp.zeros(len(states))
    demand, excess = [], []
    for i, state in enumerate(states):
        for axis, load in enumerate(site.loads):
            on = state[axis]
            up, down = (
                (load.count - on) / mp.mpf(load.mean_off_hours),
                on / mp.mpf(load.mean_on_hours),
            )
            for step, rate in ((1, up), (-1, down)):
                if rate:
                    generator[i, states.index((*state[:axis], on + step, *state[axis + 1 :]))] = (
                        rate
                    )
        for level, share in enumerate(grid.probabilities):
            if level != state[-1]:
                generator[i, states.index((*state[:-1], level))] = mp.mpf(share) / grid.redraw_hours
        generator[i, i] = -mp.fsum(generator[i, :])
        used = mp.fsum(
            on * mp.mpf(load.power_kw) for on, load in zip(state, site.loads, strict=False)
        )
        demand.append(used + site.grid.base_load_kw)
        # A hair of spare power stands in for a drift of exactly zero.
        excess.append(demand[-1] - grid.levels_kw[state[-1]] - mp.mpf("1e-20"))
    balance = generator.T
    balance[0, :] = mp.ones(1, len(states))
    shares = mp.lu_solve(balance, mp.matrix([1] + [0] * (len(states) - 1)))
    return generator, list(shares), demand, excess


def precise_risk(site, criterion, storage_kwh):
    generator, shares, demand, excess = _chain(site)
    battery, n = site.battery, len(shares)
    limit = battery.max_discharge_kw or mp.inf
    drift = [
        min(e, limit) / battery.discharge_efficiency
        if e > 0
        else max(e, -(battery.max_charge_kw or mp.inf)) * battery.charge_efficiency
        for e in excess
    ]
    z, vectors = mp.eig(mp.diag([1 / r for r in drift]) * generator.T)
    z = [mp.re(value) for value in z]
    up = [i for i in range(n) if drift[i] > 0]
    if criterion == "deficit":
        modes = [j for j in range(n) if z[j] < -1e-35]
        system = mp.matrix([[vectors[i, j] for j in modes] for i in up])
        amounts = mp.lu_solve(system, mp.matrix([shares[i] for i in up]))
        terms = list(zip(amounts, modes, strict=True))
        short = [
            sum(a * vectors[i, j] * mp.exp(z[j] * storage_kwh) for a, j in terms) for i in range(n)
        ]
    else:

        def mode(i, j, x):
            return vectors[i, j] * mp.exp(z[j] * (x - storage_kwh * (z[j] > 0)))

        system = mp.matrix(
            [[mode(i, j, 0 if i in up else storage_kwh) for j in range(n)] for i in range(n)]
        )
        amounts = mp.lu_solve(system, mp.matrix([shares[i] * (i in up) for i in range(n)]))
        short = [
            sum(amounts[j] * mode(i, j, storage_kwh) for j in range(n)) * (i in up)
            for i in range(n)
        ]
    if criterion == "unserved_energy":
        lost = sum(
            short[i] * min(excess[i], limit) + shares[i] * max(excess[i] - limit, 0) for i in up
        )
        return float(mp.re(lost / mp.fdot(shares, demand)))
    return float(mp.re(sum(shares[i] if excess[i] > limit else short[i] for i in range(n))))
