"""Routes that share nothing with the code under test."""

import numpy as np
from scipy.special import ndtr


def simulate(firm, horizon, paths=200_000, step=0.125, seed=1):
    """Default times to the step, and final distances, of a firm whose breaks are whole steps.

    Jumps are exponential or of one size. Their times are exact, and so is the bridge's chance of touching the barrier.
    """
    generator, breaks = np.random.default_rng(seed), np.array(firm.breaks)
    x, defaulted = np.full(paths, firm.given_distance), np.full(paths, np.inf)
    shrinking = -np.expm1(-firm.jump_size[0]) if firm.jump_size else firm.jump_mean / (1 + firm.jump_mean)
    for end in np.arange(step, horizon + step / 2, step):
        piece = np.searchsorted(breaks, end - step / 2)
        sigma, rate = (np.take(value, piece, mode="clip") for value in (firm.given_volatility, firm.jump_intensity))
        levels = np.interp([end - step, end], [0, *breaks], [0, *firm.barrier]) if firm.barrier else [0, 0]
        drift = rate * shrinking - sigma**2 / 2 - (levels[1] - levels[0]) / step
        active = np.flatnonzero(np.isinf(defaulted))
        left = np.full(active.size, step)
        while active.size:
            wait = generator.exponential(1 / rate, active.size)
            span, before = np.minimum(wait, left), x[active]
            after = before + drift * span + sigma * np.sqrt(span) * generator.standard_normal(active.size)
            touched = generator.random(active.size) < np.exp(-2 * before * np.maximum(after, 0) / (sigma**2 * span))
            size = firm.jump_size[0] if firm.jump_size else generator.exponential(firm.jump_mean, active.size)
            x[active] = after - (wait < left) * size
            dead = touched | (x[active] <= 0)
            defaulted[active[dead]] = end
            again = (wait < left) & ~dead
            active, left = active[again], (left - wait)[again]
    return defaulted, x


def black_call(forward, strike, deviation):
    up = np.log(forward / strike) / deviation + deviation / 2
    return forward * ndtr(up) - strike * ndtr(up - deviation)


def down_and_out_call(assets, barrier, strike, deviation):
    """On a driftless lognormal, for a strike above the barrier (Merton's reflection)."""
    mirrored = black_call(barrier**2 / assets, strike, deviation)
    return black_call(assets, strike, deviation) - assets / barrier * mirrored
