"""What it costs to match two spread volatilities, and to show those that a model implies."""

from importlib.resources import files

import creditpde as cp
from benchmarks.harness import Figure, seconds
from creditpde.models.structural.chain import firm_spread_volatility
from creditpde.models.structural.fitting import fit_firm

# Made up.
VOLATILITIES = {"reference": 0.5, "seller": 0.65}


def matching(name: str, job: cp.Job) -> Figure:
    matched = job.with_names({at: job.names[at].replace(spread_volatility=each) for at, each in VOLATILITIES.items()})
    plain, both = (seconds(lambda each=each: cp.price(each), 2) for each in (job, matched))
    detail = f"{1e3 * both:.0f} ms with both volatilities, and {1e3 * plain:.0f} ms without"
    return Figure(f"{name}, a price that matches two volatilities, in prices", both / plain, at_most=3, detail=detail)


def showing(job: cp.Job) -> Figure:
    firms = [fit_firm(name, job.market, job.contract, place).firm for place, name in job.names.items()]
    implied = seconds(lambda: [firm_spread_volatility(firm, job.market) for firm in firms], 20)
    share = implied / seconds(lambda: cp.price(job))
    return Figure("the two implied volatilities, as a share of a price", share, detail=f"{1e3 * implied:.1f} ms")


def run() -> list[Figure]:
    examples = files("creditpde.examples")
    firms, intensities = (cp.load_job(examples / f"{name}.toml") for name in ("risky_seller", "intensity_quotes"))
    jobs = {
        fit: firms.with_names({place: name.replace(fit=fit) for place, name in firms.names.items()})
        for fit in ("clock", "barrier", "jump-intensity")
    }
    return [*(matching(*each) for each in (jobs | {"intensity": intensities}).items()), showing(firms)]
