"""Made-up jobs of every family, from one description of each name's risk."""

import datetime
from dataclasses import dataclass

import numpy as np
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

import creditpde as cp
from creditpde.models.kinds import family_of

SIMULATIONS = ("monte-carlo", "time-change")
RISKY_KINDS = ("structural", "intensity", "affine", "shot-noise", "hypercube")
STILL = {"decay": 0, "shock_intensity": 0, "shock_mean": 0}
HAZARDS = {"reference": 0.1, "buyer": 0.3, "seller": 0.2}
RATES = {"initial": 0.3, "mean_reversion": 0.5, "long_run_mean": 0.1, "volatility": 0.3}

seeded = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))


@dataclass(frozen=True)
class Risk:
    """`hazard` is roughly the default rate, and zero for a name that cannot default."""

    hazard: float = 0.03
    volatility: float = 0.3
    recovery: float = 0.4


def steps(low, high, step):
    return st.integers(round(low / step), round(high / step)).map(lambda count: count * step)


risks = st.builds(Risk, steps(0.005, 0.2, 0.005), steps(0.15, 0.5, 0.05), steps(0, 0.8, 0.1))
dependences = steps(0, 0.6, 0.1)
markets = st.builds(cp.Market, date=st.sampled_from([None, datetime.date(2024, 3, 19)]), rate=steps(-0.02, 0.1, 0.01))
swap_terms = st.fixed_dictionaries(
    {
        "maturity": steps(0.6, 2, 0.1),
        "coupon_bp": steps(50, 800, 50),
        "start": st.sampled_from([0.0, 0.3]),
        "premium": st.sampled_from([None, "continuous"]),
        "accrual": st.booleans(),
        "loss_paid": st.sampled_from(["default", "period-end"]),
    }
)


def _structural(names, dependence):
    def firm(risk):
        distance = 1.2 - 4 * risk.hazard if risk.hazard else 10.0
        jumps = {"jump_intensity": risk.hazard, "jump_mean": 0.4}
        return {"distance": distance, "volatility": risk.volatility, **jumps}

    return {"correlation": dependence, "common_jump_share": dependence}, [firm(risk) for risk in names.values()]


def _jumpless(names, dependence):
    model, firms = _structural(names, dependence)
    return model | {"common_jump_share": 0.0}, [firm | {"jump_intensity": 0.0} for firm in firms]


def _isda(names, _dependence):
    return {}, [{"quotes_bp": {"1Y": 4e3 * risk.hazard, "5Y": 5e3 * risk.hazard}} for risk in names.values()]


def _credit_grades(names, _dependence):
    def firm(risk):
        return {"share_price": 1.0, "debt_per_share": 20 * risk.hazard, "equity_volatility": 2 * risk.volatility}

    return {}, [firm(risk) for risk in names.values()]


def _equity(names, _dependence):
    share = {"share_price": 1.0, "elasticity": -1.0}
    return {}, [share | {"equity_volatility": r.volatility, "jump_intensity": r.hazard} for r in names.values()]


def _intensity(names, dependence):
    factor = {"initial": 0.05, "mean_reversion": 0.5, "long_run_mean": 0.05, "volatility": 0.25}
    model = {"factors": [factor | {"jump_intensity": dependence, "jump_mean": 0.1}]}
    return model, [{"loadings": [10 * r.hazard], "intensity": r.hazard * r.volatility} for r in names.values()]


def _affine(names, dependence):
    counters = [0.0] * len(names)
    risky = {place: risk for place, risk in names.items() if risk.hazard}
    events = [{"names": [place], "loadings": [0, 20 * risk.hazard, *counters]} for place, risk in names.items()]
    if len(risky) > 1:
        events.append({"names": list(risky), "intensity": 0.02 * dependence})
    factors = {"initial": [0, 0.05], "alpha": [0, 0.02], "b": [0, 0.03]}
    return factors | {"beta": [[0, 0, *counters], [0, -0.5, *counters]], "defaults": events}, [{} for _ in names]


def _shot_noise(names, dependence):
    def name(risk):
        shocks = {"shock_intensity": [0.5, 2.0], "shock_mean": risk.hazard}
        contagion = dependence * risk.hazard if len(names) < 3 else 0.0
        return {"initial": risk.hazard, "decay": 5 * risk.volatility, "contagion": contagion, **shocks}

    model = {"generator": [[-0.2, 0.2], [0.6, -0.6]], "common_shock_intensity": dependence}
    return model, [name(risk) for risk in names.values()]


