"""The readable reports."""

from typing import Any, TypeAlias

from creditpde.contracts import Bond, Cds, Contract, Swap
from creditpde.contracts.schedules import resolve_schedule
from creditpde.job import Job, require
from creditpde.report.layout import blocks, outline, remarks, table
from creditpde.report.numbers import decimals_for, error_bar, fixed, general
from creditpde.report.titles import agreement_lines, contract_title, has_risky_party, model_title, name_labels
from creditpde.results import Calibration, FittedQuote, Result, Survival, Valuation

Row: TypeAlias = tuple[str, str, str]

_MOST_NAMES = 6
_MOST_QUOTES = 60
_SPREAD_DECIMALS = 4
_PROBABILITY_DECIMALS = 6
# The amounts among the details, each of which has to say whether it is clean or dirty.
_DETAIL_LABELS = {
    "clean_value": "value (clean)",
    "clean_upfront": "upfront (clean)",
    "accrued": "accrued (refunded to the buyer)",
    "cash_settlement": "cash settlement (dirty)",
    "points_upfront": "points upfront (clean)",
    "price": "price (clean)",
    "spread_dv01": "spread DV01 (dirty value)",
    "rate_dv01": "rate DV01 (dirty value)",
}


def valuation_report(job: Job, valuation: Valuation) -> str:
    contract = require(job.contract, Contract, "contract")
    gap = [("", "", "")]
    groups = [_amounts(job, contract, valuation), _spreads(job, valuation), _defaults(contract, valuation)]
    rows = [row for group in groups if group for row in gap + group][1:]
    return blocks(
        [contract_title(contract), *agreement_lines(job), *_heading(job, valuation)],
        [f"Amounts for the {_whose(contract)}", *table(rows, left=(0, 2))],
        *_ending(valuation),
        remarks("Model risk", _model_risk(job, valuation)),
    )


def _model_risk(job: Job, valuation: Valuation) -> list[str]:
    if not (places := valuation.details.get("assumed_dynamics")):
        return []
    pointer = ", and `creditpde explain` shows how much" * bool(job.parties)
    return [
        f"How spreads move was assumed for {' and '.join(places)}. That can matter far more than the numerical "
        f"error{pointer}. To narrow it, give spread_volatility or market.history."
    ]


def survival_report(job: Job, result: Survival) -> str:
    decimals = decimals_for(result.error_estimate)
    columns = {
        "years": [f"{time:g}" for time in result.times],
        "survival" if len(job.names) == 1 else "all survive": [fixed(value, decimals) for value in result.survival],
        "default" if len(job.names) == 1 else "any defaults": [
            _small_probability(value, decimals, result) for value in result.default_probability
        ],
    }
    if result.marginals is not None and len(result.marginals) <= _MOST_NAMES:
        for place, row in zip(job.names, result.marginals, strict=False):
            columns[f"{place} survives"] = [fixed(value, decimals) for value in row]
    if result.default_correlation is not None:
        columns["default correlation"] = [fixed(value, 4) for value in result.default_correlation]
    return blocks(
        ["Survival probabilities", *_heading(job, result)],
        table([list(columns), *zip(*columns.values(), strict=True)], left=()),
        table(_error_rows(result), left=(0, 2)),
        *_ending(result),
    )


def calibration_report(fit: Calibration) -> str:
    rows = [_quote_row(quote) for quote in fit.quotes[-_MOST_QUOTES:]]
    shown = "" if len(rows) == len(fit.quotes) else f" (the last {len(rows)} of {len(fit.quotes)}; see --json)"
    quotes = table([("name", "quote", "market", "model", "difference", "unit"), *rows], left=(0, 1, 5))
    return blocks(
        ["Calibration", *_heading(fit.job, fit)],
        [f"Quotes{shown}", *quotes, f"  average error {fit.average_error:.4%}"] if rows else [],
        ["Parameters", *outline(fit.to_dict()["parameters"])] if fit.parameters else [],
        *_ending(fit),
    )


def _whose(contract: Contract) -> str:
    if not isinstance(contract, Swap):
        return "holder"
    return f"{'option' if 'option' in contract.kind else 'protection'} {contract.side}"


def _heading(job: Job, result: Result) -> list[str]:
    labels = name_labels(job)
    named = any(name.name for name in job.names.values()) and len(labels) <= _MOST_NAMES
    return [*(["; ".join(labels)] if named else []), model_title(job, result.method)]


