"""What lies behind a CVA: exposure through time, the ways of default, the assumptions, and other models."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from creditpde import pde
from creditpde.api import finished
from creditpde.arrays import Array
from creditpde.blas import one_blas_thread
from creditpde.counterparty.copula import copula_adjustment
from creditpde.counterparty.profile import default_profile, expected_exposure, period_edges
from creditpde.counterparty.worst_case import worst_adjustment
from creditpde.errors import CreditPdeError, InputError
from creditpde.estimate import Estimate
from creditpde.job import Job, Solver
from creditpde.methods.grid.solution import GridSolution
from creditpde.methods.method import Amounts, Estimates
from creditpde.methods.solution import Amount, Solution
from creditpde.progress import report_progress
from creditpde.risk.model_risk import drivers, model_values
from creditpde.risk.results import Explanation, Profile, Scenario
from creditpde.risk.trade import GridTrade

# A ratio is given only if its denominator is this many times its own error, and above rounding.
_CLEARANCE, _NEGLIGIBLE = 5, 1e-10
# The expected exposure is for the eye, and gets at most this many nodes times steps.
_MOST_PROFILE_WORK = 2e6
# A range over assumptions needs no more digits than this gives, whatever the job's tolerance.
_FINEST_SCENARIO_TOLERANCE = 1e-5
# About seventy nodes.
_WORST_CASE_LEVEL = 4


@one_blas_thread()
def explain(job: Job) -> Explanation:
    """Explain the CVA of a CDS with one risky party, or its DVA if that party is the holder."""
    trade = GridTrade.of(job, "explain")
    if trade.party is None:
        raise InputError("seller is missing: there is no CVA to explain without a risky seller or buyer")
    edges, size = period_edges(trade.schedule), trade.cds.notional
    found, causes = _at_default(trade, edges)
    parts = found.amounts

    def reported(amount: Amount, scale: float = size) -> Estimate[Any]:
        # Extrapolation can take an amount that is all but zero below it.
        value = np.maximum(amount.value, 0.0) if trade.position.agreement.settles else np.asarray(amount.value)
        error = None if amount.error_estimate is None else (scale * np.asarray(amount.error_estimate)).tolist()
        return Estimate((scale * value).tolist(), error)

    solver = job.solver.replace(tolerance=max(job.solver.tolerance, _FINEST_SCENARIO_TOLERANCE))
    amount, (scenarios, notices) = reported(parts["amount"]), _scenarios(trade, solver)
    (models, unmatched), worst = model_values(trade, solver), _worst_case(trade, edges, parts["probability"].value)
    ranked = drivers(amount.value, scenarios, models)
    every = [amount, *(Estimate(other.value, other.error_estimate) for other in scenarios)]
    largest_error = found.error("amount", "independent", *causes)
    answer = Explanation(
        adjustment=trade.adjustment,
        amount=amount.value,
        error_estimate=amount.error_estimate,
        tolerance_met=(largest_error or 0.0) <= job.solver.tolerance,
        by_cause={cause: reported(parts[cause]) for cause in causes},
        independent=reported(parts["independent"]),
        ratio_to_independent=reported(parts["ratio"], 1.0) if _is_clear(parts["independent"]) else None,
        times=edges,
        expected_exposure=_profile(reported(_expected_exposure(trade, edges))),
        exposure_given_default=_profile(reported(parts["given_default"]), _is_clear(parts["probability"])),
        default_probability=_profile(reported(parts["probability"], 1.0)),
        by_period=_profile(reported(parts["by_period"])),
        scenarios=tuple(scenarios),
        lowest=min(every, key=lambda each: each.value),
        highest=max(every, key=lambda each: each.value),
        models=tuple(models),
        gaussian_copula=reported(parts["copula"]) if "copula" in parts else None,
        worst_case=None if worst is None else reported(worst),
        drivers=ranked,
        largest_driver=ranked[0].input if ranked else None,
        details=found.details,
        spread_volatility=trade.dynamics.spread_volatilities or None,
        assumptions=tuple(trade.dynamics.assumptions),
        notices=(*trade.dynamics.notices, *notices, *unmatched),
    )
    return finished(answer, job, "pde", size)


def _at_default(trade: GridTrade, edges: Array) -> tuple[Estimates, Sequence[str]]:
    """The amounts that come from the party's default events, and the causes among them."""
    controlled = ["amount", "independent"]

    def measure(solution: Solution) -> Amounts:
        assert isinstance(solution, GridSolution)
        profile, starts = default_profile(solution, trade.position), solution.mesh.index(edges[:-1])
        controlled[2:] = solution.causes
        lost, independent = sum(profile.losses.values()), profile.independent.sum()
        probability = np.add.reduceat(profile.probability, starts)
        values = {
            **{cause: by_step.sum() for cause, by_step in profile.losses.items()},
            "independent": independent,
            "ratio": np.sum(lost) / independent if abs(independent) > _NEGLIGIBLE**2 else 0.0,
            "probability": probability,
            "given_default": np.add.reduceat(profile.exposure, starts) / np.maximum(probability, _NEGLIGIBLE**2),
            "by_period": np.add.reduceat(lost, starts),
        }
        if "correlation" in trade.dynamics.dependence_keys:
            values["copula"] = _copula(trade, solution)
        # The total is read as `price` reads it, so that it carries the errors of any formulas.
        adjustment = trade.amounts(solution).adjustment
        total = Estimate(float(adjustment.value[0]), adjustment.error_estimate)
        return {"amount": total} | {name: Estimate(value) for name, value in values.items()}

    found = trade.method.estimate(trade.dynamics, trade.calculation(measure, controlled, edges))
    return found, controlled[2:]


