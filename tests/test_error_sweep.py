"""A small part of `make sweep`: three problems of each kind."""

import pytest

from benchmarks.error_sweep import KINDS, outcome


@pytest.mark.parametrize("index", range(3 * len(KINDS)))
def test_the_estimate_covers_the_gap_to_an_independent_answer(index):
    found = outcome(0, index)
    assert found.within(1), found
    assert found.estimate <= found.tolerance
