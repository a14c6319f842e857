"""European options under the equity model.

The discounted share is a martingale through default, so a call and a put both follow from E min(S, K).
"""

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import EquityOption
from creditpde.job import Job, require
from creditpde.models.hybrid.equity import BesselShare, closed_form_obstacle
from creditpde.models.hybrid.names import bessel_share_of, share_of
from creditpde.pricing.equity_options import black_capped, expiry_of, option_valuation
from creditpde.pricing.legs import integrate
from creditpde.results import Valuation

# SciPy's noncentral chi-square density is slow and loses digits beyond this.
_LARGEST_REACH = 1e8
_DEVIATIONS = 12
_ROUNDING = 1e-13


def option_obstacle(job: Job) -> str | None:
    share = bessel_share_of(job)
    if obstacle := closed_form_obstacle(share.name):
        return obstacle
    if share.name.elasticity and share.reach(np.array([expiry_of(job)]))[0] + share.power > _LARGEST_REACH:
        return "the share moves too little by expiry for its chi-square density to be accurate"
    return None


def closed_form_option(job: Job) -> Valuation:
    share, expiry = bessel_share_of(job), expiry_of(job)
    strike = require(job.contract, EquityOption, "contract").strike
    forward = forward_of(job)
    fraction, error = (_capped_bessel if share.name.elasticity else _capped_lognormal)(share, expiry, strike)
    default_probability = float(share.default_probability(np.array([expiry]))[0][0])
    return option_valuation(job, forward, forward * fraction, forward * error, default_probability)


def forward_of(job: Job) -> float:
    name, expiry = share_of(job), expiry_of(job)
    return name.share_price * float(np.exp(-name.dividend_yield * expiry) / job.market.discount_curve(expiry))


def _log_moneyness(share: BesselShare, expiry: float, strike: float) -> float:
    """ln K over the share price grown at r − q + b."""
    return float(np.log(strike / share.name.share_price) - share.growth(np.array(expiry)))


def _capped_lognormal(share: BesselShare, expiry: float, strike: float) -> tuple[float, float]:
    """E min(S, K) over the forward, by Black and Scholes's formula with the hazard added to the rate."""
    moneyness = _log_moneyness(share, expiry, strike) - share.name.state_intensity * expiry
    deviation = share.name.equity_volatility * np.sqrt(expiry)
    return float(black_capped(moneyness, deviation)), _ROUNDING


def _capped_bessel(share: BesselShare, expiry: float, strike: float) -> tuple[float, float]:
    """E min(S, K) over the forward, which is E min(1, K/S) with the share as numeraire.

    There the share never defaults, and S ∝ X^m for a noncentral chi-square X. The root of X is nearly normal.
    """
    from scipy.stats import ncx2

    centrality = 2 * float(share.reach(np.array([expiry]))[0])
    freedom, moneyness = 2 * (share.shape + share.power + 1), _log_moneyness(share, expiry, strike)

    def integrands(root: Array) -> Array:
        density = 2 * root * ncx2.pdf(root**2, freedom, centrality)
        capped = np.exp(np.minimum(moneyness - share.shape * np.log(root**2 / centrality), 0))
        return np.array([density * capped, density])

    centre = np.sqrt(centrality + freedom)
    edges = np.linspace(max(centre - _DEVIATIONS, 0), centre + _DEVIATIONS, 25)
    kink = np.sqrt(centrality) * np.exp(min(moneyness / (2 * share.shape), 300))
    (fraction, mass), error = integrate(integrands, np.union1d(edges, np.clip(kink, edges[0], edges[-1])), 1e-13)
    return float(fraction), error + abs(mass - 1) + _ROUNDING
