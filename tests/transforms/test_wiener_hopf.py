"""Survival by Wiener–Hopf inversion, against the roots of a jump diffusion's exponent and a stable law's scaling."""

import numpy as np
import pytest
from scipy.stats import levy

from creditpde import transforms
from creditpde.errors import InputError


def test_a_jump_diffusion():
    times, process = [0.1, 1, 10], transforms.LevyProcess(0.2, -0.05, 0.5, 0.2, 0.3, 0.1)
    found = transforms.wiener_hopf_survival(process.exponent, 0.3, times)
    assert np.all(np.abs(found.values - transforms.first_passage(process, 0.3, times).survival) <= found.error)
    assert found.error.max() < 1e-7


def test_a_process_that_only_falls_survives_while_it_has_fallen_less_than_the_distance():
    """Minus the stable subordinator of index ½, whose law is Lévy's."""
    found = transforms.wiener_hopf_survival(lambda theta: -np.sqrt(2 * theta), 0.7, 0.5)
    assert found.values == pytest.approx(levy.cdf(0.7, scale=0.25), abs=1e-6)


def test_refusal():
    with pytest.raises(InputError, match="distance"):
        transforms.wiener_hopf_survival(np.square, 0.0, 1.0)
