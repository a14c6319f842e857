"""Survival and the claims that are linear in the state: matrix exponentials and nothing else."""

from collections.abc import Sequence
from dataclasses import dataclass

from creditpde.arrays import Array
from creditpde.contracts.claims import Claim, Names, Trigger
from creditpde.estimate import Estimate
from creditpde.methods.curves import DensityCurves
from creditpde.methods.dynamics import Dynamics
from creditpde.methods.solution import Amount, Solution
from creditpde.models.hypercube.system import System


@dataclass(frozen=True, eq=False)
class LinearFormulas(Solution):
    dynamics: Dynamics
    system: System

    def values(self, claims: Sequence[Claim], trigger: Trigger) -> list[Amount]:
        if trigger.pool is None:
            return super().values(claims, trigger)
        # An index is the average of its names' swaps.
        by_name = [self.first_default_values(claims, (name,)) for name in trigger.names]
        return [sum(each[1:], each[0]) / len(each) for each in zip(*by_name, strict=True)]

    def first_default_values(self, claims: Sequence[Claim], names: Names) -> list[Amount]:
        return DensityCurves(self.system.curves(names).densities, self.dynamics.discount).values(claims)

    def default_probability(self, names: Names, times: Array) -> Amount:
        survival = self.system.survival_means(names)
        return Estimate(1 - survival(times)[0], survival.rounding_error(float(times.max())))
