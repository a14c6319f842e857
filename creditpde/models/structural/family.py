"""The structural jump-diffusion model. Each route imports its own libraries when it runs, since they are heavy."""

from creditpde.arrays import Array
from creditpde.contracts import NthToDefault
from creditpde.job import Job, require
from creditpde.models.structural import Firm, Firms, Structural
from creditpde.models.structural.calibration import calibrate_firms, with_firms
from creditpde.models.structural.green_obstacle import green_obstacle
from creditpde.models.structural.laplace import laplace_cds, laplace_obstacle, laplace_survival
from creditpde.pricing.family import Family, Feature, Route
from creditpde.pricing.obstacles import grid_keys, grid_or_simulation_keys, simulation_keys
from creditpde.results import Survival, Valuation

_ANY_NAMES: tuple[Feature, ...] = ("basket", "seller", "buyer")
_ANY_TERMS: tuple[Feature, ...] = ("seller", "buyer", "collateral", "sold", "upfront")


@with_firms
def _grid_swap(job: Job, firms: Firms) -> Valuation:
    from creditpde.models.structural.grid_basket import grid_basket
    from creditpde.models.structural.grid_cva import grid_cva
    from creditpde.models.structural.grid_single import grid_cds

    if isinstance(job.contract, NthToDefault):
        return grid_basket(job, firms)
    return (grid_cva if job.seller or job.buyer else grid_cds)(job, firms)


@with_firms
def _green_swap(job: Job, firms: Firms) -> Valuation:
    from creditpde.models.structural.green import green_swap
    from creditpde.models.structural.green_cva import green_cva

    return (green_cva if job.seller else green_swap)(job, firms)


@with_firms
def _simulated_swap(job: Job, firms: Firms) -> Valuation:
    from creditpde.models.structural.monte_carlo import simulated_swap
    from creditpde.models.structural.simulated_cva import simulated_cva

    return (simulated_cva if job.seller or job.buyer else simulated_swap)(job, firms)


@with_firms
def _grid_survival(job: Job, firms: Firms, times: Array) -> Survival:
    from creditpde.models.structural.grid_survival import grid_survival

    return grid_survival(job, firms, times)


@with_firms
def _green_survival(job: Job, firms: Firms, times: Array) -> Survival:
    from creditpde.models.structural.green import green_survival

    return green_survival(job, firms, times)


@with_firms
def _simulated_survival(job: Job, firms: Firms, times: Array) -> Survival:
    from creditpde.models.structural.monte_carlo import simulated_survival

    return simulated_survival(job, firms, times)


@with_firms
def _laplace_bond(job: Job, firms: Firms) -> Valuation:
    from creditpde.models.structural.bond import laplace_bond

    return laplace_bond(job, firms)


@with_firms
def _grid_bond(job: Job, firms: Firms) -> Valuation:
    from creditpde.models.structural.bond import grid_bond

    return grid_bond(job, firms)


@with_firms
def _simulated_bond(job: Job, firms: Firms) -> Valuation:
    from creditpde.models.structural.bond import simulated_bond

    return simulated_bond(job, firms)


@with_firms
def _laplace_option(job: Job, firms: Firms) -> Valuation:
    from creditpde.models.structural.options import laplace_capped, share_option

    return share_option(laplace_capped, job, firms)


@with_firms
def _grid_option(job: Job, firms: Firms) -> Valuation:
    from creditpde.models.structural.options import grid_capped, share_option

    return share_option(grid_capped, job, firms)


def _without_share(job: Job) -> str | None:
    firm = require(job.references[0], Firm, "reference")
    return None if firm.share_price else "it needs reference.share_price and debt_per_share"


def _laplace_obstacle(job: Job) -> str | None:
    return grid_or_simulation_keys(job) or laplace_obstacle(job)


def _green_obstacle(job: Job) -> str | None:
    return grid_or_simulation_keys(job) or green_obstacle(job)


def _grid_obstacle(job: Job) -> str | None:
    return "a grid holds at most two names" if len(job.names) > 2 else simulation_keys(job)


FAMILY = Family(
    model=Structural,
    name=Firm,
    pricers={
        "cds": [
            Route("laplace", with_firms(laplace_cds), ("upfront",), _laplace_obstacle),
            Route("pde", _grid_swap, ("seller", "buyer", "collateral", "sold", "upfront"), _grid_obstacle),
            Route("green", _green_swap, ("seller", "upfront"), _green_obstacle),
            Route("monte-carlo", _simulated_swap, _ANY_TERMS, grid_keys),
        ],
        "nth-to-default": [
            Route("green", _green_swap, ("basket",), _green_obstacle),
            Route("pde", _grid_swap, ("basket",), _grid_obstacle),
            Route("monte-carlo", _simulated_swap, ("basket",), grid_keys),
        ],
        "bond": [
            Route("laplace", _laplace_bond, (), _laplace_obstacle),
            Route("pde", _grid_bond, (), _grid_obstacle),
            Route("monte-carlo", _simulated_bond, (), grid_keys),
        ],
        "equity-option": [
            Route("laplace", _laplace_option, (), lambda job: _without_share(job) or _laplace_obstacle(job)),
            Route("pde", _grid_option, (), lambda job: _without_share(job) or _grid_obstacle(job)),
        ],
    },
    survival=[
        Route("laplace", with_firms(laplace_survival), _ANY_NAMES, _laplace_obstacle),
        Route("green", _green_survival, _ANY_NAMES, _green_obstacle),
        Route("pde", _grid_survival, _ANY_NAMES, _grid_obstacle),
        Route("monte-carlo", _simulated_survival, _ANY_NAMES, grid_keys),
    ],
    calibrate=calibrate_firms,
)
