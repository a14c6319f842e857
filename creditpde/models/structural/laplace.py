"""One name's default probability and CDS from the Laplace transform of its default time."""

from dataclasses import replace

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Swap
from creditpde.contracts.schedules import resolve_schedule
from creditpde.job import Job, require
from creditpde.market.curves import DiscountCurve
from creditpde.market.schedule import Schedule
from creditpde.models.structural import Firm, Firms, JumpDiffusion, Structural
from creditpde.pricing.isda import curve_legs
from creditpde.pricing.legs import Curve, Legs, price_legs
from creditpde.pricing.portfolio import price_portfolio_legs
from creditpde.pricing.probabilities import survival_result
from creditpde.results import Survival, Valuation
from creditpde.transforms.passage import first_passage


def laplace_obstacle(job: Job) -> str | None:
    model = require(job.model, Structural, "model")
    firms = [require(name, Firm, place) for place, name in job.names.items()]
    if not all(firm.is_constant and firm.fit == "clock" for firm in firms):
        return "it needs constant parameters, exponential jumps and a flat barrier"
    if len(firms) > 1 and (model.correlation or model.common_jump_share):
        return "it handles several names only if they are independent"
    return None


def default_probability(firm: JumpDiffusion, times: Array) -> tuple[Array, float]:
    """By each calendar time, with the largest error. On a clock it is the quoted curve's, exactly."""
    if firm.clock is not None:
        return -np.expm1(-firm.clock.curve.integrated_rate(times) * (times > 0)), 1e-15
    passage = first_passage(firm.process, firm.distance, times)
    return passage.probability, float(passage.error.max()) + 1e-16


def laplace_survival(job: Job, firms: Firms, times: Array) -> Survival:
    found = [default_probability(firm, times) for firm in firms.values()]
    each = np.array([probability for probability, _ in found])
    any_default = np.zeros_like(times)
    for probability in each:
        any_default += (1 - any_default) * probability
    return survival_result(times, any_default, sum(error for _, error in found), each)


def passage_curves(firm: JumpDiffusion, errors: list[float]) -> Curve:
    """What `price_legs` takes, for a firm with no clock. Each call adds its error to `errors`."""

    def curves(times: Array) -> Array:
        passage = first_passage(firm.process, firm.distance, times)
        errors.append(float(np.max(passage.error + times * passage.density_error)))
        loss = (1 - firm.recovery) * passage.creeping_density + (1 - firm.jump_recovery) * passage.jumping_density
        return np.array([passage.survival, passage.density, loss])

    return curves


def laplace_legs(firm: JumpDiffusion, schedule: Schedule, discount: DiscountCurve) -> Legs:
    """The risk-free legs. On a clock they are the ISDA ones."""
    if firm.clock is not None:
        return curve_legs(schedule, discount, firm.clock.curve, firm.recovery)
    errors = [0.0]
    legs = price_legs(schedule, discount, passage_curves(firm, errors), landmarks(firm))
    growth = float(np.max(discount(schedule.stops), initial=1.0))
    return replace(legs, error=legs.error + max(errors) * growth * (1 + schedule.end))


def clocked_legs(firm: JumpDiffusion, schedule: Schedule, discount: DiscountCurve) -> Legs:
    """The legs at fixed recovery from the firm's own law on its clock, which checks the clock against its curve."""

    def curves(times: Array) -> Array:
        passage = first_passage(firm.process, firm.distance, firm.own_time(times))
        return np.array([(1 - firm.recovery) * passage.probability, passage.survival])

    return price_portfolio_legs(schedule, discount, curves, breaks=firm.breaks)


def laplace_cds(job: Job, firms: Firms) -> Valuation:
    swap, (firm,) = require(job.contract, Swap, "contract"), firms.values()
    schedule = resolve_schedule(swap, job.market)
    probability, _ = default_probability(firm, np.array([schedule.end]))
    discount = job.market.discount_curve
    valuation = laplace_legs(firm, schedule, discount).with_upfront(swap, schedule, discount).valuation(swap)
    return replace(valuation, reference_default_probability=float(probability[0]))


def landmarks(firm: JumpDiffusion) -> Array:
    """Times around the peak of the default density, which a quadrature could otherwise step over."""
    process = firm.process
    diffusing = (firm.distance / process.volatility) ** 2
    if process.drift * diffusing > -4 * firm.distance:
        return np.asarray(diffusing * 4.0 ** np.arange(-3, 4), dtype=float)
    arrival = -firm.distance / process.drift
    return np.asarray(arrival * np.exp(np.arange(-8, 9, 2) * np.sqrt(arrival / diffusing)))