def _copula(trade: GridTrade, solution: GridSolution) -> float:
    """With the model's own correlation and default curves."""
    reference, party = (solution.marginal_defaults(name) for name in (0, 1))
    correlation, discount = dict(trade.job.model)["correlation"], trade.dynamics.zero_curve
    return copula_adjustment(trade.position, solution.mesh.times, reference, party, correlation, discount)


def _worst_case(trade: GridTrade, edges: Array, defaulted: Array) -> Amount | None:
    """`defaulted` is the probability of the party's default in each period."""
    dynamics, position = trade.dynamics, trade.position
    stops = np.union1d(edges, trade.schedule.start)
    if (chain := dynamics.reference_chain(stops[stops > 0], _WORST_CASE_LEVEL)) is None:
        return None
    loss = 1 - float(dynamics.recoveries[1]) if position.agreement.settles else 1.0
    return worst_adjustment(
        position, chain, edges, np.maximum(defaulted, 0), loss, dynamics.zero_curve, trade.job.solver.seed
    )


def _expected_exposure(trade: GridTrade, edges: Array) -> Amount:
    """The mean over each period. It needs only the reference, so it has meshes of its own, which can be finer."""
    grid = trade.method.prepare(trade.dynamics, replace(trade.calculation(stops=edges), names=(0,)))

    def measure(mesh: pde.Mesh) -> Array:
        by_step = expected_exposure(grid.solve(mesh), trade.position) * np.diff(mesh.times)
        return np.asarray(np.add.reduceat(by_step, mesh.index(edges[:-1])) / np.diff(edges))

    settings, nodes = grid.settings(trade.job.solver.tolerance), trade.job.solver.nodes
    settings = replace(settings, scheme=None, nodes=nodes and nodes[: len(grid.generators.main.variables)])
    if not settings.fixed:
        settings = replace(settings, work_limit=min(settings.work_limit, _MOST_PROFILE_WORK))
    found = grid.refine(measure, settings)
    return Estimate(found.value, found.errors)


def _scenarios(trade: GridTrade, solver: Solver) -> tuple[list[Scenario], list[str]]:
    """The adjustment under each of the model's variants that could be valued, and a notice for each of the others."""
    variants, scenarios, notices = trade.dynamics.variants(), [], []
    for done, variant in enumerate(variants):
        report_progress(done, len(variants), variant.assumption)
        try:
            cost = trade.moved(replace(variant.job(), solver=solver)).cost()
        except CreditPdeError as error:
            notices.append(f"{variant.assumption} = {variant.setting} is left out of the range: {error}")
            continue
        scenarios.append(Scenario(variant.assumption, variant.setting, cost.value, cost.error_estimate))
    return scenarios, notices


def _is_clear(amount: Amount) -> Any:
    """Whether it can be told from zero, and so be divided by."""
    error = 0.0 if amount.error_estimate is None else amount.error_estimate
    return np.abs(amount.value) > np.maximum(_NEGLIGIBLE, _CLEARANCE * error)


def _profile(amount: Estimate[Any], defined: Any = True) -> Profile:
    count = len(amount.value)
    errors = amount.error_estimate if isinstance(amount.error_estimate, list) else [None] * count
    known = np.broadcast_to(defined, count).tolist()
    values, bounds = (
        tuple(x if ok else None for x, ok in zip(each, known, strict=True)) for each in (amount.value, errors)
    )
    return Profile(values, bounds)
