"""The scripts in examples/research against values found without a grid.

Merton's are from the Poisson series of Black prices, Kou's from a Fourier integral, the Kou barriers from the
Wiener–Hopf factors, the two-asset barriers from a quadrature of the killed density, and the two-asset Kou puts from
a 2D FFT that is good to 1e-4.
"""

from pathlib import Path
from runpy import run_path

import pytest


def example(script, name):
    return run_path(str(Path(__file__).parents[2] / "examples" / "research" / f"{script}.py"))[name]


@pytest.mark.parametrize(
    ("spots", "terms", "expected"),
    [
        ([90, 100, 110], {}, [9.285418074, 3.149025739, 1.401185883]),
        ([90, 100, 110], {"sign": 1}, [0.527638025, 4.391245689, 12.643405833]),
        (100, {"years": 10, "dividend": 0.02, "jumps": (0.1, -1.08, 0.4)}, 18.003628936),
        (100, {"sign": 1, "years": 1, "rate": 0.1, "sigma": 0.2, "jumps": (0.8, 0, 0.5)}, 22.016367622),
    ],
)
def test_merton(spots, terms, expected):
    solution = example("merton", "merton")(spots, **terms)
    assert solution.value == pytest.approx(expected, rel=1e-5)
    assert solution.value == pytest.approx(expected, abs=solution.error_estimate)


def test_kou():
    call = example("kou", "kou_call")
    assert call([90, 100, 110]).value == pytest.approx([0.672677332, 3.973478850, 11.794582990], rel=1e-5)
    assert call(100, 98, 0.5, sigma=0.16, jumps=(1, 0.4, 0.1, 0.2)).value == pytest.approx(9.147317304, rel=1e-5)


def test_kou_barriers():
    passage = example("kou_barrier", "passage")
    assert [passage(), passage(above=0.2)] == pytest.approx([0.255843041, 0.223615521], rel=1e-5)
    assert example("kou_barrier", "up_and_in_call")() == pytest.approx(10.053066028, rel=1e-5)


@pytest.mark.parametrize(
    ("correlation", "sign", "expected"),
    [
        (-0.5, 1, [3.2979466, 1.4221126, 0.4771518]),
        (0.0, 1, [4.9512320, 2.6195301, 1.1526635]),
        (0.5, 1, [6.6608941, 3.8947626, 1.9002723]),
        (-0.5, -1, [0.6222442, 2.0122848, 4.3331986]),
        (0.0, -1, [0.3525286, 1.2867013, 3.0857094]),
        (0.5, -1, [0.1158265, 0.6155696, 1.8869539]),
    ],
)
def test_two_asset_barrier(correlation, sign, expected):
    found = example("two_asset_barrier", "knock_out")([90, 100, 110], correlation, sign)
    assert found == pytest.approx(expected, abs=1e-4)


def test_two_asset_kou():
    spots = [(first, second) for second in (90, 100, 110) for first in (90, 100, 110)]
    expected = [8.93848, 5.96542, 3.76402, 6.03158, 3.80375, 2.29775, 3.8757, 2.337, 1.37702]
    assert example("two_asset_kou", "average_put")(spots).value == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("correlations", "expected"),
    [((-0.5, -0.5, 0), 0.3009036155440), ((-0.5, 0, 0), 0.3359286491222), ((0.5, 0, 0), 0.4321586391182)],
)
def test_three_firms(correlations, expected):
    """By the images of a reflection group, and the last by the wedge's Bessel series."""
    solution = example("three_firms", "all_survive")(*correlations)
    assert abs(solution.value - expected) <= solution.error_estimate <= 1e-4
