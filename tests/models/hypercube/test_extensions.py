"""Several names, random rates, jumps, clocks, counterparty risk and the change of measure."""

import datetime

import numpy as np
import pytest
from scipy.integrate import quad

import creditpde as cp
from creditpde.models.hypercube import Cube, HypercubeName
from creditpde.models.hypercube.process import PolynomialProcess
from creditpde.models.hypercube.stepping import Stepper
from creditpde.transforms.polynomials import Polynomial

# The two blocks of Example 5.4 in Ackerer and Filipović; the values were made up for an outside spectral solve.
RATES = {"gamma": [0.1], "b": [0.15], "beta": [[-0.6]], "volatility": [0.5], "initial": [0.3]}
CREDIT = {"gamma": [0.25], "b": [0.2], "beta": [[-1.05]], "volatility": [0.75], "initial": [0.2]}
CONSTANT_INTENSITY = {"gamma": [0.25], "b": [0.0], "beta": [[-0.25]], "volatility": [0.0], "initial": [1.0]}
JUMPS = {"jump_size": 0.1, "jump_loadings": [0.2], "jump_decay": [0.4], "jump_intensity": 0.5}
JUMPS |= {"jump_scales": [0.5, 1.0], "jump_drift": 0.1}
GAMMA_CLOCK = {"gamma_shape": 2.0, "gamma_rate": 2.5}
CLOCK = GAMMA_CLOCK | {"drift": 0.2, "jump_intensity": 0.3, "jump_mean": 0.5}
PAIR = {"largest_intensity": 0.2, "mean_reversion": 0.5, "volatility": 0.8, "initial": 0.3}


def name(*weights, **keys):
    return HypercubeName(recovery=0.4, weights=weights, **keys)


def test_the_drift_matrix_of_two_blocks():
    """In (y₁², y₁y₂, y₁x₁, y₁x₂, x₁y₂, x₁², x₁x₂), by applying the generator symbolically."""
    basis = [(2, 0, 0, 0), (1, 0, 1, 0), (1, 1, 0, 0), (1, 0, 0, 1), (0, 1, 1, 0), (0, 2, 0, 0), (0, 1, 0, 1)]
    linear = PolynomialProcess.of(cp.Hypercube(cubes=[RATES, CREDIT])).linear_model(
        Polynomial({each: 1.0}) for each in basis
    )
    expected = [[0, 0.15, 0, 0, -0.6, 0, -0.25], [0, 0, 0.55, 0, 0, -1.45, 0], [0, 0, 0, 0.15, 0.2, 0, -1.65]]
    assert linear.drift[4:] == pytest.approx(np.array(expected), abs=1e-14)


def test_random_rates(make_job):
    """The numbers are from that spectral solve."""
    keys = {"model": {"cubes": [RATES, CREDIT], "discount_weights": [1, 0]}, "name": name(0.3, 0.7), "rate": None}
    bond = cp.price(make_job(cp.Bond(maturity=5, recovery_paid="never"), **keys))
    claim = cp.price(make_job(cp.Cds(maturity=5, coupon_bp=0), **keys))
    assert (bond.value, claim.value / 0.6) == pytest.approx((0.7039937126151521, 0.18050636582478308), abs=1e-12)


@pytest.mark.parametrize(
    "contract",
    [cp.Cds(maturity="3Y", coupon_bp=500, loss_paid="period-end"), cp.Bond(maturity=3, recovery_paid="maturity")],
)
@pytest.mark.parametrize("rate", [None, -0.1])
def test_a_constant_own_rate_is_a_market_rate_or_is_shifted_to_one(make_job, contract, rate):
    """Payment lags and the accrued refund included."""
    date, model = datetime.date(2024, 5, 7), {"cubes": [CONSTANT_INTENSITY, CREDIT], "discount_weights": [1, 0]}
    own = cp.price(make_job(contract, model=model, name=name(0, 1), rate=rate, date=date))
    market = cp.price(make_job(contract, rate=rate or 0.25, date=date))
    assert own.value == pytest.approx(market.value, abs=1e-12)
    assert own.par_spread_bp == pytest.approx(market.par_spread_bp, abs=1e-8)


def test_the_gamma_clock(make_job):
    """Against the unclocked survival averaged over the gamma law."""
    job = make_job(cp.Cds(maturity=5, coupon_bp=100), initial=[0.6], clock=GAMMA_CLOCK, rate=0.0252)
    matrix = [[-0.00627161150551386, -0.16666821543422797], [0.1333345723473824, -0.7062781163292713]]
    assert job.model.clock.subordinate(job.model.drift) == pytest.approx(np.array(matrix), abs=1e-12)
    assert cp.survival(job, [1, 5]).survival == pytest.approx([0.9136988128584768, 0.7376349644181507], abs=1e-12)
    assert cp.price(job).par_spread_bp == pytest.approx(378.8339647527731, abs=1e-8)


@pytest.mark.parametrize(
    ("model", "reference"),
    [
        (CREDIT | JUMPS, name(1.0, powers=[[2]])),
        (CREDIT | {"clock": CLOCK}, name(1.0)),
        ({"pairs": [PAIR]}, name(1.0, powers=[[1, 1]])),
        ({"cubes": [RATES, CREDIT]}, name(1, 1, -1, powers=[[1, 0], [0, 1], [1, 1]])),
        (CREDIT | JUMPS | {"cubes": [RATES | {"jump_size": 0.2}], "discount_weights": [0.3, 0.7]}, name(0.5, 0.5)),
    ],
)
def test_closed_forms_against_simulation(make_job, price_by, model, reference):
    job = make_job(cp.Cds(maturity=2, coupon_bp=300), model=model, name=reference, rate=0.02, solver={"paths": 8000})
    simulated = price_by(job, "monte-carlo")
    assert price_by(job).value == pytest.approx(simulated.value, abs=simulated.error_estimate)


