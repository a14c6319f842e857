"""Kinds of key that several models have."""

import numpy as np
from pydantic import BeforeValidator


def _as_list(value: object) -> object:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return value if isinstance(value, list | tuple) else [value]


# A list that may be written as one bare number.
OneOrMore = BeforeValidator(_as_list)
