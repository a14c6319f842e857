"""Tranches and n-th defaults as layers of the loss or of the count, valued from that total's law on a lattice."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import NthToDefault, Tranche
from creditpde.market.curves import DiscountCurve
from creditpde.market.schedule import Schedule
from creditpde.models.self_exciting import SelfExciting
from creditpde.models.self_exciting.transform import Lattice, LatticeLaw, count_lattice, loss_lattices, most_levels
from creditpde.pricing.legs import Curve, Legs
from creditpde.pricing.portfolio import price_portfolio_legs
from creditpde.transforms.collocation import TimeNodes

LatticePricer: TypeAlias = Callable[[Lattice], list[Legs]]

_CHEAP_LEVELS = 1000
_NODE_COUNTS = (17, 33, 65, 129, 257, 513)


@dataclass(frozen=True)
class Layer:
    """Protection on a total between `bottom` and `top`, which pays `payout` for each unit of notional used up."""

    schedule: Schedule
    bottom: float
    top: float
    payout: float = 1.0

    def outstanding(self, totals: Array) -> Array:
        return np.asarray(np.clip((self.top - totals) / (self.top - self.bottom), 0.0, 1.0))

    def legs(self, discount: DiscountCurve, outstanding: Curve, curve_error: float = 0.0) -> Legs:
        def curves(times: Array) -> Array:
            left = outstanding(times)
            return np.array([self.payout * (1 - left), left])

        return price_portfolio_legs(self.schedule, discount, curves, curve_error)


def layer_of(model: SelfExciting, swap: Tranche | NthToDefault, schedule: Schedule) -> Layer:
    """The n-th default's loss is independent of its time, so it counts at its mean."""
    if isinstance(swap, Tranche):
        return Layer(schedule, swap.attachment * swap.names, swap.detachment * swap.names)
    return Layer(schedule, swap.n - 1, swap.n, model.mean_loss)


def invert_layers(
    model: SelfExciting, layers: Sequence[Layer], discount: DiscountCurve, lattice: Lattice, tolerance: float
) -> list[Legs]:
    """All layers from one solve. The errors are those of the interpolation in time and of the inversion alone."""
    horizon = max(layer.schedule.end for layer in layers)
    law = LatticeLaw(model, lattice, horizon, tolerance, oversampling=2 if tolerance > 1e-11 else 4)
    payoffs = np.array([layer.outstanding(lattice.levels) for layer in layers])
    coarse: Curve | None = None
    for size in _NODE_COUNTS:
        nodes = TimeNodes(horizon, model.fastest_rate + model.initial, size)
        values = payoffs @ law(nodes.times)
        error = np.inf if coarse is None else float(np.abs(coarse(nodes.times) - values).max())
        if error <= max(10 * tolerance, law.floor):
            break
        coarse = nodes.interpolant(values)
    return [
        layer.legs(discount, nodes.interpolant(row), error + law.floor)
        for layer, row in zip(layers, values, strict=True)
    ]


def fourier_pricer(
    model: SelfExciting, layers: Sequence[Layer], discount: DiscountCurve, tolerance: float
) -> LatticePricer:
    """Adds the ODE's error, as the change from a solve that is a hundred times looser."""

    def price(lattice: Lattice) -> list[Legs]:
        rough = invert_layers(model, layers, discount, lattice, accuracy := min(tolerance / 30, 1e-6))
        while True:
            accuracy = max(accuracy / 100, 1e-14)
            fine = _with_change(invert_layers(model, layers, discount, lattice, accuracy), rough)
            if accuracy <= 1e-14 or max(legs.error for legs in fine) <= tolerance / 2:
                return fine
            rough = fine

    return price


def price_on_lattices(lattices: Sequence[Lattice], price: LatticePricer, tolerance: float) -> list[Legs]:
    """An exact lattice is used alone. Otherwise the bias of splitting losses is measured on ever finer ones."""
    if not lattices[-1].noise and lattices[-1].size <= _CHEAP_LEVELS:
        return price(lattices[-1])
    # The coarsest few say little, so they are skipped where finer ones are still cheap.
    first = max(sum(each.size <= _CHEAP_LEVELS for each in lattices) - 3, 0)
    history: list[list[Legs]] = []
    for lattice in lattices[first:]:
        history.append(best := price(lattice))
        if not lattice.noise:
            return best
        best = [
            replace(legs, error=legs.error + _splitting_bias(each))
            for legs, each in zip(best, zip(*history, strict=True), strict=True)
        ]
        if len(history) > 2 and max(legs.error for legs in best) <= 0.9 * tolerance:
            break
    return best


def lattices_for(model: SelfExciting, swap: Tranche | NthToDefault, top: float, most: int) -> list[Lattice]:
    return loss_lattices(model, top, most) if isinstance(swap, Tranche) else [count_lattice(model, top)]


def layer_legs(
    model: SelfExciting,
    swaps: Sequence[Tranche | NthToDefault],
    schedules: Sequence[Schedule],
    discount: DiscountCurve,
    tolerance: float,
) -> list[Legs]:
    """The legs of several tranches, or of several n-th defaults, for the cost of one."""
    layers = [layer_of(model, swap, schedule) for swap, schedule in zip(swaps, schedules, strict=True)]
    most = most_levels(model, max(schedule.end for schedule in schedules)) // (1 if tolerance > 1e-7 else 2)
    lattices = lattices_for(model, swaps[0], max(layer.top for layer in layers), most)
    return price_on_lattices(lattices, fourier_pricer(model, layers, discount, tolerance), tolerance)


def _splitting_bias(history: Sequence[Legs]) -> float:
    """Two lattices can agree by chance, so the change before counts too, shrunk as the noise has been."""
    changes = [_change(*pair) for pair in pairwise(history[-3:])]
    return max(changes[0] / 6, changes[-1]) if changes else 1.0


def _change(legs: Legs, other: Legs) -> float:
    return max(abs(legs.protection - other.protection), abs(legs.annuity - other.annuity))


def _with_change(fine: Sequence[Legs], rough: Sequence[Legs]) -> list[Legs]:
    return [replace(legs, error=legs.error + _change(legs, other)) for legs, other in zip(fine, rough, strict=True)]
