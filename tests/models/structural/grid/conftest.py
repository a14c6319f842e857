from dataclasses import replace

import pytest

import creditpde as cp

REFERENCE = cp.Firm(distance=0.6, volatility=0.15, jump_intensity=0.06, jump_mean=0.3, recovery=0.4)
SELLER = cp.Firm(distance=0.5, volatility=0.12, jump_intensity=0.05, jump_mean=0.25, recovery=0.4)


@pytest.fixture
def pair_job():
    """A made-up wrong-way trade. Each keyword holds the keys to change in that section."""

    def build(model=None, reference=None, seller=None, contract=None, solver=None, **sections):
        job = cp.Job(
            market=cp.Market(rate=0.03),
            model=cp.Structural(correlation=0.5, common_jump_share=0.5).replace(**model or {}),
            reference=REFERENCE.replace(**reference or {}),
            seller=SELLER.replace(**seller or {}),
            contract=cp.Cds(maturity=5.0, coupon_bp=100.0, premium="continuous").replace(**contract or {}),
            solver=cp.Solver(**solver or {}),
        )
        return replace(job, **sections)

    return build
