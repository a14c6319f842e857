import numpy as np
import pytest
from scipy.linalg import expm

from creditpde.models.hypercube.draws import three_point_draw


class EvenlySpaced:
    def random(self, shape):
        return (np.arange(shape[0]) + 0.5) / shape[0]


@pytest.mark.parametrize("share", [0.0, 0.004, 0.1, 0.5, 0.97, 1.0])
def test_three_points_have_the_moments_of_the_diffusion(share):
    """Against the exponential of the generator on the monomials: zⁿ goes to n(n − 1)(zⁿ⁻¹ − zⁿ)/2."""
    variance, degrees = 1 / 12, np.arange(5)
    rates = degrees * (degrees - 1) / 2
    exact = expm(variance * (np.diag(rates[1:], -1) - np.diag(rates))) @ share**degrees
    drawn = three_point_draw(np.full(400_000, share), np.array(variance), EvenlySpaced())
    moments = (drawn[:, None] ** degrees).mean(axis=0)
    assert -1e-9 <= drawn.min() <= drawn.max() <= 1 + 1e-9
    assert moments[:4] == pytest.approx(exact[:4], abs=3e-6)
    assert moments[4] == pytest.approx(exact[4], abs=variance**3 / 2)
