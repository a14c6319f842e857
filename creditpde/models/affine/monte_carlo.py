"""Every contract on simulated paths of the model's definition."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Bond, Cds, Swap
from creditpde.job import Job, require
from creditpde.models.affine.closed_form import described, survival_masks, swap_legs
from creditpde.models.affine.closeout import Closeout
from creditpde.models.affine.contracts import as_legs, bond_parts, ended_by, risk_free_swap, without_closeout
from creditpde.models.affine.flows import AffineSwap
from creditpde.models.affine.option import Underlying
from creditpde.models.affine.setting import Setting
from creditpde.models.affine.simulation import Paths, relative_bias, simulate, simulation_nodes
from creditpde.pricing.counterparty import adjusted_valuation, party_loss, risky_par_spread_bp
from creditpde.pricing.payoffs import premiums_until
from creditpde.pricing.sampling import SampleMean, sample_mean, sampled_survival, sampled_value, with_sample_errors
from creditpde.pricing.terms import closes_out
from creditpde.results import Survival, Valuation


def price_swap(job: Job) -> Valuation:
    contract, swap = require(job.contract, Swap, "contract"), risk_free_swap(job)
    if closes_out(job) and isinstance(contract, Cds):
        return _price_with_closeout(job, contract, swap)
    swaps = [swap, ended_by(swap, "seller"), ended_by(swap, "seller", "buyer")]

    def payoffs(paths: Paths) -> Array:
        legs = {cover: _legs(replace(swap, cover=cover), paths)[:2] for cover in {each.cover for each in swaps}}
        free, exposed, value = (legs[each.cover][0] - contract.coupon * legs[each.cover][1] for each in swaps)
        spared = (free - exposed) * _buyer_is_first(swap.setting, paths)
        adjustments = [free - exposed - spared, value - exposed - spared]
        return np.vstack([value, free, *adjustments, spared, *(legs[each.cover] for each in swaps)])

    sample, bias = _sample_swap(job, swap, payoffs, slice(4))
    risk_free, seller_only, risky = (as_legs(swap, *pair) for pair in sample.mean[5:].reshape(3, 2))
    valuation = without_closeout(job, risk_free, seller_only, risky, float(sample.mean[4]))
    allowance = bias * (risk_free.protection + contract.coupon * risk_free.annuity)
    return described(job, with_sample_errors(valuation, sample, slice(4), contract.notional, allowance), swap)


def price_bond(job: Job) -> Valuation:
    parts, notional = bond_parts(job), require(job.contract, Bond, "contract").notional
    principal = parts[1][0]

    def payoffs(paths: Paths) -> Array:
        return np.asarray(sum(np.array([rows]) @ _legs(swap, paths) for swap, rows in parts))

    sample, bias = _sample_swap(job, principal, payoffs, slice(1))
    # The step moves only what default and the random rate take away, which is at most about a third.
    return described(job, sampled_value(sample, notional, bias * sample.mean[0] / 3), principal)


def price_option(job: Job) -> Valuation:
    """Paths run to expiry, where the swap's value is known in closed form."""
    underlying = Underlying.of(job)

    def payoffs(paths: Paths) -> Array:
        expiry = np.full(paths.default_times.shape[1], underlying.expiry)
        alive = np.isinf(paths.default_times).all(axis=0)
        return np.asarray(np.maximum(underlying.payoff(paths.state(expiry)), 0) * paths.deflator(expiry) * alive)

    setting = underlying.swap.setting
    sample, bias = _sample(job, setting, underlying.expiry, lambda times: times.min(axis=0), payoffs, slice(1))
    valuation = underlying.valuation(float(sample.mean[0]))
    allowance = bias * sample.mean[0] + underlying.error
    return with_sample_errors(valuation, sample, slice(1), underlying.option.notional, allowance)


def survival(job: Job, times: Array) -> Survival:
    setting = Setting.of(job, float(times.max()))
    masks = survival_masks(job, setting)

    def defaults(paths: Paths) -> Array:
        return np.vstack([paths.default_times[mask].min(axis=0) <= times[:, None] for mask in masks]).astype(float)

    marks = np.append(times if times.size <= 100 else times.max(), 1e-6)
    sample, bias = _sample(job, setting, marks, lambda times: times.max(axis=0), defaults, slice(None))
    return sampled_survival(times, replace(sample, bias=bias * np.minimum(sample.mean, 1 / np.e)))


