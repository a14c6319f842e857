"""A small part of `make sweep`: one of each of the engine's own kinds of problem."""

import pytest

from benchmarks.engine_problems import KINDS
from benchmarks.engine_sweep import outcome


@pytest.mark.parametrize("index", range(len(KINDS)), ids=[kind.__name__ for kind in KINDS])
def test_the_estimate_covers_the_gap_to_an_independent_answer(index):
    found = outcome(0, index)
    assert found.within(1), found