def _ending(result: Result) -> list[list[str]]:
    plain = result.to_dict()
    bars = {
        key: f"± {error_bar(plain[key])}" for key in result.details if key.endswith("error_estimate") and plain[key]
    }
    shown: dict[str, Any] = {_DETAIL_LABELS.get(key, key): bars.get(key, plain[key]) for key in result.details}
    shown.pop("assumed_dynamics", None)
    if result.spread_volatility:
        # It is good to a few tenths of a point.
        shown["spread_volatility"] = {place: f"{each:.1%}" for place, each in result.spread_volatility.items()}
    if "history" in shown:
        shown["history"] = {key: _rounded(each) for key, each in shown["history"]["estimates"].items()}
    details = outline(shown)
    return [
        ["Details", *details] if details else [],
        remarks("Assumed", result.assumptions),
        remarks("Notices", result.notices),
    ]


def _rounded(record: dict[str, object]) -> dict[str, object]:
    return {key: fixed(value, 3) if isinstance(value, float) else value for key, value in record.items()}


def _amounts(job: Job, contract: Contract, valuation: Valuation) -> list[Row]:
    basis = "dirty" if isinstance(contract, Swap | Bond) and "option" not in contract.kind else ""
    risky = has_risky_party(job)
    amounts = [
        ("risk-free value", valuation.risk_free_value if risky else None, basis),
        ("CVA", valuation.cva if risky else None, ""),
        ("DVA", valuation.dva, ""),
        ("value", valuation.value, basis),
        ("value", _clean_value(job, valuation), "clean: without the accrued coupon"),
        ("protection leg", valuation.protection_leg, "risk-free" if risky else ""),
        ("premium leg", valuation.premium_leg, f"{basis}, risk-free" if risky and basis else basis),
    ]
    decimals = decimals_for(valuation.error_estimate, contract.notional)
    if contract.notional >= 1e4:
        decimals = min(decimals, 2)
    rows = [(label, fixed(amount, decimals), note) for label, amount, note in amounts if amount is not None]
    return rows + _error_rows(valuation)


def _clean_value(job: Job, valuation: Valuation) -> float | None:
    swap = job.contract
    if not isinstance(swap, Cds) or "clean_upfront" in valuation.details:
        return None
    refund = swap.notional * swap.coupon * resolve_schedule(swap, job.market).rebate(job.market.discount_curve)
    return valuation.value + (refund if swap.side == "buyer" else -refund) if refund else None


def _spreads(job: Job, valuation: Valuation) -> list[Row]:
    error, spread = valuation.error_estimate, valuation.risk_free_par_spread_bp or valuation.par_spread_bp
    decimals = 2
    if error is not None and spread and valuation.protection_leg:
        # A spread's error is the amount's over the annuity.
        decimals = min(decimals_for(abs(error * spread / valuation.protection_leg)), _SPREAD_DECIMALS)
    spreads = {
        "risk-free par spread": valuation.risk_free_par_spread_bp if has_risky_party(job) else None,
        "par spread": valuation.par_spread_bp,
    }
    return [(label, fixed(value, decimals), "bp") for label, value in spreads.items() if value is not None]


def _defaults(contract: Contract, valuation: Valuation) -> list[Row]:
    error = None if valuation.error_estimate is None else valuation.error_estimate / contract.notional
    decimals = max(min(decimals_for(error), _PROBABILITY_DECIMALS) - 2, 1)
    probabilities = {
        "reference defaults": valuation.reference_default_probability,
        "seller defaults": valuation.seller_default_probability,
        "buyer defaults": valuation.buyer_default_probability,
        "joint default": valuation.joint_default_probability,
    }
    found = {label: value for label, value in probabilities.items() if value is not None}
    return [(label, fixed(100 * value, decimals), "% by maturity") for label, value in found.items()]


def _error_rows(result: Result) -> list[Row]:
    if result.error_estimate is None:
        return [("error estimate", "none", "a fixed grid is solved once")]
    note = "numerical only" if result.tolerance_met else "numerical only, and too large"
    rows = [("error estimate", f"± {error_bar(result.error_estimate)}", note)]
    return rows + ([] if result.standard_error is None else [("standard error", error_bar(result.standard_error), "")])


def _small_probability(value: float, decimals: int, result: Survival) -> str:
    """The analytic routes keep the digits of a probability far below their absolute error estimate."""
    analytic = result.method not in ("pde", "monte-carlo")
    return f"{value:.3e}" if analytic and 0 < value < 10.0 ** (3 - decimals) else fixed(value, decimals)


def _quote_row(quote: FittedQuote) -> tuple[str, ...]:
    difference = fixed(quote.model - quote.market, 4)
    return quote.name, quote.label, general(quote.market), general(quote.model), difference, quote.unit
