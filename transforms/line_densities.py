"""Green's functions of a `LevyProcess`: where it is at one time, from a given start."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfcx, gammaln, log_ndtr, xlogy

from creditpde.arrays import Array
from creditpde.errors import InputError
from creditpde.transforms.bromwich import Inversion, invert_on_line
from creditpde.transforms.levy import LevyProcess

_MOST_JUMPS = 1000


def free_density(process: LevyProcess, start: float, time: float, positions: ArrayLike) -> Array:
    """The density with no barrier: Σ wₖₗ Φₖₗ over k upward and l downward jumps, with Poisson weights.

    Args:
        process: What moves.
        start: Where it is at time zero.
        time: In years, above 0.
        positions: Where the density is wanted.
    """
    x = _checked_positions(time, positions)
    deviation = process.volatility * time**0.5
    theta = (x.ravel() - start - process.drift * time) / deviation
    weights = np.outer(_poisson(process.up_jump_intensity * time), _poisson(process.jump_intensity * time))
    # Φₖₗ is a mixture of Φₖ₋₁,ₗ and Φₖ,ₗ₋₁, so each weight is handed down until only one kind of jump is left.
    up_ends = process.jump_mean / (process.jump_mean + process.up_jump_mean)
    for total in range(sum(weights.shape) - 2, 1, -1):
        ups = np.arange(max(1, total - weights.shape[1] + 1), min(total, weights.shape[0]))
        weights[ups - 1, total - ups] += up_ends * weights[ups, total - ups]
        weights[ups, total - ups - 1] += (1 - up_ends) * weights[ups, total - ups]
    density = weights[0, 0] * np.exp(-(theta**2) / 2) / np.sqrt(2 * np.pi)
    density += _one_sided(theta, deviation / process.up_jump_mean, weights[1:, 0])
    density += _one_sided(-theta, deviation / process.jump_mean, weights[0, 1:])
    return np.asarray(density.reshape(x.shape) / deviation)


def barrier_density(process: LevyProcess, distance: float, time: float, positions: ArrayLike) -> Inversion:
    """The density of the paths that have not reached zero, by Laplace inversion.

    Args:
        process: What moves.
        distance: Where it starts, above 0.
        time: In years, above 0.
        positions: Where the density is wanted.
    """
    x = _checked_positions(time, positions, distance)
    deviation = process.volatility * time**0.5
    # A narrow peak passes each position in a short time, which the series must be long enough to resolve.
    pairs = 36 + int(6 * min(abs(process.drift) * time / deviation, 1000))
    # Near the barrier the transform is a small difference, with the rounding of the peak.
    noise = 1e-11 / deviation
    values, error = np.zeros((2, x.size))
    for block in np.array_split(np.flatnonzero(x > 0), 1 + x.size // 200):
        transform = partial(process.green_transform, distance=distance, positions=x.ravel()[block, None, None])
        found = invert_on_line(transform, np.array([time]), tolerance=noise, pairs=pairs)
        values[block], error[block] = np.maximum(found.values[:, 0], 0), found.error[:, 0] + noise
    return Inversion(values.reshape(x.shape), error.reshape(x.shape))


def first_order_density(process: LevyProcess, distance: float, time: float, positions: ArrayLike) -> Array:
    """`barrier_density` to first order in the downward jump intensity, in closed form; exact without jumps.

    Args:
        process: What moves.
        distance: Where it starts, above 0.
        time: In years, above 0.
        positions: Where the density is wanted.
    """
    x = np.maximum(_checked_positions(time, positions, distance), 0)
    tilt = process.drift / process.volatility**2
    alpha = 1 / process.jump_mean - tilt
    if process.up_jump_intensity or abs(alpha) < 1e-6:
        raise InputError("the expansion needs no upward jumps, and 1 / jump_mean apart from drift / volatility²")
    variance = process.volatility**2 * time
    growth = tilt * (x - distance) - tilt**2 * variance / 2 - process.jump_intensity * time

    def smoothed(offset: Array, rate: float, exponent: float = 0.0) -> Array:
        """P(−offset/√τ, rate √τ), with the outer exponentials taken inside so that none overflows."""
        tail = log_ndtr((rate * variance - offset) / variance**0.5)
        return np.asarray(np.exp(growth + exponent - rate * offset + rate**2 * variance / 2 + tail))

    direct = np.exp(growth - (x - distance) ** 2 / (2 * variance)) / np.sqrt(2 * np.pi * variance)
    shift, image, fade = alpha * variance, x + distance, -alpha * distance
    first = shift * smoothed(x - distance, -alpha) + x * smoothed(image, -alpha) - (x - shift) * smoothed(image, alpha)
    first += (x - shift) * smoothed(x, alpha, fade) - (x + shift) * smoothed(x, -alpha, fade)
    weight = process.jump_intensity / (process.jump_mean * alpha * process.volatility**2)
    return np.asarray(-direct * np.expm1(-2 * x * distance / variance) + weight * first)


def _poisson(mean: float) -> Array:
    if mean > _MOST_JUMPS:
        raise InputError(f"jump intensity times time is {mean:g}; it should be at most {_MOST_JUMPS}")
    counts = np.arange(int(mean + 9 * mean**0.5) + (20 if mean else 1))
    return np.asarray(np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1)))


def _one_sided(theta: Array, rate: float, weights: Array) -> Array:
    """Σ weights[k − 1] Φₖ, for a standard normal plus k exponentials: (k − 1) Φₖ = s (θ − s) Φₖ₋₁ + s² Φₖ₋₂.

    The recursion runs on the ratios Φₖ / s Φₖ₋₁. It is unstable forwards where s > θ, so there it runs backwards.
    """
    count, gap = weights.size, rate - theta
    if not count:
        return np.zeros_like(theta)
    ratios, backwards = np.ones((count, theta.size)), gap * count**0.5 > 3
    low, high = gap[~backwards], gap[backwards]
    inverse = np.sqrt(2 / np.pi) / erfcx(low / np.sqrt(2))
    for k in range(1, count):
        inverse = k / (inverse - low)
        ratios[k, ~backwards] = 1 / inverse
    ratio = np.zeros_like(high)
    for k in range(int((count**0.5 + 18 / high.min(initial=18)) ** 2) + 20, 0, -1):
        ratio = 1 / (high + (k + 1) * ratio)
        if k < count:
            ratios[k, backwards] = ratio
    first = rate * (rate / 2 - theta) + log_ndtr(-gap)
    return np.asarray(weights @ np.exp(first + np.log(rate * ratios).cumsum(axis=0)))


def _checked_positions(time: float, positions: ArrayLike, distance: float = 1.0) -> Array:
    x = np.asarray(positions, dtype=float)
    if not (0 < time < np.inf and 0 < distance < np.inf and np.isfinite(x).all()):
        raise InputError(f"time = {time!r}: it and any distance should be above zero, and the positions finite")
    return x
