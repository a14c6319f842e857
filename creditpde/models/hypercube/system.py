"""A job's names as polynomials in the model's state, with the linear models that give their means."""

from functools import cached_property
from math import prod

import numpy as np

from creditpde.arrays import Array
from creditpde.contracts import Index, IndexOption, Tranche
from creditpde.contracts.claims import Names
from creditpde.errors import InputError
from creditpde.job import Job, require
from creditpde.models.hypercube.curves import NameCurves, RandomDiscount
from creditpde.models.hypercube.model import Hypercube
from creditpde.models.hypercube.name import HypercubeName
from creditpde.models.hypercube.process import PolynomialMeans, PolynomialProcess
from creditpde.transforms.polynomials import Polynomial


def model_of(job: Job) -> Hypercube:
    return require(job.model, Hypercube, "model")


def reference_of(job: Job) -> HypercubeName:
    return require(job.references[0], HypercubeName, "reference")


def copies_of_each(job: Job) -> int:
    """How many of the contract's names each reference stands for: one stands for all, or each for itself."""
    if not isinstance(job.contract, Index | IndexOption | Tranche):
        return 1
    if len(job.references) not in (1, job.contract.names):
        raise InputError(
            f"contract.names = {job.contract.names} should be {len(job.references)}, the number of references; "
            "or give one reference for equal names"
        )
    return job.contract.names // len(job.references)


class System:
    """`survivals` has each name's survival process S, and `losses` one less its recovery.

    Given the factors' paths the names default independently, so a set of them survives with the product of their S.
    """

    def __init__(self, job: Job, horizon: float) -> None:
        self.process, self.horizon = PolynomialProcess.of(model_of(job)), horizon
        names = {place: require(name, HypercubeName, place) for place, name in job.names.items()}
        self.survivals = [self.process.survival(name, place) for place, name in names.items()]
        self.losses = np.array([1 - name.recovery for name in names.values()])
        self._curves: dict[Names, NameCurves] = {}
        self._means: dict[Names, PolynomialMeans] = {}

    @cached_property
    def random_discount(self) -> RandomDiscount:
        return RandomDiscount.of(self.process, self.horizon)

    def joint_survival(self, names: Names) -> Polynomial:
        return prod((self.survivals[name] for name in names), start=Polynomial.one(self.process.initial.size))

    def survival_means(self, names: Names) -> PolynomialMeans:
        if names not in self._means:
            self._means[names] = PolynomialMeans.of(self.process, [self.joint_survival(names)])
        return self._means[names]

    def curves(self, names: Names) -> NameCurves:
        """Of the first default among names that have the same recovery."""
        if names not in self._curves:
            survival, loss = self.joint_survival(names), float(self.losses[names[0]])
            self._curves[names] = NameCurves.of(self.process, survival, loss, self.random_discount, self.horizon)
        return self._curves[names]

    def survival_on_paths(self, names: Names, state: Array) -> Array:
        """Each name's chance of being alive given the factors: a row for each name, and a column for each path."""
        return np.array([self.survivals[name](state) for name in names]).reshape(len(names), state.shape[1])