def _hypercube(names, dependence):
    """A risky name mixes its own cube with a common one: the reference's, or a further one in a basket."""

    def cube(risk):
        drift = {"gamma": [4 * risk.hazard], "b": [0.3], "beta": [[-1.5]]}
        return drift | {"volatility": [2 * risk.volatility], "initial": [0.25]}

    common = 0 if "reference" in names else len(names)
    cubes = [cube(risk) for risk in names.values()] + [cube(Risk())] * bool(common)
    unit = np.eye(len(cubes))
    shares = [dependence if risk.hazard and k != common else 0.0 for k, risk in enumerate(names.values())]
    weights = [(1 - share) * unit[k] + share * unit[common] for k, share in enumerate(shares)]
    return {"cubes": cubes}, [{"weights": row.tolist()} for row in weights]


def _self_exciting(names, dependence):
    risk = names["reference"]
    dynamics = {"initial": 5 * risk.hazard, "mean_reversion": 2.0, "long_run_mean": 0.3, "volatility": risk.volatility}
    return dynamics | {"feedback": dependence, "losses": [0.3, 0.9]}, []


_SECTIONS = {
    "structural": _structural,
    "isda": _isda,
    "credit-grades": _credit_grades,
    "equity": _equity,
    "intensity": _intensity,
    "affine": _affine,
    "shot-noise": _shot_noise,
    "hypercube": _hypercube,
    "self-exciting": _self_exciting,
}


def make_job(kind, method, references, contract=None, market=None, dependence=0.3, **parties):
    """A job that suits `method`, to a loose tolerance. `parties` are the risks of a seller and a buyer."""
    family = family_of(kind)
    places = [f"reference[{k}]" for k in range(len(references))] if len(references) > 1 else ["reference"]
    risk_at = dict(zip(places, references, strict=True)) | parties
    model, keys = (_jumpless if method == "green" else _SECTIONS[kind])(risk_at, dependence)
    if kind == "structural" and isinstance(contract, cp.EquityOption):
        keys = [name | {"distance": None, "share_price": 1.0, "debt_per_share": 2.0} for name in keys]
    names = {at: family.name(recovery=risk_at[at].recovery, **own) for at, own in zip(risk_at, keys, strict=False)}
    return cp.Job(
        model=family.model(**model),
        reference=[names[place] for place in places if place in names],
        contract=contract,
        market=market or cp.Market(rate=0.03),
        seller=names.get("seller"),
        buyer=names.get("buyer"),
        solver=cp.Solver(paths=1000) if method in SIMULATIONS else cp.Solver(tolerance=1e-3),
    )


def methods(routes, feature=None):
    """The routes' names, best first; or only of those that declare `feature`."""
    return list(dict.fromkeys(route.name for route in routes if feature is None or feature in route.handles))


def constant_job(kind, places, random_rate=False):
    """Each of the names at these places defaults at its constant hazard, whatever the short rate does."""
    hazards = {place: HAZARDS[place] for place in HAZARDS if place in places}
    if kind == "intensity":
        model = cp.Intensity(factors=[cp.Factor(initial=0.1)], short_rate=RATES if random_rate else None)
        names = {place: cp.IntensityName(recovery=0.4, loadings=[10 * hazard]) for place, hazard in hazards.items()}
    elif kind == "shot-noise":
        model = cp.ShotNoise(generator=[[-1, 1], [2, -2]], short_rate=[0.3, 0.0] if random_rate else None)
        names = {place: cp.ShotNoiseName(recovery=0.4, initial=hazard, **STILL) for place, hazard in hazards.items()}
    elif kind == "affine":
        events = [cp.DefaultEvent(names=[place], intensity=hazard) for place, hazard in hazards.items()]
        beta = [[-0.5] + [0] * len(hazards)]
        model = cp.Affine(initial=[0.3 * random_rate], alpha=[0.05], b=[0], beta=beta, defaults=events)
        names = dict.fromkeys(hazards, cp.AffineName(recovery=0.4))
    else:
        cubes = [cp.Cube(gamma=h, b=0, beta=[[-h]], initial=1, volatility=0) for h in hazards.values()]
        cubes += [cp.Cube(gamma=0.3, b=0.2, beta=[[-1]], initial=0.9, volatility=0.5)] * random_rate
        rows = np.eye(len(cubes)).tolist()
        model = cp.Hypercube(cubes=cubes, discount_weights=rows[-1] if random_rate else ())
        names = {place: cp.HypercubeName(recovery=0.4, weights=rows[k]) for k, place in enumerate(hazards)}
    return cp.Job(model, market=cp.Market(rate=0.03), **names)
