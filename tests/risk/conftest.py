"""Made-up jobs, short enough to be quick."""

from dataclasses import replace

import pytest

import creditpde as cp


@pytest.fixture(scope="session")
def quoted():
    return cp.Job(
        market=cp.Market(rate=0.03),
        model=cp.Structural(correlation=0.4, common_jump_share=0.5),
        reference=cp.Firm(recovery=0.4, quotes_bp={1: 100, 2: 150, 7: 170}),
        seller=cp.Firm(recovery=0.3, quotes_bp={1: 330, 2: 300}),
        contract=cp.Cds(maturity=2.0, coupon_bp=120.0, notional=1e6),
    )


@pytest.fixture(scope="session")
def risky():
    """Names that default often, so that few paths tell the terms apart."""
    return cp.Job(
        market=cp.Market(rate=0.04),
        model=cp.Structural(correlation=0.4, common_jump_share=0.7),
        reference=cp.Firm(distance=0.5, volatility=0.2, jump_intensity=0.4, jump_mean=0.25, recovery=0.4),
        seller=cp.Firm(distance=0.35, volatility=0.2, jump_intensity=0.5, jump_mean=0.3, recovery=0.3),
        contract=cp.Cds(maturity=2.0, coupon_bp=700.0, notional=100.0),
    )


@pytest.fixture(scope="session")
def changed():
    """A job with some keys of one section changed."""
    return lambda job, section, **keys: replace(job, **{section: getattr(job, section).replace(**keys)})
