"""Valuations by one forward solve of the PIDE, which gives the state in which the first default finds the survivor.

From there the survivor is a single name, and its formulas take over.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from creditpde.arrays import Array
from creditpde.contracts import Bond, Cds, Swap
from creditpde.contracts.schedules import bond_schedule, resolve_schedule
from creditpde.job import Job, require
from creditpde.market.schedule import Schedule
from creditpde.models.shot_noise.closed_form import cds_legs, described
from creditpde.models.shot_noise.closeout import Exposure, adjustment
from creditpde.models.shot_noise.curves import RegimeDiscount, discount_of, first_default_curves, settled, system_of
from creditpde.models.shot_noise.defaults import converge, regime_bonds
from creditpde.models.shot_noise.later_legs import LaterLegs, later_legs
from creditpde.models.shot_noise.problem import alive_problem
from creditpde.models.shot_noise.system import System
from creditpde.models.shot_noise.transform import Transform, loading
from creditpde.pde import Mesh, Refinement, refine, roll_forward
from creditpde.pricing.counterparty import one_party_valuation, risky_par_spread_bp
from creditpde.pricing.grid import grid_settings, positive_part, with_grid_errors
from creditpde.pricing.legs import Curve, Legs
from creditpde.pricing.probabilities import survival_result
from creditpde.pricing.terms import basket_order, last_payment
from creditpde.results import Survival, Valuation
from creditpde.transforms.collocation import TimeNodes


@dataclass(frozen=True)
class FirstDefault:
    """On a mesh: `alive` by regime and time, and each name's default rates by time, regime and the other's node."""

    system: System
    mesh: Mesh
    alive: Array
    rates: Sequence[Array]

    @property
    def middles(self) -> Array:
        return np.asarray((self.mesh.times[1:] + self.mesh.times[:-1]) / 2)

    def curves(self) -> Curve:
        from scipy.interpolate import CubicSpline

        densities = np.array([rates.sum(axis=2).T for rates in self.rates])
        spline: Curve = CubicSpline(self.mesh.times, first_default_curves(self.system, self.alive, densities), axis=2)
        return spline

    def survivor(self, name: int, regime: int) -> tuple[Array, Array]:
        """The mass, by step and node, that the other's default leaves to this name, and its intensity on each node."""
        rates = self.rates[1 - name][:, regime]
        masses = np.diff(self.mesh.times)[:, None] * (rates[1:] + rates[:-1]) / 2
        return masses, self.mesh.nodes[name] + self.system.contagion[name, regime]

    def survivor_legs(self, name: int, later: LaterLegs) -> tuple[Array, Array]:
        """Those masses for all regimes, and the legs of a CDS on this name in each state."""
        states = [self.survivor(name, regime) for regime in range(self.system.regimes)]
        legs = [later(self.middles, intensities[None], regime) for regime, (_, intensities) in enumerate(states)]
        return np.array([masses for masses, _ in states]), np.stack(legs, axis=1)


def survival(job: Job, times: Array) -> Survival:
    system, horizon = system_of(job).undiscounted(), max(float(times.max()), 1e-6)
    alone = [_alone(system, name, horizon, job.solver.tolerance) for name in range(2 * (system.names - 1))]

    def measure(first: FirstDefault) -> Array:
        alive = first.alive.sum(axis=0)[first.mesh.index(times)]
        later = [[_survives(first, name, curve, time) for time in times] for name, (curve, _) in enumerate(alone)]
        return np.asarray(1 - np.array([alive, *(alive + np.array(each) for each in later)]))

    found = _refine(job, system, horizon, measure, times, slice(None))
    result = survival_result(times, found.value[0], None, found.value[1:])
    return with_grid_errors(result, found, other_errors=max((error for _, error in alone), default=0.0))


def price_bond(job: Job) -> Valuation:
    system, bond = system_of(job), require(job.contract, Bond, "contract")
    schedule = bond_schedule(bond, job.market)
    rates, error = _rates(job, system, schedule)
    found = _refine(
        job, system, schedule.end, lambda first: [rates.bond_value(bond, first.curves()).value / bond.notional]
    )
    valuation = Valuation(value=bond.notional * float(found.value[0]), error_estimate=None)
    return with_grid_errors(valuation, found, bond.notional, error)


def price_basket(job: Job) -> Valuation:
    return _price_nth(job, require(job.contract, Swap, "contract"), basket_order(job))