@pytest.mark.parametrize(("extension", "strike"), [(JUMPS, 700), ({"clock": CLOCK}, 350)])
def test_options_with_jumps_or_a_clock(make_job, price_by, extension, strike):
    contract = cp.CdsOption(start=1, maturity=6, coupon_bp=strike)
    job = make_job(contract, rate=0.03, solver={"paths": 40_000}, **extension)
    moments, simulated = price_by(job, "moments"), price_by(job, "monte-carlo")
    assert moments.value == pytest.approx(simulated.value, abs=simulated.error_estimate)


def test_opposed_intensities(make_job):
    job = make_job(model={"pairs": [PAIR]}, name=[name(1, 0), name(0, 1)])
    found = cp.survival(job, 5)
    gap = 0.1 * 0.3 * (np.exp(-0.1 * 5) - np.exp(-0.5 * 5)) / (0.5 - 0.1)
    assert found.marginals[:, 0] == pytest.approx(np.exp(-0.1 * 5) + np.array([-gap, gap]), abs=1e-13)
    assert found.default_correlation[0] < -0.01
    stepper = Stepper(PolynomialProcess.of(job.model))
    first, second, edge, factor = stepper.advance(stepper.start(500), 2.0, np.random.default_rng(0))
    intensities = 0.1 * np.array([1 + (2 * factor - edge) / first, 1 - (2 * factor - edge) / second])
    assert 0 <= intensities.min() < intensities.max() <= 0.2
    assert np.corrcoef(intensities)[0, 1] < -0.9


@pytest.mark.parametrize(("party", "closeout"), [("seller", "risk-free"), ("buyer", "risk-free"), ("seller", "none")])
def test_the_adjustment_by_three_methods(make_job, price_by, party, closeout):
    risky = HypercubeName(recovery=0.3, weights=[0.5, 0.5], powers=[[2, 0], [1, 1]])
    keys = {"model": {"cubes": [CREDIT, RATES]}, "name": name(1, 0), "parties": {party: risky}, "rate": 0.03}
    contract = cp.Cds(maturity=2, coupon_bp=280, closeout=closeout)
    job = make_job(contract, solver={"tolerance": 1e-6, "paths": 20_000}, **keys)
    moments, grid, simulated = (price_by(job, method) for method in ("moments", "pde", "monte-carlo"))
    assert abs(moments.value - grid.value) <= moments.error_estimate + grid.error_estimate
    assert moments.value == pytest.approx(simulated.value, abs=3 * simulated.standard_error)
    at_par = make_job(contract.replace(coupon_bp=moments.par_spread_bp), **keys)
    assert price_by(at_par).value == pytest.approx(0, abs=2e-6)


@pytest.mark.parametrize(
    ("extension", "exponent"),
    [
        ({}, lambda n: 0.25 * n),
        ({"jump_size": 0.3, "jump_intensity": 0.5}, lambda n: 0.25 * n + 0.5 * (1 - 0.7**n)),
        ({"clock": GAMMA_CLOCK}, lambda n: 2 * np.log1p(0.1 * n)),
        ({"clock": {"jump_intensity": 2, "jump_mean": 0.5}}, lambda n: 2 * (1 - 1 / (1 + 0.125 * n))),
    ],
)
def test_simultaneous_defaults_in_the_adjustment(make_job, extension, exponent):
    """When E[Yⁿ] = exp(−exponent(n) t), two names on Y have the Marshall–Olkin law."""
    hazard, either = exponent(1), exponent(2)
    both = 2 * hazard - either

    def loss_rate(time):
        value = (0.6 * hazard - 0.01) * -np.expm1(-hazard * (1 - time)) / hazard
        return 0.6 * np.exp(-either * time) * ((hazard - both) * value + both * 0.6)

    contract, model = cp.Cds(maturity=1, coupon_bp=100, premium="continuous"), CONSTANT_INTENSITY | extension
    priced = cp.price(make_job(contract, model=model, parties={"seller": name(1.0)}, solver={"paths": 10_000}))
    assert priced.cva == pytest.approx(quad(loss_rate, 0, 1)[0], abs=3 * (priced.standard_error or 1e-10))


def test_the_real_world_measure(make_job):
    job = make_job(volatility=[0.4], real_world={"b": [0.1], "beta": [[-1.2]]})
    details = cp.survival(job, 5).details
    assert details["real_world_survival"] == pytest.approx(cp.survival(make_job(b=[0.1], beta=[[-1.2]]), 5).survival)
    assert details["market_price_of_risk"] == pytest.approx([(-0.1 - 0.15 * 0.2) / (0.4 * np.sqrt(0.2 * 0.8))])


def test_a_face_within_reach_needs_a_change_that_vanishes_on_it():
    assert Cube(**CREDIT, real_world={"beta": [[-1.2]]}).market_price_of_risk([0.0]) == 0
    near_the_top = CREDIT | {"b": [0.7], "volatility": [0.75]}
    Cube(**near_the_top, real_world={"b": [0.6], "beta": [[-0.95]]})
    for cube, world in ((CREDIT, {"b": [0.3]}), (near_the_top, {"b": [0.6], "beta": [[-1.15]]})):
        with pytest.raises(cp.InputError, match="not an equivalent measure"):
            Cube(**cube, real_world=world)
