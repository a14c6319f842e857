"""From the model's section and the job's names to arrays, refusing whatever does not fit together."""

from collections.abc import Mapping, Sequence

import numpy as np

from creditpde.arrays import Array
from creditpde.errors import InputError
from creditpde.models.affine.parameters import Affine, AffineName
from creditpde.models.affine.process import Process
from creditpde.sections import listed_places, name_indices

Names = Mapping[str, AffineName]


def build_process(model: Affine, names: Names) -> Process:
    """`names` are keyed by their places, in the order of their counters."""
    alpha = np.array(model.alpha)
    theta = np.array(model.theta or np.full(alpha.size, 2.0))
    beta = [_row(row, model, names, f"model.beta[{i}]") for i, row in enumerate(model.beta)]
    loadings, hits = [], np.zeros((len(model.defaults), len(names)))
    for k, event in enumerate(model.defaults):
        loadings.append(_row(event.loadings, model, names, f"model.defaults[{k}].loadings"))
        hits[k, name_indices(event.names, names, f"model.defaults[{k}].names")] = 1
    for place, column in zip(names, hits.T, strict=True):
        if not column.any():
            raise InputError(f"{place} is in none of model.defaults: give it an event, with no intensity if it is safe")
    return Process(
        initial=np.concatenate([[1.0], model.initial, np.zeros(len(names))]),
        diffusion=alpha * (theta == 2) + np.array(model.extra_diffusion or 0.0),
        stable=alpha * (theta < 2),
        theta=theta,
        drift=np.column_stack([model.b, beta]),
        intensities=np.column_stack([[event.intensity for event in model.defaults], loadings]),
        hits=hits,
    )


def recovery_exponents(model: Affine, names: Names) -> Array:
    """A row for each name, spanning the process's state."""
    rows = [_row(name.recovery_loadings, model, names, f"{place}.recovery_loadings") for place, name in names.items()]
    return np.column_stack([np.zeros(len(names)), rows])


def _row(row: Sequence[float] | None, model: Affine, names: Names, place: str) -> Array:
    width = len(model.initial) + len(names)
    if row is not None and len(row) != width:
        raise InputError(
            f"{place} has length {len(row)}; it should have {width}: one for each of the {len(model.initial)} factors, "
            f"then one for the default counter of each of {listed_places(list(names))}"
        )
    return np.zeros(width) if row is None else np.array(row)
