"""All roots of many complex polynomials of degree two to four at once, each to its own relative accuracy.

A closed formula gives only the largest root well. Dividing that out from the constant term upwards is stable, and
leaves a polynomial of lower degree.
"""

from collections.abc import Callable, Sequence

import numpy as np

from creditpde.arrays import ComplexArray

_THIRD_TURN = np.exp(2j * np.pi / 3)


def polynomial_roots(coefficients: Sequence[ComplexArray]) -> list[ComplexArray]:
    """The roots of c₀ + c₁z + … + zⁿ, largest first. The leading one is left out of `coefficients`."""
    if len(coefficients) == 1:
        return [-coefficients[0]]
    formulas: list[Callable[..., ComplexArray]] = [_of_quadratic, _of_cubic, _of_quartic]
    largest = formulas[len(coefficients) - 2](*coefficients)
    inverse = 1 / largest
    quotient = [-coefficients[0] * inverse]
    for coefficient in coefficients[1:-1]:
        quotient.append((quotient[-1] - coefficient) * inverse)
    return [largest, *polynomial_roots(quotient)]


def _aligned_root(square: ComplexArray, direction: ComplexArray) -> ComplexArray:
    """The square root that adds to `direction` without cancelling."""
    root = np.sqrt(square)
    return np.where(root.real * direction.real + root.imag * direction.imag < 0, -root, root)


def _larger(first: ComplexArray, second: ComplexArray) -> ComplexArray:
    return np.where(np.abs(first) >= np.abs(second), first, second)


def _of_quadratic(c0: ComplexArray, c1: ComplexArray) -> ComplexArray:
    return -0.5 * (c1 + _aligned_root(c1 * c1 - 4 * c0, c1))


def _of_cubic(c0: ComplexArray, c1: ComplexArray, c2: ComplexArray) -> ComplexArray:
    """Cardano's formula."""
    centre = c2 * (-1 / 3)
    product = centre * centre - c1 * (1 / 3)
    half_sum = centre * (centre * centre - 0.5 * c1) - 0.5 * c0
    cube = half_sum + _aligned_root(half_sum * half_sum - product * product * product, half_sum)
    u = np.cbrt(np.abs(cube) + 1e-300) * np.exp(np.angle(cube) * (1j / 3))
    v = product / u
    turned = u * _THIRD_TURN + v * _THIRD_TURN.conjugate()
    return _larger(_larger(centre + u + v, centre + turned), centre - u - v - turned)


def _of_quartic(c0: ComplexArray, c1: ComplexArray, c2: ComplexArray, c3: ComplexArray) -> ComplexArray:
    """Ferrari's split of y⁴ + py² + qy + r into two quadratics."""
    centre = -0.25 * c3
    p = c2 - 6 * centre * centre
    q = c1 + centre * (2 * c2 - 8 * centre * centre)
    r = c0 + centre * (c1 + centre * (c2 - 3 * centre * centre))
    split = np.sqrt(_of_cubic(-q * q, p * p - 4 * r, 2 * p))
    middles = [centre + 0.5 * sign * split for sign in (1, -1)]
    gaps = [-0.25 * split * split - 0.5 * (p + sign * q / split) for sign in (1, -1)]
    return _larger(*(middle + _aligned_root(gap, middle) for middle, gap in zip(middles, gaps, strict=True)))
