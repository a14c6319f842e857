"""First passage by Laplace inversion, against bracketed roots and Stehfest's rule in multiple precision."""

import mpmath as mp
import numpy as np
import pytest

from creditpde import InputError
from creditpde.transforms import LevyProcess, black_cox_density, black_cox_probability, first_passage
from creditpde.transforms.roots import polynomial_roots


def martingale(volatility, intensity, mean, up_intensity=0.0, up_mean=0.5):
    drift = -(volatility**2) / 2 + intensity * mean / (1 + mean) - up_intensity * up_mean / (1 - up_mean)
    return LevyProcess(volatility, drift, intensity, mean, up_intensity, up_mean)


def precise(process, distance, time, terms=80):
    """P(passage) and its complement, from Kou and Wang's formula with each root found by bracketing."""
    half, drift = mp.mpf(process.volatility**2 / 2), mp.mpf(process.drift)
    alpha, up_alpha = mp.mpf(1 / process.jump_mean), mp.mpf(1 / process.up_jump_mean)

    def transform(p):
        def cleared(b):
            free = half * b * b - drift * b - process.up_jump_intensity * b / (up_alpha + b) - p
            return free * (alpha - b) + process.jump_intensity * b

        top = 2 * alpha
        while cleared(top) > 0:
            top *= 2
        near, far = (bracketed(cleared, *ends) for ends in ((mp.mpf(0), alpha), (alpha, top)))
        total = (alpha - near) * far * mp.exp(-near * distance) + (far - alpha) * near * mp.exp(-far * distance)
        return total / (alpha * (far - near) * p)

    with mp.workdps(terms):
        probability = mp.invertlaplace(transform, time, method="stehfest", degree=terms)
        return float(probability), float(1 - probability)


def bracketed(function, low, high):
    rises = function(low) < 0
    for _ in range(12):
        middle = (low + high) / 2
        low, high = (middle, high) if (function(middle) < 0) == rises else (low, middle)
    return mp.findroot(function, (low, high), solver="anderson", verify=False, maxsteps=200)


CASES = [
    (martingale(0.2, 0.02, 0.25), 1.0, 5.0),
    (martingale(0.02, 10.0, 0.05), 0.01, 1 / 365),
    (martingale(0.02, 10.0, 0.3), 3.0, 30.0),
    (martingale(0.8, 1e-6, 0.1), 0.01, 30.0),
    (martingale(0.02, 0.01, 0.2), 3.0, 1 / 365),
    (martingale(0.3, 2.0, 0.1, 1.5, 0.2), 0.4, 2.0),
]


@pytest.mark.parametrize(("process", "distance", "time"), CASES)
def test_probability_is_within_its_estimate_and_keeps_its_digits(process, distance, time):
    found, (expected, _) = first_passage(process, distance, time), precise(process, distance, time)
    assert abs(found.probability - expected) <= found.error + 2e-16 < 1e-10
    assert found.probability == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_small_survival_probability_keeps_its_digits():
    process = martingale(2.0, 8.0, 0.3)
    _, expected = precise(process, 0.7, 40.0, terms=100)
    assert expected < 1e-12
    assert first_passage(process, 0.7, 40.0).survival == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize(("volatility", "drift", "distance"), [(0.2, -0.02, 1.0), (0.02, -0.3, 1.0), (0.1, 0.2, 0.3)])
def test_without_jumps_it_is_black_cox_far_into_the_tail(volatility, drift, distance):
    times = np.geomspace(0.05, 30, 120)
    found = first_passage(LevyProcess(volatility, drift), distance, times)
    expected = black_cox_probability(distance, volatility, drift, times)
    assert expected.min() < 1e-40
    np.testing.assert_allclose(found.probability, expected, rtol=1e-9, atol=1e-70)
    np.testing.assert_allclose(found.density, black_cox_density(distance, volatility, drift, times), atol=1e-10)


def test_kou_and_wang():
    """First passage times of a jump diffusion process (2003), mirrored. The value is from 32 of Stehfest's terms."""
    process = LevyProcess(0.2, -0.1, 1.5, 1 / 50, 1.5, 0.03)
    assert first_passage(process, 0.3, 1.0).probability == pytest.approx(0.25584304, abs=5e-9)


def test_the_split_of_the_density():
    """Its transforms at p = 0.3, from a direct solution of the boundary problem."""
    points, weights = np.polynomial.legendre.leggauss(200)
    roots = 5.5 * (points + 1)
    found = first_passage(martingale(0.2, 0.02, 0.25), 1.0, roots**2)
    weights = 11 * roots * weights * np.exp(-0.3 * roots**2)
    assert weights @ found.creeping_density == pytest.approx(0.0345775756, abs=1e-10)
    assert weights @ found.jumping_density == pytest.approx(0.0029761235, abs=1e-10)


def test_probabilities_rise_over_the_whole_range():
    generator, times = np.random.default_rng(1), np.append(0, np.geomspace(1 / 365, 30, 30))
    for _ in range(40):
        distance, volatility, intensity, mean = np.exp(
            generator.uniform(np.log([0.01, 0.02, 1e-4, 0.01]), np.log([3, 0.8, 10, 1]))
        )
        found = first_passage(martingale(volatility, intensity, mean), distance, times)
        assert found.probability[0] == 0
        assert np.all(np.diff(found.probability) >= 0)
        assert found.probability[-1] <= 1
        assert found.error.max() < 1e-10


@pytest.mark.parametrize("degree", [2, 3, 4])
def test_roots_of_very_different_sizes_keep_their_digits(degree):
    generator = np.random.default_rng(degree)
    roots = 10.0 ** generator.uniform(-6, 6, (300, degree)) * np.exp(2j * np.pi * generator.random((300, degree)))
    coefficients = np.array([np.poly(row)[:0:-1] for row in roots]).T
    expected = np.take_along_axis(roots, np.argsort(-np.abs(roots)), axis=1)
    np.testing.assert_allclose(np.transpose(polynomial_roots(list(coefficients))), expected, rtol=1e-11)


def test_bad_arguments_are_named():
    with pytest.raises(InputError, match="volatility"):
        LevyProcess(0.0, 0.1)
    with pytest.raises(InputError, match="times"):
        first_passage(LevyProcess(0.2, 0.1), 1.0, [-1.0])
