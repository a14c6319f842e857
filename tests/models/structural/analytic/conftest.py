import pytest

import creditpde as cp


@pytest.fixture
def firm():
    def build(distance=0.6, volatility=0.15, jump_intensity=0.06, jump_mean=0.3, **more):
        keys = {
            "distance": distance,
            "volatility": volatility,
            "jump_intensity": jump_intensity,
            "jump_mean": jump_mean,
        }
        return cp.Firm(**{"recovery": 0.4} | {key: value for key, value in keys.items() if value is not None} | more)

    return build


@pytest.fixture
def job():
    def build(reference, seller=None, correlation=0.0, share=0.0, contract=None, date=None, **solver):
        return cp.Job(
            model=cp.Structural(correlation=correlation, common_jump_share=share),
            reference=reference,
            seller=seller,
            contract=contract or cp.Cds(maturity=5.0, coupon_bp=100, premium="continuous"),
            market=cp.Market(rate=0.03, date=date),
            solver=cp.Solver(**solver),
        )

    return build
