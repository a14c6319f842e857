"""CDS options by polynomial moments, after Figures 6 to 8 of Ackerer and Filipović's *Linear credit risk models*.

The parameters are Ackerer and Filipović's. Usage: python hypercube_options.py FOLDER
"""

import sys
from pathlib import Path

import numpy as np

import creditpde as cp
from creditpde.display.style import caption, new_figure

MODEL = cp.Hypercube(gamma=[0.25], b=[0.2], beta=[[-1.05]], volatility=[0.75], initial=[0.2])
STRIKES = (250, 300, 350)


def option(strike, solver, **changes):
    contract = cp.CdsOption(start=1, maturity=6, coupon_bp=strike)
    job = cp.Job(MODEL.replace(**changes), cp.HypercubeName(recovery=0.4), contract, cp.Market(rate=0), solver=solver)
    return cp.price(job)


def option_by_order():
    orders = range(1, 31)
    figure, panels = new_figure(3, 2, title="The price and its uniform error bound, by the polynomial's order")
    for strike, prices, bounds in zip(STRIKES, panels[:3], panels[3:], strict=True):
        for basis in ("legendre", "chebyshev"):
            priced = [option(strike, cp.Solver(scheme=basis, order=order, tolerance=0.1)) for order in orders]
            prices.plot(orders, [1e4 * each.value for each in priced], ".-", label=basis.title())
            bounds.semilogy(orders, [1e4 * each.details["error_bound"] for each in priced], ".-", label=basis.title())
        limit = 1e4 * option(strike, cp.Solver()).value
        prices.axhline(limit, color="0.4", linestyle=":", label="converged")
        prices.set_ylim(limit - 10, limit + 10)
        caption(prices, f"Strike {strike} bp", "order", "price, bp")
        caption(bounds, "", "order", "error bound, bp")
    return figure


def option_sensitivities():
    figure, panels = new_figure(2, title="The option's price, by the volatility and by the factor")
    sweeps = {"volatility": np.linspace(0.1, 1.5, 15), "initial": np.linspace(0, 1, 11)}
    for axes, (key, values) in zip(panels, sweeps.items(), strict=True):
        for strike in STRIKES:
            prices = [1e4 * option(strike, cp.Solver(), **{key: [value]}).value for value in values]
            axes.plot(values, prices, label=f"strike {strike} bp")
        caption(axes, "", key, "price, bp")
    return figure


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    for draw in (option_by_order, option_sensitivities):
        draw().savefig(folder / f"{draw.__name__}.png")
