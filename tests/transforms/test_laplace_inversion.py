import cmath
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from scipy.special import erfc, j0

from creditpde import InputError, NumericalError
from creditpde.transforms import invert_laplace, stehfest_weights

TIMES = np.geomspace(0.01, 20, 25)
PAIRS = {
    "decay": (lambda p: 1 / (p + 1), lambda t: np.exp(-t)),
    "growth": (lambda p: 2 / p**3, lambda t: t**2),
    "singular": (lambda p: p**-0.5, lambda t: (np.pi * t) ** -0.5),
    "passage": (lambda p: np.exp(-np.sqrt(p)) / p, lambda t: erfc(0.5 / np.sqrt(t))),
    "logarithm": (lambda p: -(np.log(p) + np.euler_gamma) / p, np.log),
}


@pytest.mark.parametrize("pair", PAIRS)
@pytest.mark.parametrize(("method", "accuracy"), [("euler", 1e-10), ("talbot", 1e-8), ("stehfest", 1e-3)])
def test_known_pairs_are_within_the_estimate(pair, method, accuracy):
    transform, function = PAIRS[pair]
    found, expected = invert_laplace(transform, TIMES, method), function(TIMES)
    assert np.all(np.abs(found.values - expected) <= found.error)
    assert np.all(found.error < accuracy * np.maximum(np.abs(expected), 1))


def test_stehfest_weights_are_exact():
    """The table in Stehfest's Algorithm 368, and the identities that invert 1/p exactly."""
    assert stehfest_weights(6) == (1, -49, 366, -858, 810, -270)
    weights = stehfest_weights(40)
    assert sum(weights) == 0
    assert sum(weight / Fraction(k) for k, weight in enumerate(weights, 1)) == 1


def test_stehfest_in_multiple_precision():
    times = np.array([0.1, 1.0, 10.0])
    found = invert_laplace(lambda p: mp.exp(-mp.sqrt(p)) / p, times, "stehfest", digits=70)
    assert np.all(np.abs(found.values - erfc(0.5 / np.sqrt(times))) <= found.error + 1e-16)
    assert found.error.max() < 1e-13


def test_the_line_handles_what_a_contour_cannot():
    times = np.array([0.5, 0.9, 1.2, 3.0])
    delayed = invert_laplace(lambda p: np.exp(-p) / (p + 1), times)
    np.testing.assert_allclose(delayed.values, np.exp(1 - times) * (times > 1), atol=1e-10)
    waves = invert_laplace(lambda p: 1 / np.sqrt(p * p + 1), [5.0, 50.0, 200.0])
    np.testing.assert_allclose(waves.values, j0([5.0, 50.0, 200.0]), atol=1e-11)


def test_an_unsettled_series_says_so():
    kink = invert_laplace(lambda p: np.exp(-p) / p**2, 1.0)
    assert 1e-7 < abs(kink.values) <= kink.error


@pytest.mark.parametrize("method", ["euler", "talbot", "stehfest"])
def test_abscissa_serves_a_growing_function(method):
    found = invert_laplace(lambda p: 1 / (p - 2), [1.0, 10.0], method, abscissa=2.0)
    np.testing.assert_allclose(found.values, np.exp([2.0, 20.0]), rtol=1e-6)


def test_shapes_and_scalar_functions():
    times, rates = np.array([[1.0, 2.0], [3.0, 4.0]]), np.array([1.0, 2.0, 3.0])[:, None, None]
    np.testing.assert_allclose(
        invert_laplace(lambda p: 1 / (p + rates), times).values, np.exp(-rates * times), atol=1e-11
    )
    assert invert_laplace(lambda p: 1 / cmath.sqrt(p), 1.0).values == pytest.approx(np.pi**-0.5)


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        ({"times": [0.0]}, "times"),
        ({"times": "soon"}, "times"),
        ({"method": "post"}, "method"),
        ({"terms": 51}, "terms"),
        ({"digits": 30}, "digits"),
        ({"abscissa": np.nan}, "abscissa"),
        ({"transform": lambda p: 1.0}, "shape"),
        ({"transform": lambda p: 1 / float(p), "method": "stehfest", "digits": 30}, "mpmath"),
    ],
)
def test_bad_arguments_are_named(arguments, word):
    with pytest.raises(InputError, match=word):
        invert_laplace(**{"transform": lambda p: 1 / p, "times": 1.0} | arguments)


def test_overflow_is_not_returned():
    with pytest.raises(NumericalError, match="euler"):
        invert_laplace(lambda p: np.exp(-100 * p) / p, 1.0, "talbot")
