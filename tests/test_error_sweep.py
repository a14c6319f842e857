"""A small part of `make sweep`: one problem of each quick kind."""

import pytest

from benchmarks import credit_problems
from benchmarks.error_sweep import KINDS, outcome

# These take seconds each, and three names have tests of their own.
DEAR = (credit_problems.pair_density, credit_problems.pair_and_third_survival, credit_problems.bilateral_cva)


@pytest.mark.parametrize("index", [index for index, kind in enumerate(KINDS) if kind not in DEAR])
def test_the_estimate_covers_the_gap_to_an_independent_answer(index):
    found = outcome(0, index)
    assert found.within(1), found
    assert found.estimate <= found.tolerance
