"""Each contract as swaps on the affine process, and the figures that every route reports for it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from creditpde.contracts import Bond, Cds, CdsOption, NthToDefault, Swap
from creditpde.errors import InputError, NumericalError
from creditpde.job import Job, require
from creditpde.market.resolve import resolve_schedule
from creditpde.market.schedule import Schedule
from creditpde.pricing.affine.cover import Cover
from creditpde.pricing.affine.flows import AffineSwap
from creditpde.pricing.affine.setting import Setting
from creditpde.pricing.bonds import bond_schedule
from creditpde.pricing.counterparty import risky_par_spread_bp
from creditpde.pricing.legs import Legs
from creditpde.results import Valuation


def risk_free_swap(job: Job) -> AffineSwap:
    """The job's swap as if neither party could fail to pay. Their defaults still move the process."""
    contract = require(job.contract, Swap, "contract")
    schedule = resolve_schedule(contract, job.market)
    n, references = contract.n if isinstance(contract, NthToDefault) else 1, len(job.references)
    if n > references:
        raise InputError(f"contract.n = {n}: it should be at most the number of references, {references}")
    if isinstance(contract, CdsOption) and schedule.start <= 0:
        raise InputError(f"contract.start = {contract.start}: an option should expire after the valuation date")
    upfront = contract.upfront if isinstance(contract, Cds) else 0.0
    return AffineSwap(Setting.of(job, last_time(schedule)), schedule, Cover(tuple(range(references)), n), upfront)


def ended_by(swap: AffineSwap, *parties: str) -> AffineSwap:
    """The swap that just ends when the "buyer" or the "seller", as listed, defaults."""
    buyer, seller = (swap.setting.index(party) if party in parties else None for party in ("buyer", "seller"))
    return replace(swap, cover=replace(swap.cover, buyer=buyer, seller=seller))


def bond_parts(job: Job) -> list[tuple[AffineSwap, list[float]]]:
    """The coupons and the principal, each with the multiples of its rows that the bond pays."""
    bond = require(job.contract, Bond, "contract")
    schedule = bond_schedule(bond, job.market)
    coupons, end = AffineSwap(Setting.of(job, schedule.end), schedule, Cover()), np.array([schedule.end])
    waits = bond.recovery_paid == "maturity"
    principal = Schedule(0.0, schedule.end, end, end, np.ones(1), np.zeros(1), accrual=False, loss_at_period_end=waits)
    return [
        (coupons, [0.0, bond.coupon_bp / 1e4, 0.0]),
        (replace(coupons, schedule=principal), [0.0, 1.0, float(bond.recovery_paid != "never")]),
    ]


def last_time(schedule: Schedule) -> float:
    return float(max(schedule.end, schedule.payments[-1], schedule.settlement))


def as_legs(swap: AffineSwap, protection: float, annuity: float, error: float = 0.0) -> Legs:
    schedule = swap.schedule
    settled = float(swap.setting.bond(schedule.settlement)) if schedule.settlement else 1.0
    rebate = schedule.accrued * settled
    if annuity == rebate:
        raise NumericalError("no premium is ever paid, since default comes first, so there is no par spread")
    return Legs(float(protection), float(annuity), rebate, error, swap.upfront * settled)


def closes_out(job: Job) -> bool:
    risky = job.seller is not None or job.buyer is not None
    return risky and isinstance(job.contract, Cds) and job.contract.closeout == "risk-free"


def with_closeout(job: Job, risk_free: Legs, cva: float, dva: float, net_loss: Callable[[float], float]) -> Valuation:
    """The adjustments are per unit notional, and `net_loss` is CVA − DVA at any coupon."""
    contract = require(job.contract, Cds, "contract")
    valuation, cva, dva = risk_free.valuation(contract), *(contract.notional * max(each, 0.0) for each in (cva, dva))
    return replace(
        valuation,
        value=valuation.value - cva + dva,
        cva=cva,
        dva=None if job.buyer is None else dva,
        par_spread_bp=risky_par_spread_bp(risk_free, net_loss),
    )


def without_closeout(contract: Swap, risk_free: Legs, seller_only: Legs, risky: Legs, has_buyer: bool) -> Valuation:
    """The CVA is what the seller's default takes away, and the DVA what the buyer's then adds."""
    free, exposed, value = (contract.notional * legs.value(contract.coupon) for legs in (risk_free, seller_only, risky))
    return replace(
        risk_free.valuation(contract),
        value=value,
        cva=free - exposed,
        dva=value - exposed if has_buyer else None,
        par_spread_bp=risky.par_spread_bp,
    )