def price_cds(job: Job) -> Valuation:
    """With a risky party the grid gives the adjustment, and the formula gives the risk-free value."""
    system, cds = system_of(job), require(job.contract, Cds, "contract")
    if system.names == 1:
        return described(job, _price_nth(job, cds, 1))
    schedule, discount, risk_free = resolve_schedule(cds, job.market), discount_of(job), cds_legs(job)[0]
    later, error = later_legs(system, schedule, discount, job.solver.tolerance / 10)

    def measure(first: FirstDefault) -> list[float]:
        masses, legs = first.survivor_legs(0, later)
        money, sells = discount(first.middles)[:, None], job.seller is not None
        exposure = Exposure(masses, legs, money, system.recovery[1], sells, positive_part)
        cost = adjustment(cds, [exposure])
        par_spread_bp = risky_par_spread_bp(risk_free, cost)
        return [cost(cds.coupon), np.nan if par_spread_bp is None else par_spread_bp]

    found = _refine(job, system, schedule.end, measure, later.edges)
    valuation = described(job, one_party_valuation(job, risk_free, *found.value.tolist()))
    return with_grid_errors(valuation, found, cds.notional, (error + risk_free.error) * (1 + cds.coupon))


def _price_nth(job: Job, swap: Swap, rank: int) -> Valuation:
    system, schedule, discount = system_of(job), resolve_schedule(swap, job.market), discount_of(job)
    rates, error = _rates(job, system, schedule)
    orders = ([0, 1], [1, 0]) if rank == 2 else ()
    laters = [later_legs(system.only(order), schedule, discount, job.solver.tolerance / 10) for order in orders]

    def measure(first: FirstDefault) -> list[float]:
        curves = first.curves()
        # For the second default, the first pays nothing and owes nothing: it only hands over to the survivor.
        legs = rates.legs(curves if rank == 1 else lambda times: curves(times) * np.array([1, 0, 0])[:, None, None])
        total = np.array([legs.protection, legs.annuity])
        for name, (later, _) in enumerate(laters):
            masses, left = first.survivor_legs(name, later)
            total += (masses * left).sum(axis=(1, 2, 3))
        return [total[0] - swap.coupon * total[1], *total]

    found = _refine(job, system, schedule.end, measure, schedule.stops)
    _, protection, annuity = found.value.tolist()
    valuation = settled(Legs(protection, annuity), job, schedule).valuation(swap)
    error += sum(each for _, each in laters)
    return with_grid_errors(valuation, found, swap.notional, error * (1 + swap.coupon))


def _refine(
    job: Job,
    system: System,
    horizon: float,
    measure: Callable[[FirstDefault], ArrayLike],
    stops: ArrayLike = (),
    controlled: slice = slice(1),
) -> Refinement:
    problem = alive_problem(system, horizon)

    def on_mesh(mesh: Mesh) -> ArrayLike:
        alive, rates = [], [list[Array]() for _ in mesh.nodes]

        def visit(_: int, mass: Array) -> None:
            plane = mass.reshape(system.regimes, mesh.nodes[0].size, -1)
            alive.append(plane.sum(axis=(1, 2)))
            for name, nodes in enumerate(mesh.nodes):
                rates[name].append(plane @ nodes if name else nodes @ plane)

        roll_forward(
            problem, mesh, system.initial if system.names == 2 else system.initial[0], system.start, visit=visit
        )
        return measure(FirstDefault(system, mesh, np.array(alive).T, [np.array(each) for each in rates]))

    # The limit is on the work of all regimes together.
    settings = replace(grid_settings(job.solver, 0.9), work_limit=job.solver.work_limit / system.regimes)
    return refine(problem, on_mesh, settings, controlled, stops)


def _rates(job: Job, system: System, schedule: Schedule) -> tuple[RegimeDiscount, float]:
    def compute(nodes: TimeNodes) -> tuple[RegimeDiscount, Array]:
        bonds = nodes.interpolant(regime_bonds(system, nodes))(np.linspace(0, nodes.horizon, 9))
        return RegimeDiscount(system, nodes, schedule, discount_of(job)), bonds

    return converge(compute, system, last_payment(schedule), job.solver.tolerance / 10)


def _alone(system: System, name: int, horizon: float, tolerance: float) -> tuple[Curve, float]:
    """The name's survival from a zero intensity in each regime, and its error."""

    def compute(nodes: TimeNodes) -> tuple[Curve, Array]:
        curve = nodes.interpolant(Transform(system.only([name]), nodes).matrix[0].sum(axis=2).T)
        return curve, curve(horizon * np.linspace(0, 1, 17) ** 2)

    return converge(compute, system, horizon, tolerance / 10)


def _survives(first: FirstDefault, name: int, from_zero: Curve, time: float) -> float:
    """The probability that only this name is alive."""
    gaps = time - first.middles[first.middles < time]
    total, weight = 0.0, loading(first.system.decay[name], gaps)[:, None]
    for regime, survival in enumerate(from_zero(gaps)):
        masses, intensities = first.survivor(name, regime)
        total += survival @ (masses[: gaps.size] * np.exp(-weight * intensities)).sum(axis=1)
    return total
