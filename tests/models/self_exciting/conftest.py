import pytest

import creditpde as cp


@pytest.fixture
def model():
    """Parameters that come within 0.4% of the model column in Giesecke's "An Overview of Credit Derivatives"."""
    return cp.SelfExciting(
        initial=0.7, mean_reversion=2.62, long_run_mean=1.61, volatility=0.62, feedback=2.99, losses=[0.24, 0.96]
    )
