import numpy as np
import pytest

import creditpde as cp


def test_pieces_accumulate_exactly(firm):
    dynamics = firm(volatility=[0.1, 0.2, 0.3], jump_intensity=[0, 1, 2], breaks=[1, 3], barrier=[0.1, -0.1]).dynamics()
    times = [0.5, 2.0, 4.0]
    variances, jumps, barriers = np.array([[0.005, 0.05, 0.18], [0, 1, 4], [0.05, 0, -0.1]])
    np.testing.assert_allclose(dynamics.accumulated_variance(times), variances)
    np.testing.assert_allclose(dynamics.accumulated_jumps(times), jumps)
    np.testing.assert_allclose(dynamics.accumulated_drift(times), jumps * 0.3 / 1.3 - variances / 2 - barriers)


def test_the_assets_are_a_martingale(firm):
    assert firm(up_jump_intensity=2, up_jump_mean=0.3).dynamics().process.exponent(1.0) == pytest.approx(0, abs=1e-15)
    discrete = firm(jump_intensity=2, jump_mean=None, jump_size=[0.1, 1], jump_probabilities=[0.75, 0.25]).dynamics()
    assert discrete.drifts[0] + 0.15**2 / 2 == pytest.approx(2 * (1 - 0.75 * np.exp(-0.1) - 0.25 * np.exp(-1)))


def test_overshoot_scales_the_recovery(firm):
    assert firm(overshoot=True).dynamics().jump_recovery == pytest.approx(0.4 / 1.3)
    discrete = firm(jump_mean=None, jump_size=[0.1, 1], jump_probabilities=[0.75, 0.25], overshoot=True).dynamics()
    np.testing.assert_allclose(discrete.jump_loss([0.6, 1.1]), [0.25 * (1 - 0.4 * np.exp(-0.4)), 0])


def test_equity_gives_distance_and_volatility():
    dynamics = cp.Firm(share_price=30, debt_per_share=50, equity_volatility=0.4, recovery=0.4).dynamics()
    assert (dynamics.distance, *dynamics.volatilities) == pytest.approx((np.log(50 / 20), 0.4 * 30 / 50))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"distance": None}, "distance is missing"),
        ({"distance": -0.1}, "distance = -0.1"),
        ({"volatility": None}, "volatility is missing"),
        ({"volatility": float("nan")}, "volatility = nan"),
        ({"volatility": "0.2"}, "volatility"),
        ({"volatility": [0.1, True], "breaks": [1]}, "volatility"),
        ({"volatility": [0.1, 0.2]}, "2 entries"),
        ({"jump_mean": None}, "jump_mean is missing"),
        ({"jump_intensity": None}, "jump_intensity is missing"),
        ({"jump_size": [0.1]}, "not both"),
        ({"jump_mean": None, "jump_size": [0.1, 0.2], "jump_probabilities": [0.5, 0.4]}, "adding up to 1"),
        ({"up_jump_intensity": 1.0}, "up_jump_mean is missing"),
        ({"breaks": [2, 1]}, "should rise"),
        ({"barrier": [0.1]}, "barrier has 1"),
        ({"breaks": [0.001], "barrier": [40.0]}, "barrier moves"),
        ({"share_price": 1.0}, "go together"),
        ({"share_price": 1.0, "debt_per_share": 1.0}, "not both"),
        ({"distance": None, "share_price": 1e-9, "debt_per_share": 1.0}, "equity keys give distance"),
        ({"fit": "barrier"}, "needs quotes"),
        ({"quotes_bp": {"5Y": 100}, "overshoot": True}, "overshoot"),
        ({"quotes_bp": {"5Y": 100}, "breaks": [1]}, "cannot take breaks"),
    ],
)
def test_bad_keys_are_refused_by_name(firm, keys, words):
    with pytest.raises(cp.InputError, match=words):
        firm(**keys)
