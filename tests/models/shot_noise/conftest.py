import pytest

import creditpde as cp


@pytest.fixture
def model():
    return cp.ShotNoise(generator=[[-0.2, 0.2], [0.6, -0.6]], short_rate=[0.05, 0.02], common_shock_intensity=[1, 3])


@pytest.fixture
def names():
    """Two made-up names that differ in every parameter."""
    keys = ("initial", "decay", "shock_intensity", "shock_mean", "contagion")
    rows = [
        ([0.01, 0.05], 1, [2, 6], [0.005, 0.02], [0.1, 0.4]),
        ([0.03, 0.08], 1.5, [1, 4], [1 / 60, 0.04], [0.3, 0.7]),
    ]
    return [cp.ShotNoiseName(recovery=0.4, **dict(zip(keys, row, strict=True))) for row in rows]
