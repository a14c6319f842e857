"""Each contract as swaps on the affine process, and the figures that every route reports for it."""

from dataclasses import replace

import numpy as np

from creditpde.contracts import Bond, Cds, Swap
from creditpde.contracts.schedules import bond_schedule
from creditpde.errors import NumericalError
from creditpde.job import Job, require
from creditpde.market.schedule import Schedule
from creditpde.models.affine.cover import Cover
from creditpde.models.affine.flows import AffineSwap
from creditpde.models.affine.setting import Setting
from creditpde.pricing.counterparty import adjusted_valuation
from creditpde.pricing.legs import Legs
from creditpde.pricing.terms import basket_order, job_schedule, last_payment
from creditpde.results import Valuation

_PAPER_S_SWAP = (
    "as in Chen and Filipović's swap, a loss is paid only if the seller is alive at the period's end; "
    "the other models ask only that it outlive the reference"
)


def risk_free_swap(job: Job) -> AffineSwap:
    """The job's swap as if neither party could fail to pay. Their defaults still move the process."""
    contract, schedule = require(job.contract, Swap, "contract"), job_schedule(job)
    cover = Cover(tuple(range(len(job.references))), basket_order(job))
    upfront = contract.upfront if isinstance(contract, Cds) else 0.0
    return AffineSwap(Setting.of(job, last_payment(schedule)), schedule, cover, upfront)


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


def as_legs(swap: AffineSwap, protection: float, annuity: float, error: float = 0.0) -> Legs:
    schedule = swap.schedule
    settled = float(swap.setting.bond(schedule.settlement)) if schedule.settlement else 1.0
    rebate = schedule.accrued * settled
    if annuity == rebate:
        raise NumericalError("no premium is ever paid, since default comes first, so there is no par spread")
    return Legs(float(protection), float(annuity), rebate, error, swap.upfront * settled)


def without_closeout(job: Job, risk_free: Legs, seller_only: Legs, risky: Legs, spared: float) -> Valuation:
    """From the swaps that end at no party's default, at the seller's, and at either's.

    `spared` is the part of the seller's cost that never arises because the buyer has defaulted first.
    """
    contract = require(job.contract, Swap, "contract")
    if job.seller is None and job.buyer is None:
        return risky.valuation(contract)
    free, exposed, value = (legs.value(contract.coupon) for legs in (risk_free, seller_only, risky))
    priced = adjusted_valuation(job, risk_free, free - exposed - spared, value - exposed - spared, risky.par_spread_bp)
    return replace(priced, assumptions=priced.assumptions + (_PAPER_S_SWAP,) * (contract.loss_paid == "period-end"))
