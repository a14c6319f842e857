"""The inputs that `hedges` and `explain` move. Each is a key of some blocks, and moves by a share of itself."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from creditpde.job import Job, require
from creditpde.methods.parameters import Parameter, shifted
from creditpde.models.hypercube.model import Hypercube
from creditpde.models.hypercube.name import HypercubeName
from creditpde.models.hypercube.system import model_of


class _Key(NamedTuple):
    """The `key` of entry `number` in the model's `table`. With no table, it is a key of the model itself."""

    table: str | None
    number: int
    key: str

    @property
    def label(self) -> str:
        return f"{self.table}[{self.number}].{self.key}" if self.table else self.key


def block_parameters(job: Job, key: str) -> list[Parameter]:
    """That key of each block that some name depends on."""
    keys = _keys_by_process(model_of(job), key, key)
    used = dict.fromkeys(keys[k] for k in sorted(set().union(*(_processes(job, place) for place in job.names))))
    return [Parameter(each.label, None, partial(_moved, job, [each])) for each in used]


def intensity_parameter(job: Job, place: str) -> Parameter | None:
    """The size of the intensity in the blocks that the name has to itself, or else in all of its blocks."""
    keys = _keys_by_process(model_of(job), "gamma", "largest_intensity")
    own = list(dict.fromkeys(keys[k] for k in sorted(_processes(job, place))))
    shared = {keys[k] for other in job.names if other != place for k in _processes(job, other)}
    moved = [each for each in own if each not in shared] or own
    return Parameter(" and ".join(each.label for each in moved), place, partial(_moved, job, moved)) if moved else None


def _keys_by_process(model: Hypercube, of_cube: str, of_pair: str) -> list[_Key]:
    """The key that governs each survival process. A pair has two processes."""
    cubes = [_Key("cubes", k, of_cube) for k in range(len(model.cubes))]
    pairs = [_Key("pairs", k // 2, of_pair) for k in range(2 * len(model.pairs))]
    return [_Key(None, 0, of_cube)] * bool(model.factors) + cubes + pairs


def _processes(job: Job, place: str) -> set[int]:
    name = require(job.names[place], HypercubeName, place)
    return set(np.flatnonzero(np.abs(name.weights) @ np.array(name.exponents)).tolist())


def _moved(job: Job, keys: Sequence[_Key], amount: float) -> Job:
    model = model_of(job)
    for table, number, key in keys:
        blocks = list(getattr(model, table)) if table else [model]
        blocks[number] = blocks[number].replace(**{key: shifted(getattr(blocks[number], key), amount, relative=True)})
        model = model.replace(**{table: blocks}) if table else blocks[number]
    return replace(job, model=model)
