"""A job past a limit is refused before the work, and one within the memory limit keeps to it."""

import tracemalloc
from dataclasses import replace
from importlib.resources import files

import pytest

import creditpde as cp
from creditpde import pde
from creditpde.models.affine import later_legs
from creditpde.models.structural.dynamics import StructuralDynamics


def example(name, solver, **terms):
    job = cp.load_job(files("creditpde.examples") / f"{name}.toml")
    return replace(job, solver=cp.Solver(**solver), contract=job.contract.replace(**terms))


@pytest.mark.parametrize(("names", "correlation", "words"), [(1000, 0.3, "at most 500"), (5, -0.5, "at least -0.25")])
def test_a_basket_that_cannot_be_simulated_is_not_fitted(monkeypatch, names, correlation, words):
    monkeypatch.setattr(StructuralDynamics, "fit_name", lambda *_: pytest.fail("a name was fitted"))
    basket, swap = [cp.Firm(recovery=0.4, quotes_bp={"5Y": 100})] * names, cp.NthToDefault(maturity=5, coupon_bp=500)
    with pytest.raises(cp.InputError, match=words):
        cp.price(cp.Job(cp.Structural(correlation=correlation), basket, swap, cp.Market(rate=0.03)))


@pytest.mark.parametrize(
    ("name", "solver", "key"),
    [
        ("structural_basket", {"level": 100}, "work_limit = 1e.09"),
        ("structural_basket", {"level": 20, "memory_limit": 1e7}, "memory_limit = 1e.07"),
        ("affine_cva", {"level": 20}, "memory_limit = 2e.09"),
        ("affine_cva", {"nodes": (100, 100), "steps": 100, "memory_limit": 5e7}, "memory_limit = 5e.07"),
    ],
)
def test_a_fixed_grid_past_a_limit_is_not_solved(monkeypatch, name, solver, key):
    monkeypatch.setattr(pde, "roll_forward", lambda *_: pytest.fail("a solve began"))
    with pytest.raises(cp.InputError, match=key):
        cp.price(example(name, solver), "pde")


def test_a_long_affine_swap_is_refused_before_its_later_values_are_found():
    with pytest.raises(cp.InputError, match=r"later values .* raise solver\.memory_limit"):
        cp.price(example("affine_cva", {"memory_limit": 1e8, "level": 1}, maturity="99Y"), "pde")


def test_later_values_found_in_batches_are_those_found_at_once(monkeypatch):
    job = example("affine_cva", {"level": 1})
    at_once = cp.price(job, "pde").cva
    monkeypatch.setattr(later_legs, "_TERMS_AT_ONCE", 2000)
    assert cp.price(job, "pde").cva == pytest.approx(at_once, rel=1e-8)


@pytest.mark.parametrize("threshold", [None, 0.0])
def test_refinement_stops_within_the_memory_limit(threshold):
    """As Python's own tracing of allocations measures it."""
    cp.price(example("affine_cva", {"level": 1}, collateral_threshold=threshold), "pde")
    job = example("affine_cva", {"tolerance": 1e-12, "memory_limit": 1.2e8}, collateral_threshold=threshold)
    tracemalloc.start()
    try:
        with pytest.warns(cp.ToleranceWarning):
            cp.price(job, "pde")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 3e7 < peak < 1.2e8
