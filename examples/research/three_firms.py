"""The probability that three correlated Brownian motions of unit variance all stay above zero."""

from creditpde import pde
from creditpde.grids import Grid


def all_survive(xy, xz, yz, distances=(2, 2.5, 3), years=5.0, tolerance=1e-4):
    """`xy`, `xz` and `yz` are the correlations."""
    grid = Grid.stretched(0, 14, around=0, width=1.5, cells=10)
    firm = pde.Axis(grid, diffusion=0.5, lower=pde.Dirichlet(0.0), upper=pde.Neumann(truncates=True))
    problem = pde.Problem(firm, firm, firm, maturity=years, terminal=1.0, cross={"xy": xy, "xz": xz, "yz": yz})
    return pde.solve(problem, distances, tolerance=tolerance)


if __name__ == "__main__":
    survival = all_survive(-0.5, -0.5, 0.0)
    print(survival.value, "±", survival.error_estimate)
