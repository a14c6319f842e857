"""The exposure that a simulation needs, from the 1D grid, for a reference that has no Laplace transform."""

import numpy as np

from creditpde import pde
from creditpde.market.curves import DiscountCurve
from creditpde.market.schedule import Schedule
from creditpde.models.structural import JumpDiffusion
from creditpde.models.structural.exposure import Exposure
from creditpde.models.structural.generator import firm_problem
from creditpde.models.structural.grid_single import leg_problems, value_at_start
from creditpde.pricing.legs import Legs
from creditpde.pricing.payoffs import premiums_until

_SETTINGS = pde.Settings(tolerance=1e-7, work_limit=1e6)


def grid_exposures(firm: JumpDiffusion, schedule: Schedule, discount: DiscountCurve) -> tuple[Legs, Exposure, Exposure]:
    """As `laplace_exposures`."""
    unpaid = firm_problem(firm, schedule.end, np.append(schedule.stops, discount.breaks))
    problems = leg_problems(unpaid, firm, schedule, discount)
    meshes: dict[int, pde.Mesh] = {}

    def measure(mesh: pde.Mesh) -> list[float]:
        meshes[mesh.steps] = mesh
        return [value_at_start(problem, mesh, firm) for problem in problems]

    def exposure(mesh: pde.Mesh) -> Exposure:
        histories = [pde.roll_back(problem, mesh, history=True) for problem in problems]
        protection, annuity = (np.vstack([solved.values, solved.late]) for solved in histories)
        paid = premiums_until(schedule, discount, mesh.times - 1e-12)[:, None]
        return Exposure(schedule, discount, mesh.times, mesh.nodes[0], protection, annuity + paid)

    found = pde.refine(unpaid, measure, _SETTINGS)
    legs = Legs(float(found.value[0]), float(found.value[1]), schedule.rebate(discount), found.error_estimate or 0.0)
    return legs, exposure(found.mesh), exposure(meshes[found.levels[-3].steps])
