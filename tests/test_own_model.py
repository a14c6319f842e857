"""A model written outside the package gets every contract, and its two routes agree."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import creditpde as cp
from creditpde import grids, pde
from creditpde.transforms import black_cox_probability

EXAMPLE = Path(__file__).parents[1] / "examples" / "own_model.py"


@pytest.fixture(scope="module")
def example():
    return runpy.run_path(str(EXAMPLE))


def test_the_example_checks_its_grid_against_its_simulation(example, capsys):
    example["main"]()
    assert capsys.readouterr().out.count("simulated") == 4


def test_a_still_intensity_gives_the_flat_hazard_s_value(example):
    still = example["job"].reference.replace(long_run_intensity=0.02, volatility=1e-3)
    found = cp.price(
        replace(example["job"], reference=still, seller=None, contract=cp.Bond(maturity=2, recovery_paid="never"))
    )
    assert found.value == pytest.approx(np.exp(-2 * (0.02 + 0.03)), abs=1e-6)


def test_a_job_file_can_use_the_model(example, tmp_path):
    path = tmp_path / "job.toml"
    keys = "intensity = 0.02\nlong_run_intensity = 0.03\nmean_reversion = 0.3\nvolatility = 0.7\nrecovery = 0.4"
    path.write_text(f'[model]\nkind = "black-karasinski"\n[reference]\n{keys}\n')
    assert cp.load_job(path).reference == example["job"].reference


class Brownian(cp.Model):
    kind: str = "brownian"


class AboveBarrier(cp.Dynamics):
    def generator(self, names, horizon):
        axis = pde.Axis(grids.Grid.uniform(1.0, 4.0, 30), diffusion=0.08, lower=pde.Dirichlet(), upper=pde.Neumann())
        barrier = cp.Barrier(0, 0, lambda depths: np.full_like(depths, 0.6))
        return cp.Generator(pde.Problem(axis, maturity=horizon), [1.5], names, [barrier])


def test_a_barrier_model_gives_black_and_cox_s_probability():
    cp.register_model(Brownian, cp.Name, AboveBarrier)
    found = cp.survival(cp.Job(Brownian(), cp.Name(recovery=0.4)), [0.5, 2.0])
    exact = black_cox_probability(0.5, 0.4, 0.0, np.array([0.5, 2.0]))
    assert np.abs(found.default_probability - exact).max() <= found.error_estimate <= 1e-5


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((cp.Structural, cp.Name, AboveBarrier), "no built-in model has"),
        ((Brownian, dict, AboveBarrier), "subclass of Name"),
        ((Brownian, cp.Name, cp.Dynamics), "should define generator"),
    ],
)
def test_a_model_that_cannot_work_is_refused(arguments, words):
    with pytest.raises(cp.InputError, match=words):
        cp.register_model(*arguments)
