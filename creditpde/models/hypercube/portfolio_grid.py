"""Equal names on one factor, on a grid in that factor and the cumulative hazard H = −log Y, with dH = γZ dt."""

from typing import Any

import numpy as np
from numpy.polynomial import Legendre

from creditpde.arrays import Array
from creditpde.contracts import IndexOption, Tranche
from creditpde.grids import Grid
from creditpde.job import Job, require
from creditpde.models.hypercube.grid import affine, factor_axis, grid_valuation, legs_valuation, solve_all
from creditpde.models.hypercube.inputs import reference_of
from creditpde.models.hypercube.options import exercise_form
from creditpde.models.hypercube.own_cube import OwnCube
from creditpde.models.hypercube.portfolio import tranche_series
from creditpde.pde import Axis, Degenerate, Event, Linear, Problem, Steady, Vectorized
from creditpde.pricing.grid import CashFlows, positive_part
from creditpde.pricing.terms import job_schedule, option_sign
from creditpde.results import Valuation
from creditpde.transforms.cube_moments import CubeDiffusion
from creditpde.transforms.payoff_expansions import binomial_probabilities


def tranche(job: Job) -> Valuation:
    contract, process, schedule = require(job.contract, Tranche, "contract"), OwnCube.of(job).process, job_schedule(job)
    series, _ = tranche_series(job, 0.0)
    gone = Legendre(series * np.sqrt(2 * np.arange(series.size) + 1), domain=(0, 1))
    slope = gone.deriv()

    def leg(flows: CashFlows) -> Problem:
        def source(times: Array, z: Array, hazard: Array) -> Array:
            y = np.exp(-hazard)
            loss_rate = -process.gamma[0] * z * y * slope(y)
            return np.asarray(flows.on_default(times, 1.0) * loss_rate + flows.running(times) * (1 - gone(y)))

        def on_outstanding(coupon: Event) -> Event:
            return Event(coupon.time, cash=lambda _, hazard: coupon.cash * (1 - gone(np.exp(-hazard))))

        events, breaks = list(map(on_outstanding, flows.coupons)), np.append(schedule.stops, flows.discount.breaks)
        return _problem(process, schedule.end, contract.names, source=Vectorized(source), events=events, breaks=breaks)

    legs = [leg(CashFlows(schedule, job.market.discount_curve, *weights)) for weights in ((1.0, 0.0), (0.0, 1.0))]
    return legs_valuation(job, schedule, legs, np.append(process.initial, 0.0))


def index_option(job: Job) -> Valuation:
    option, own = require(job.contract, IndexOption, "contract"), OwnCube.of(job)
    expiry, form = exercise_form(job, own, option)
    loss = option_sign(option) * (1 - reference_of(job).recovery) * float(job.market.discount_curve(expiry))
    alive = np.linspace(0, 1, option.names + 1)

    def payoff(z: Array, hazard: Array) -> Array:
        given_count = positive_part(alive * affine(form[:, 0], z) + (1 - alive) * loss, axes=[0])
        return given_count @ binomial_probabilities(option.names, np.exp(-hazard.ravel()))

    problem = _problem(own.process, expiry, option.names, terminal=payoff)
    found = solve_all(job, [problem], np.append(own.process.initial, 0.0), np.eye(1))
    return grid_valuation(option.notional, found, floor=0.0)


def _problem(process: CubeDiffusion, maturity: float, names: int, **data: Any) -> Problem:
    """H cannot pass γT, so the end beyond it has no effect."""
    gamma = float(process.gamma[0])
    reach = max(1.25 * gamma * maturity, 1e-3)
    hazard = Axis(
        Grid.stretched(0.0, reach, 0.0, min(reach / 4, 8 / names)),
        drift=Steady(lambda z, _: gamma * z),
        lower=Degenerate(),
        upper=Linear(truncates=False),
        advection="upwind",
    )
    return Problem(factor_axis(process, 0, maturity), hazard, maturity=maturity, **data)
