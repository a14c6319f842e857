import pytest

import creditpde as cp
from creditpde.models.hypercube import HypercubeName

OPTION = cp.CdsOption(start=1, maturity=6, coupon_bp=300)
CDS = cp.Cds(maturity=5, coupon_bp=100)
NAME = HypercubeName(recovery=0.4)
CASCADE = {"gamma": 0.2, "mean_reversion": [0.8] * 3, "long_run_mean": [0.5] * 3, "initial": [0.3] * 3}
NOISY_CASCADE = CASCADE | {"volatility": [0.4] * 3}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"b": [-0.1]}, r"b\[0\] = -0.1 should be at least 0 .*state space"),
        ({"beta": [[-0.4]]}, r"beta\[0\]\[0\] = -0.4 should be at most -0.45 .*state space"),
        ({"initial": [1.2]}, r"initial\[0\] = 1.2"),
        ({"volatility": [0.1, 0.2]}, "volatility .* should have 1 entries"),
        ({"mean_reversion": [1.0]}, "not both"),
        ({"model": CASCADE | {"long_run_mean": [0.5, 0.76, 0.5]}}, r"long_run_mean\[1\] = 0.76 .* 0.75"),
        ({"jump_size": 0.3, "jump_decay": [0.2], "jump_intensity": 1}, "jump_decay .* at least 0.3"),
        ({"jump_size": 0.3}, "jump_intensity"),
        ({"clock": {}}, "clock.*mean speed"),
        ({"discount_weights": [0.5]}, "discount_weights"),
        ({"pairs": [{"largest_intensity": 1, "mean_reversion": 0.5, "volatility": 1}]}, "mean_reversion = 0.5"),
        ({"real_world": {"beta": [[-0.1]]}}, r"real_world.beta\[0\]\[0\]"),
    ],
)
def test_parameters(make_job, keys, words):
    with pytest.raises(cp.InputError, match=words):
        make_job(**keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"weights": [0.5, 0.4]}, "sum to 1"), ({"weights": [3, -2], "powers": [[1], [2]]}, "rises with every Y")],
)
def test_names(keys, words):
    with pytest.raises(cp.InputError, match=words):
        HypercubeName(recovery=0.4, **keys)


@pytest.mark.parametrize(
    ("contract", "keys", "words"),
    [
        (OPTION.replace(start=7), {}, "contract.maturity = 6.0 should be after contract.start = 7"),
        (OPTION.replace(start=0), {}, "contract.start .* expiry"),
        (OPTION, {"model": CASCADE}, "model.volatility is missing"),
        (OPTION, {"model": NOISY_CASCADE, "solver": {"scheme": "legendre", "order": 200}}, "order = 200.*memory"),
        (OPTION, {"model": NOISY_CASCADE, "solver": {"scheme": "legendre", "order": 50}}, "work_limit"),
        (OPTION, {"solver": {"scheme": "hermite"}}, "scheme"),
        (OPTION, {"parties": {"seller": NAME}}, "risky seller"),
        (CDS, {"model": {}}, "model.gamma is missing"),
        (CDS, {"name": HypercubeName(recovery=0.4, weights=[0.5, 0.5])}, "reference: weights"),
        (cp.NthToDefault(maturity=5, coupon_bp=100), {"name": [NAME, NAME.replace(recovery=0.2)]}, "one recovery"),
        (CDS, {"model": NOISY_CASCADE, "solver": {"nodes": [32], "steps": 32}}, "3 factors"),
        (cp.Index(names=3, maturity=5, coupon_bp=100), {"name": [NAME, NAME]}, "contract.names = 3"),
    ],
)
def test_jobs(make_job, contract, keys, words):
    with pytest.raises(cp.InputError, match=words):
        cp.price(make_job(contract, **keys))


def test_a_tranche_upside_down():
    with pytest.raises(cp.InputError, match="detachment"):
        cp.Tranche(names=100, attachment=0.1, detachment=0.05, maturity=5, coupon_bp=100)


def test_too_many_monomials(make_job):
    with pytest.raises(cp.InputError, match=r"polynomial basis .* too large"):
        cp.survival(make_job(model=NOISY_CASCADE, name=[NAME] * 30), 5)