def _price_with_closeout(job: Job, contract: Cds, swap: AffineSwap) -> Valuation:
    """The defaults are simulated; the risk-free swap, today and when it is closed out, is valued in closed form."""
    setting = swap.setting
    risk_free, accuracy = swap_legs(swap, 1e-8)
    closeout, exposures = Closeout.of(swap, contract, accuracy), []

    def adjustments(exposure: Array, coupon: float) -> Array:
        protection, annuity, money, *parties = exposure
        weights, recoveries = np.array(parties[::2]), np.array(parties[1::2])
        owed = np.outer([1, -1], protection - coupon * annuity)
        return np.asarray(weights * party_loss(contract, recoveries, owed, money=money))

    def payoffs(paths: Paths) -> Array:
        first = paths.default_times.min(axis=0)
        closed = (paths.default_times[1:].min(axis=0) == first) & (first <= swap.schedule.end)
        times = np.minimum(first, swap.schedule.end)
        states, deflator = paths.state(times)[:, closed], paths.deflator(times)[closed]
        parties = [_party_default(setting, party, states, deflator) for party in ("seller", "buyer")]
        exposures.append(
            np.vstack([closeout.legs(times[closed], states)[:2], setting.discount(times[closed]), *parties])
        )
        rows = np.zeros((3, first.size))
        rows[1:, closed] = adjustments(exposures[-1], contract.coupon)
        rows[0] = rows[2] - rows[1]
        return rows

    sample, bias = _sample(job, setting, swap.schedule.end, lambda times: times.min(axis=0), payoffs, slice(3))
    exposure = np.hstack(exposures)

    def net_loss(coupon: float) -> float:
        return float(np.subtract(*adjustments(exposure, coupon).sum(axis=1))) / sample.paths

    _, cva, dva = sample.mean.tolist()
    valuation = adjusted_valuation(job, risk_free, cva, dva, risky_par_spread_bp(risk_free, net_loss))
    allowance = 3 * bias * sample.mean[1:].sum() + risk_free.error * (1 + contract.coupon) + closeout.error(risk_free)
    return described(job, with_sample_errors(valuation, sample, slice(3), contract.notional, allowance), swap)


def _party_default(setting: Setting, party: str, states: Array, deflator: Array) -> Array:
    """The deflator where the party is in default, or else zero; and its recovery."""
    if (name := setting.index(party)) is None:
        return np.zeros((2, deflator.size))
    return np.array([(states[setting.process.counters][name] > 0) * deflator, setting.recovery(name, states)])


def _buyer_is_first(setting: Setting, paths: Paths) -> Array:
    """One where the buyer, alone, is the first to default."""
    buyer, times = setting.mask(setting.index("buyer")), paths.default_times
    return np.asarray(times[buyer].min(axis=0, initial=np.inf) < times[~buyer].min(axis=0), dtype=float)


def _legs(swap: AffineSwap, paths: Paths) -> Array:
    """Each path's protection, annuity and amount recovered."""
    setting, schedule, cover = swap.setting, swap.schedule, swap.cover
    references = paths.default_times[list(cover.references)]
    trigger = _trigger(swap, paths.default_times)
    never = np.full(trigger.size, np.inf)
    buyer, seller = (never if party is None else paths.default_times[party] for party in (cover.buyer, cover.seller))
    ended = np.minimum(trigger, schedule.end)
    paid_at = _payment_time(swap, ended)
    buyer_kept = buyer > schedule.stops[schedule.period(ended)] if swap.observes_buyer_early else buyer >= trigger
    honoured = (trigger <= schedule.end) & buyer_kept & (seller > paid_at)
    paid = honoured * schedule.loss_discount(ended, setting.discount) * paths.deflator(paid_at)
    states, tied = paths.state(paid_at), references == trigger
    recovery = (np.array([setting.recovery(name, states) for name in cover.references]) * tied).sum(axis=0)
    recovery /= tied.sum(axis=0)
    premiums = premiums_until(schedule, setting.discount, np.minimum.reduce([trigger, buyer, seller]), paths.deflator)
    return np.array([paid * (1 - recovery), paid * schedule.accrued_at(ended) + premiums, paid * recovery])


def _trigger(swap: AffineSwap, default_times: Array) -> Array:
    return np.asarray(np.sort(default_times[list(swap.cover.references)], axis=0)[swap.cover.n - 1])


def _payment_time(swap: AffineSwap, times: Array) -> Array:
    schedule = swap.schedule
    return np.maximum(schedule.payments[schedule.period(times)], times) if schedule.loss_at_period_end else times


def _sample_swap(
    job: Job, swap: AffineSwap, payoffs: Callable[[Paths], Array], controlled: slice
) -> tuple[SampleMean, float]:
    def last_needed(default_times: Array) -> Array:
        return _payment_time(swap, _trigger(swap, default_times))

    return _sample(job, swap.setting, swap.schedule.payments, last_needed, payoffs, controlled)


def _sample(
    job: Job,
    setting: Setting,
    marks: Array | float,
    last_needed: Callable[[Array], Array],
    payoffs: Callable[[Paths], Array],
    controlled: slice,
) -> tuple[SampleMean, float]:
    """The payoffs' mean, and the allowance for the time step as a fraction of their size."""
    process = setting.process
    nodes, counted = simulation_nodes(process, marks), setting.recovery_exponents[:, process.counters].any(axis=0)

    def draw(generator: np.random.Generator, paths: int) -> Array:
        return np.hstack([payoffs(batch) for batch in simulate(process, nodes, generator, paths, last_needed, counted)])

    # A part of any tolerance is left for the time step.
    solver = (
        job.solver.replace(tolerance=0.7 * job.solver.tolerance) if job.solver.simulates_to_tolerance else job.solver
    )
    return sample_mean(draw, solver, controlled, work_a_path=nodes.size * len(process.drift)), relative_bias(
        process, nodes
    )
