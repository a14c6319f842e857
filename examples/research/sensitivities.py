"""How the survival of a jump diffusion depends on each of its parameters, from one backward and one forward solve."""

from creditpde import pde
from creditpde.grids import Grid

PARAMETERS = {"volatility": 0.2, "drift": 0.01, "jump_intensity": 0.3, "jump_mean": 0.2}
DISTANCE, YEARS = 0.5, 5.0


def survival_problem(volatility, drift, jump_intensity, jump_mean):
    ends = {"lower": pde.Dirichlet(0.0), "upper": pde.Neumann(truncates=True)}
    x = pde.Axis(Grid.stretched(0, 4, around=0, width=0.3), diffusion=volatility**2 / 2, drift=drift, **ends)
    return pde.Problem(x, maturity=YEARS, terminal=1.0, jumps=[pde.Jump(jump_intensity, pde.Exponential(-jump_mean))])


def sensitivities():
    return pde.gradient(survival_problem, PARAMETERS, DISTANCE, derivative_tolerance=1e-5)


if __name__ == "__main__":
    found = sensitivities()
    print("survival", found.value, "±", found.error_estimate)
    for name, derivative, error in zip(found.names, found.derivatives, found.derivative_errors, strict=True):
        print(name, derivative, "±", error)
