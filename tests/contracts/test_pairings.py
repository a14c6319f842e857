"""Every model, contract and method together give a value or a refusal that says what would, as the manual has it."""

import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

import creditpde as cp
from creditpde.contracts import CONTRACTS
from creditpde.models.kinds import KINDS, family_of
from tests.jobs import Risk, make_job, methods

PAGE = Path(__file__).parents[2] / "docs/models.md"
SWAP = {"maturity": 1.5, "coupon_bp": 150.0}
TERMS = {
    "cds": SWAP,
    "bond": SWAP,
    "cds-option": SWAP | {"start": 0.5},
    "nth-to-default": SWAP,
    "index": SWAP | {"names": 10},
    "index-option": SWAP | {"names": 10, "start": 0.5},
    "tranche": SWAP | {"names": 10, "attachment": 0.03, "detachment": 0.15},
    "equity-option": {"maturity": 1.5, "strike": 1.0},
}
FEATURES = ("seller", "buyer", "collateral", "upfront")


def routes_of(kind):
    return family_of(kind).offered


METHODS = methods([route for kind in KINDS for routes in routes_of(kind).values() for route in routes])


@cache
def answer(kind, contract, suited, method, **parties):
    """The number that `method` gives, with its error, for a job that suits the method `suited`."""
    if contract == "survival":
        found = cp.survival(make_job(kind, suited, [Risk()]), 1.5, method)
        return found.survival[0], found.error_estimate
    several = contract == "nth-to-default" and family_of(kind).name is not None
    references = [Risk(0.08), Risk(0.05)][: 1 + several]
    found = cp.price(make_job(kind, suited, references, CONTRACTS[contract](**TERMS[contract]), **parties), method)
    return found.value, found.error_estimate


def needs_a_risky_party(kind, contract, method):
    return (kind, contract, method) == ("hypercube", "cds", "moments")


def second_route(kind, contract, method, offered, parties):
    """The same job by the first other method that takes it. The ISDA model has only one, so it gets another model."""
    if kind == "isda":
        job = make_job(kind, method, [Risk(0.08) if contract != "survival" else Risk()])
        name = cp.IntensityName(quotes_bp=job.references[0].quotes_bp, recovery=job.references[0].recovery)
        job = replace(job, model=cp.Intensity(), reference=name)
        if contract == "survival":
            found = cp.survival(job, 1.5, "pde")
            return found.survival[0], found.error_estimate
        found = cp.price(replace(job, contract=CONTRACTS[contract](**TERMS[contract])), "pde")
        return found.value, found.error_estimate
    if len(offered) == 1:
        # Put-call parity, with the forward swap in closed form.
        jobs = cp.CdsOption(**TERMS[contract], option="receiver"), cp.Cds(**TERMS[contract])
        receiver, swap = (cp.price(make_job(kind, None, [Risk(0.08)], each)) for each in jobs)
        return receiver.value + swap.value, receiver.error_estimate + swap.error_estimate
    others = (each for each in offered if each not in (method, "green", "closed-form" if parties else None))
    other = next(each for each in others if parties or not needs_a_risky_party(kind, contract, each))
    return answer(kind, contract, "green" if method == "green" else other, other, **parties)


def named_last(refusal, lead):
    return set(str(refusal.value).rpartition(lead)[2].split(", "))


@pytest.mark.parametrize("contract", ["survival", *CONTRACTS])
@pytest.mark.parametrize("kind", KINDS)
def test_a_pairing_works_or_is_refused_with_those_that_do(kind, contract):
    if contract not in routes_of(kind):
        with pytest.raises(cp.InputError, match=f"contract.kind = '{contract}'") as refusal:
            answer(kind, contract, None, None)
        assert named_last(refusal, " model values ") == set(family_of(kind).contracts)
        return
    offered = methods(routes_of(kind)[contract])
    for method in offered:
        parties = {"seller": Risk()} if needs_a_risky_party(kind, contract, method) else {}
        value, error = answer(kind, contract, method, method, **parties)
        second, second_error = second_route(kind, contract, method, offered, parties)
        assert value == pytest.approx(second, abs=error + second_error), method
    usable = {method for method in offered if not needs_a_risky_party(kind, contract, method)}
    for method in sorted({*METHODS, "no-such-method"} - usable):
        with pytest.raises(cp.InputError, match=f"method = '{method}'") as refusal:
            answer(kind, contract, "green" if "green" in offered else None, method)
        assert named_last(refusal, "Those that do: ") == usable


def listed(names):
    return ", ".join(f"`{name}`" for name in names)


def method_rows(kind):
    """Contracts with the same methods share a row."""
    contracts_by_methods = {}
    for contract, routes in routes_of(kind).items():
        contracts_by_methods.setdefault(listed(methods(routes)), []).append(contract)
    return [[f"`{kind}`", listed(contracts), names] for names, contracts in contracts_by_methods.items()]


def feature_row(kind):
    return [f"`{kind}`", *(listed(methods(family_of(kind).offered["cds"], feature)) for feature in FEATURES)]


def table_under(heading):
    section = PAGE.read_text("utf-8").partition(f"## {heading}\n")[2].partition("\n#")[0]
    return [[cell.strip() for cell in row.split("|")] for row in re.findall(r"^\|( `.*)\|$", section, re.MULTILINE)]


def test_the_manual_lists_each_model_s_contracts_and_methods():
    assert table_under("Contracts and methods") == [row for kind in KINDS for row in method_rows(kind)]


def test_the_manual_lists_the_methods_for_risky_parties():
    assert table_under("Risky parties, collateral and upfronts") == [feature_row(kind) for kind in KINDS]


def test_the_manual_lists_the_models_that_take_each_command():
    def named(models):
        kinds = set(re.findall(r"`([\w-]+)`", models))
        return set(KINDS) - kinds if models.startswith("All") else kinds

    def on_a_grid(family, *feature):
        return "pde" in methods(family.offered["cds"], *feature)

    takes = {
        "`price`, `survival`": lambda family: family.contracts and "survival" in family.offered,
        "`calibrate`": lambda family: family.calibrate,
        "`converge`": on_a_grid,
        "`hedges`, of a CDS": lambda family: family.dynamics.generator is not cp.Dynamics.generator,
        "`explain`, of a CDS": lambda family: on_a_grid(family, "seller"),
        "`book`": lambda family: family.values_books,
    }
    expected = {command: {kind for kind in KINDS if test(family_of(kind))} for command, test in takes.items()}
    assert {command: named(models) for command, models in table_under("Commands")} == expected
