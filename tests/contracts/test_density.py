"""The density of the first default. All the names are made up."""

import json
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

import creditpde as cp
from creditpde.cli.app import app
from creditpde.models.kinds import KINDS
from creditpde.transforms.passage import first_passage
from tests.jobs import HAZARDS, Risk, constant_job, make_job

FIRM = cp.Firm(distance=0.3, volatility=0.25, jump_intensity=0.2, jump_mean=0.2, recovery=0.4)


def assert_density(job, times, method, expected, error=0.0):
    found = cp.survival(job, times, method, density=True)
    assert np.abs(found.density - expected).max() <= found.density_error_estimate + error
    assert found.density_error_estimate <= job.solver.tolerance
    assert found.density.min() >= 0


@pytest.mark.parametrize("method", ["laplace", "green", "pde"])
def test_a_diffusing_firm_has_the_inverse_gaussian_density(method):
    times = np.array([5.0, 0.02, 0.3, 1.0, 0.3])
    expected = 0.3 / np.sqrt(2 * np.pi * 0.25**2 * times**3) * np.exp(-((0.3 - times / 32) ** 2) / (times / 8))
    assert_density(cp.Job(cp.Structural(), FIRM.replace(jump_intensity=0.0)), times, method, expected)


@pytest.mark.parametrize("method", ["laplace", "pde"])
def test_with_jumps_it_is_the_inverted_transform_and_starts_at_the_rate_of_jumping_past(method):
    job, times = cp.Job(cp.Structural(), FIRM, solver=cp.Solver(tolerance=1e-4)), np.array([0.1, 2.0])
    assert_density(job, times, method, first_passage(FIRM.dynamics().process, 0.3, times).density, 1e-9)
    assert_density(job, 0.0, method, 0.2 * np.exp(-0.3 / 0.2))


def test_a_correlated_pair_s_grid_agrees_with_the_wedge():
    job = replace(make_job("structural", "green", [Risk(0.08), Risk(0.05)]), solver=cp.Solver(tolerance=1e-4))
    wedge = cp.survival(job, [2.0, 3.0], "green", density=True)
    assert_density(job, [2.0, 3.0], "pde", wedge.density, wedge.density_error_estimate)


@pytest.mark.parametrize("method", ["closed-form", "pde"])
def test_where_a_hazard_steps_the_density_is_that_just_before(method):
    name = cp.IntensityName(quotes_bp={1: 100, 2: 400}, recovery=0.4)
    job = cp.Job(cp.Intensity(), name, market=cp.Market(rate=0.0))
    times = np.array([0.5, 1.0, 1.01, 1.5])
    survival = cp.survival(job, times).survival
    early, late = -np.log(survival[1]), np.log(survival[1] / survival[3]) / 0.5
    assert_density(job, times, method, survival * [early, early, late, late], 1e-8)


@pytest.mark.parametrize("kind", ["intensity", "affine", "shot-noise", "hypercube"])
def test_the_first_of_three_constant_hazards_is_exponential(kind):
    times, total = np.array([0.0, 1.0, 4.0]), sum(HAZARDS.values())
    assert_density(constant_job(kind, HAZARDS), times, None, total * np.exp(-total * times), 1e-9)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "isda"])
def test_every_model_s_grid_agrees_with_its_formula(kind):
    job, times = replace(make_job(kind, "pde", [Risk(0.08)]), solver=cp.Solver(tolerance=2e-5)), [0.0, 0.5, 3.0]
    exact = cp.survival(job, times, density=True)
    assert exact.method != "pde"
    assert_density(job, times, "pde", exact.density, exact.density_error_estimate)


def test_a_density_that_misses_the_tolerance_says_so():
    job = cp.Job(cp.Structural(), FIRM, solver=cp.Solver(tolerance=1e-8))
    with pytest.warns(cp.ToleranceWarning):
        found = cp.survival(job, 0.0, "laplace", density=True)
    assert found.error_estimate < 1e-8 < found.density_error_estimate
    assert not found.tolerance_met


def test_a_simulation_is_refused():
    with pytest.raises(cp.InputError, match="density: the monte-carlo method gives none"):
        cp.survival(cp.Job(cp.Structural(), FIRM), 1.0, "monte-carlo", density=True)


def test_the_command(tmp_path):
    (job := tmp_path / "job.toml").write_text(
        '[model]\nkind = "intensity"\nfactors = [{ initial = 0.1 }]\n[reference]\nrecovery = 0.4\nloadings = [1.0]\n'
    )
    arguments = ["survival", str(job), "--times", "2", "--density"]
    found = json.loads(CliRunner().invoke(app, [*arguments, "--json"]).stdout)
    assert found["density"] == pytest.approx([0.1 * np.exp(-0.2)], abs=found["density_error_estimate"])
    assert "0.08187" in CliRunner().invoke(app, arguments).stdout
