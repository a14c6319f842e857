"""A manufactured solution, u = exp(g t) cos(a x + b y + c z + d), with exact derivatives and jump integrals."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from creditpde import pde
from creditpde.grids import Grid

FREQUENCIES, GROWTH = (2.0, 1.5, -1.0), -1.2


def characteristic(law, frequency):
    if isinstance(law, pde.HyperExponential):
        return law.probabilities @ (1 / (1 - 1j * frequency * law.means))
    if isinstance(law, pde.Discrete):
        return law.probabilities @ np.exp(1j * frequency * law.sizes)
    if law is None:
        return 1.0
    from scipy.integrate import quad

    return quad(lambda z: law.density(z) * np.exp(1j * frequency * z), *law.support, complex_func=True, limit=200)[0]


def value_of(coefficient, *arguments):
    return coefficient(*arguments) if callable(coefficient) else coefficient


@dataclass
class Manufactured:
    dimensions: int

    def wave(self, t, *state):
        return np.exp(GROWTH * t + 1j * (sum(k * x for k, x in zip(FREQUENCIES, state, strict=False)) + 0.3))

    def exact(self, t, *state):
        return self.wave(t, *state).real

    def slope(self, axis):
        return lambda t, *state: (1j * FREQUENCIES[axis] * self.wave(t, *state)).real

    def axis(self, **changes):
        barrier = pde.Dirichlet(self.exact)
        grid = Grid.stretched(0, 1, around=0.4, width=0.6, cells=8)
        return replace(pde.Axis(grid, diffusion=0.1, drift=0.1, lower=barrier, upper=barrier), **changes)

    def problem(self, x=None, y=None, z=None, cross=0.0, killing=0.2, jumps=(), steps=8):
        axes = [x or self.axis(), y or self.axis(diffusion=0.08, drift=-0.05), z or self.axis(diffusion=0.12)]
        axes = axes[: self.dimensions]
        gains = [np.prod(list(map(characteristic, jump.laws, FREQUENCIES))) - 1 for jump in jumps]

        def source(*at):
            symbol = GROWTH - value_of(killing, *at)
            for pair, value in (cross if isinstance(cross, dict) else {"xy": cross}).items():
                symbol = symbol - np.prod([FREQUENCIES["xyz".index(name)] for name in pair]) * value_of(value, *at)
            for axis, k in zip(axes, FREQUENCIES, strict=False):
                symbol = symbol - k**2 * value_of(axis.diffusion, *at) + 1j * k * value_of(axis.drift, *at)
            for jump, gain in zip(jumps, gains, strict=True):
                symbol = symbol + gain * value_of(jump.intensity, *at)
            return -(symbol * self.wave(*at)).real

        def terminal(*state):
            return self.exact(1.0, *state)

        terms = {"cross": cross, "killing": killing, "source": source, "jumps": jumps}
        return pde.Problem(*axes, maturity=1.0, terminal=terminal, steps=steps, **terms)

    @property
    def points(self):
        points = np.array([[0.21, 0.6, 0.4], [0.5, 0.3, 0.8], [0.7, 0.77, 0.15]])
        return np.array([0.21, 0.5, 0.83]) if self.dimensions == 1 else points[:, : self.dimensions]

    def error(self, problem, **options):
        exact = self.exact(0.0, *self.points.reshape(3, -1).T)
        return np.abs(pde.solve(problem, self.points, **options).value - exact).max()


@pytest.fixture
def line():
    return Manufactured(1)


@pytest.fixture
def plane():
    return Manufactured(2)


@pytest.fixture
def cube():
    return Manufactured(3)


@pytest.fixture
def fitted_order():
    return lambda sizes, errors: -np.polyfit(np.log(sizes), np.log(errors), 1)[0]
