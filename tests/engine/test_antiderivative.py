import numpy as np
import pytest

from creditpde import NumericalError
from creditpde.grids.antiderivative import Antiderivative


def test_integrals_match_calculus_over_many_time_scales():
    rates, times = np.array([[0.01], [1.0], [300.0]]), np.append(0.0, np.geomspace(1e-6, 40, 50))
    found = Antiderivative(lambda t: np.array([np.exp(-rates * t), 1 / (1 + rates * t)]), 40.0, 1.0, 1e-12)(times)
    exact = np.array([-np.expm1(-rates * times), np.log1p(rates * times)]) / rates
    assert found == pytest.approx(exact, rel=1e-11, abs=1e-13)
    assert not found[..., 0].any()


def test_a_rate_that_is_not_finite_is_refused():
    with pytest.raises(NumericalError, match="overflows"):
        Antiderivative(lambda t: np.where(t > 1, np.inf, t), 2.0, 1.0, 1e-12)
