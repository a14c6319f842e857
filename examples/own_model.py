"""A model that the package lacks: Black–Karasinski intensities, with made-up parameters.

    λᵢ = exp(xᵢ),    dxᵢ = κᵢ (ln θᵢ − xᵢ) dt + σᵢ dWᵢ,    dWᵢ dWⱼ = ρ dt.

It says only how it moves. Every contract, the collateral, `explain` and `hedges` come from the package.
"""

from dataclasses import replace

import numpy as np
from pydantic import Field

import creditpde as cp
from creditpde import grids, pde


class BlackKarasinski(cp.Model):
    kind: str = "black-karasinski"
    correlation: float = Field(default=0.0, gt=-1, lt=1)


class LognormalName(cp.Name):
    intensity: float = Field(gt=0)
    long_run_intensity: float = Field(gt=0)
    mean_reversion: float = Field(gt=0)
    volatility: float = Field(gt=0)


class LogIntensities(cp.Dynamics):
    """State variable k is the log intensity of name k."""

    spread_key = "intensity"

    def generator(self, names, horizon):
        """For the grid: one axis for each of `names`."""
        sections = [self.names[name] for name in names]
        axes = [self.axis(section, position) for position, section in enumerate(sections)]
        cross = self.job.model.correlation * sections[0].volatility * sections[1].volatility if len(names) == 2 else 0.0
        defaults = [cp.DefaultIntensity(name, lambda *x, k=k: np.exp(x[k])) for k, name in enumerate(names)]
        start = [np.log(section.intensity) for section in sections]
        return cp.Generator(pde.Problem(*axes, maturity=horizon, cross=cross), start, names, defaults)

    @staticmethod
    def axis(name, position):
        start, level = np.log([name.intensity, name.long_run_intensity])
        deviation = name.volatility / np.sqrt(2 * name.mean_reversion)
        lowest, highest = min(start, level) - 5 * deviation, max(start, level) + 5 * deviation
        return pde.Axis(
            grids.Grid.stretched(lowest, highest, around=start, width=deviation, cells=20),
            diffusion=name.volatility**2 / 2,
            drift=pde.Steady(lambda *x: name.mean_reversion * (level - x[position])),
            advection="central",
        )

    def simulator(self, stops, coarseness):
        """For Monte Carlo: one step of all the names."""
        speed, level, volatility = np.array(
            [[[name.mean_reversion], [np.log(name.long_run_intensity)], [name.volatility]] for name in self.names]
        ).swapaxes(0, 1)
        correlation = self.job.model.correlation
        mixing = np.linalg.cholesky(correlation + (1 - correlation) * np.eye(len(self.names)))

        def advance(x, start, end, random):
            kept = np.exp(-speed * (end - start))
            deviation = volatility * np.sqrt((1 - kept**2) / (2 * speed))
            return level + kept * (x - level) + deviation * (mixing @ random.standard_normal(x.shape))

        start = np.log([name.intensity for name in self.names])
        return cp.SteppedSimulator(self, start, advance, lambda name, x: np.exp(x[name]), stops, coarseness / 16)


cp.register_model(BlackKarasinski, LognormalName, LogIntensities)

job = cp.Job(
    market=cp.Market(rate=0.03),
    model=BlackKarasinski(correlation=0.6),
    reference=LognormalName(intensity=0.02, long_run_intensity=0.03, mean_reversion=0.3, volatility=0.7, recovery=0.4),
    seller=LognormalName(intensity=0.03, long_run_intensity=0.04, mean_reversion=0.4, volatility=0.6, recovery=0.4),
    contract=cp.Cds(maturity=5, coupon_bp=100, notional=10_000_000, collateral_threshold=250_000),
)


def main():
    alone = replace(job, seller=None)
    option = cp.CdsOption(start=1, maturity=5, coupon_bp=200, notional=10_000_000)
    questions = {
        "survival": (lambda method: cp.survival(alone, [5], method), lambda found: found.survival[0]),
        "CDS": (lambda method: cp.price(alone, method), lambda found: found.value),
        "CDS option": (lambda method: cp.price(replace(alone, contract=option), method), lambda found: found.value),
        "CVA": (lambda method: cp.price(job, method), lambda found: found.cva),
    }
    for label, (ask, read) in questions.items():
        grid, paths = ask("pde"), ask("monte-carlo")
        print(f"{label}: {read(grid):,.6g} on the grid, and {read(paths):,.6g} ± {paths.error_estimate:.2g} simulated")
        assert abs(read(grid) - read(paths)) <= grid.error_estimate + paths.error_estimate
    print(f"wrong-way risk multiplies the CVA by {cp.explain(job).ratio_to_independent.value:.2f}")
    print(f"1 bp on the seller's spread adds {cp.hedges(job).find('spread', 'seller', 'all').cva:,.1f} to the CVA")


if __name__ == "__main__":
    main()
