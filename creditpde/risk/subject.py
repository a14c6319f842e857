"""The job that is explained or hedged: its fitted names, whose side it is seen from, and variants of it."""

from dataclasses import dataclass, replace

from creditpde.api import checked_family
from creditpde.contracts import Cds
from creditpde.errors import InputError
from creditpde.job import Job, require
from creditpde.market.environment import Market
from creditpde.models.structural import Firm, Firms, Structural
from creditpde.models.structural.calibration import FittedFirm, fit_firm, fit_firms
from creditpde.pricing.family import choose_route

FREE_KEYS = ("distance", "volatility", "jump_intensity", "jump_mean")


@dataclass(frozen=True)
class Subject:
    job: Job
    fits: dict[str, FittedFirm]

    @classmethod
    def of(cls, job: Job, command: str) -> "Subject":
        family = checked_family(job)
        if job.model.kind != "structural":
            raise InputError(f"model.kind = {job.model.kind!r}: {command} is for the structural model")
        if job.contract is not None and not isinstance(job.contract, Cds):
            raise InputError(f"contract.kind = {getattr(job.contract, 'kind', None)!r}: {command} is for a cds")
        require(job.contract, Cds, "contract")
        if job.seller is not None and job.buyer is not None:
            raise InputError(f"seller and buyer are both risky: {command} works on a grid, so leave one of them out")
        if not job.market.has_rates:
            raise InputError("market.rate is missing: give a flat rate (0 for none) or market.discount")
        choose_route([route for route in family.pricers["cds"] if route.method == "pde"], job, "pde")
        return cls(job, fit_firms(job))

    @property
    def cds(self) -> Cds:
        return require(self.job.contract, Cds, "contract")

    @property
    def model(self) -> Structural:
        return require(self.job.model, Structural, "model")

    @property
    def firms(self) -> Firms:
        return {place: fit.dynamics for place, fit in self.fits.items()}

    @property
    def party(self) -> str | None:
        return next((place for place in self.fits if place != "reference"), None)

    @property
    def adjustment(self) -> str:
        """The holder's own default makes a DVA, and the other side's a CVA."""
        return "dva" if self.party == self.cds.side else "cva"

    @property
    def assumptions(self) -> tuple[str, ...]:
        return tuple(sentence for fit in self.fits.values() for sentence in fit.assumptions)

    @property
    def notices(self) -> tuple[str, ...]:
        return tuple(sentence for fit in self.fits.values() for sentence in fit.notices)

    def name(self, place: str) -> Firm:
        return require(self.job.names[place], Firm, place)

    def pinned(self, place: str) -> Firm:
        """The name with the parameters that were assumed for it written in, so that one can move alone."""
        name, fitted = self.name(place), self.fits[place].section
        chosen = {key: getattr(fitted, key) for key in FREE_KEYS if getattr(name, key) is None}
        return name.replace(**{key: value for key, value in chosen.items() if isinstance(value, float)})

    def with_name(self, place: str, name: Firm) -> "Subject":
        names = {**self.job.names, place: name}
        job = replace(self.job, reference=names["reference"], seller=names.get("seller"), buyer=names.get("buyer"))
        fit = fit_firm(name, job.market, job.contract, place, job.solver.tolerance)
        return Subject(job, self.fits | {place: fit})

    def with_model(self, **changes: float) -> "Subject":
        return Subject(replace(self.job, model=self.model.replace(**changes)), self.fits)

    def with_market(self, market: Market) -> "Subject":
        job = replace(self.job, market=market)
        return Subject(job, fit_firms(job))
