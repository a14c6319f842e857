"""Survival above a barrier for any Lévy process, from its exponent alone.

At an exponential time of rate q, the running minimum I has Wiener and Hopf's factor

    ln E e^{zI} = 1/2π ∫ ln(q / (q − ψ(iu))) · z / (iu (z − iu)) du,    Re z > 0,

and E e^{zI} / (qz) is the Laplace transform of the survival probability in both the time and the distance.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array, ComplexArray
from creditpde.errors import InputError
from creditpde.transforms.bromwich import Inversion, invert_on_line

# The integral is the trapezoidal rule in asinh u. Its poles lie at an angle of Re / |·| of q and z from the axis, and
# a spacing of this share of that angle leaves an error of e^(−2π / share), near rounding.
_SPACING = 0.18
# u runs from this far below 1 / distance, where even a stable law's √u is negligible, to this far above, where the
# integrand's tail, ln u / u, is near rounding.
_DECADES_BELOW, _DECADES_ABOVE = 20, 17
# Each inversion magnifies rounding about two thousand times, so the two together reach no further than this.
_REACHABLE = 1e-9
# A kink in time or distance, as a drift without diffusion makes, would have the series doubled for little gain.
_MOST_TERMS = 150


def wiener_hopf_survival(
    exponent: Callable[[ComplexArray], ComplexArray], distance: float, times: ArrayLike
) -> Inversion:
    """The probability that a Lévy process stays above zero, by the Wiener–Hopf factorisation.

    Args:
        exponent: ψ, with E e^{θX_t} = e^{tψ(θ)}. It is called with arrays of imaginary θ.
        distance: Where the process starts, above 0.
        times: In years.
    """
    years = np.asarray(times, dtype=float)
    if not (0 < distance < np.inf and years.size and np.all((years > 0) & (years < np.inf))):
        raise InputError(f"distance = {distance!r}, times = {times!r:.80}: they should be finite, positive numbers")
    found = np.array([_survival(exponent, distance, time) for time in years.ravel().tolist()])
    return Inversion(np.clip(found[:, 0], 0, 1).reshape(years.shape), found[:, 1].reshape(years.shape))


def _survival(exponent: Callable[[ComplexArray], ComplexArray], distance: float, time: float) -> Array:
    inner_errors = [0.0]

    def in_time(rates: ComplexArray) -> ComplexArray:
        """The inverse in distance is complex here, so its real and imaginary parts are inverted apart."""

        def in_distance(z: ComplexArray) -> ComplexArray:
            both = np.concatenate([z.ravel(), z.ravel().conj()])
            plain, mirrored = np.split(_factor(exponent, rates.ravel(), both, distance) / both, 2, axis=1)
            parts = np.array([plain + mirrored.conj(), (plain - mirrored.conj()) / 1j]) / 2
            return np.asarray(parts.reshape(2, rates.size, *z.shape))

        inner = invert_on_line(in_distance, np.array([distance]), tolerance=_REACHABLE, most_pairs=_MOST_TERMS // 2)
        inner_errors.append(float(inner.error.max()))
        return np.asarray((inner.values[0] + 1j * inner.values[1]).reshape(rates.shape) / rates)

    outer = invert_on_line(in_time, np.array([time]), tolerance=_REACHABLE, most_pairs=_MOST_TERMS // 2)
    return np.array([outer.values[0], outer.error[0] + max(inner_errors) + 10 * _REACHABLE])


def _factor(
    exponent: Callable[[ComplexArray], ComplexArray], rates: ComplexArray, z: ComplexArray, distance: float
) -> ComplexArray:
    """E e^{zI}, with a row for each rate."""
    spacing = _SPACING * min((rates.real / np.abs(rates)).min(), (z.real / np.abs(z)).min())
    # Half a spacing off zero, where the integrand is 0 / 0.
    steps = np.arange(spacing / 2, np.log(2 * 10.0 ** (_DECADES_BELOW + _DECADES_ABOVE)), spacing)
    logarithm = np.zeros((rates.size, z.size), complex)
    for part in np.array_split(np.concatenate([-steps, steps]), 1 + steps.size // 1000):
        iu = 1j * np.sinh(part) / (10.0**_DECADES_BELOW * distance)
        killed = np.log(rates)[:, None] - np.log(rates[:, None] - exponent(iu))
        logarithm += killed @ (spacing / (2j * np.pi * np.tanh(part))[:, None] * z / (z - iu[:, None]))
    return np.asarray(np.exp(logarithm))
