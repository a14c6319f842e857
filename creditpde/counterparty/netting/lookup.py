"""Reading a table of values at simulated times and states."""

import numpy as np

from creditpde.arrays import Array
from creditpde.compiling import inlined, kernel


@inlined
def _cell(nodes: Array, value: float) -> tuple[int, float]:
    """The cell that holds the value, and how far through it the value is. Past an end, that end holds."""
    low, size = 0, nodes.size - 1
    while size > 1:
        half = size // 2
        low, size = low + half * (nodes[low + half] < value), size - half
    return low, min(max((value - nodes[low]) / (nodes[low + 1] - nodes[low]), 0.0), 1.0)


@kernel
def read_table(values: Array, edges: Array, xs: Array, ys: Array, times: Array, x: Array, y: Array) -> Array:
    """Linearly in `values[step, its early or late end, x node, y node]`, and zero after its last step.

    A table of one state has a single y node.
    """
    found, step = np.zeros(times.size), 0
    for path in range(times.size):
        if times[path] > edges[len(values)]:
            continue
        # The times mostly come in order.
        if not edges[step] < times[path] <= edges[step + 1]:
            step = _cell(edges, times[path])[0]
        late = (times[path] - edges[step]) / (edges[step + 1] - edges[step])
        i, right = _cell(xs, x[path])
        j, up = _cell(ys, y[path]) if ys.size > 1 else (0, 0.0)
        for k in range(min(ys.size, 2)):
            early_value = (1 - right) * values[step, 0, i, j + k] + right * values[step, 0, i + 1, j + k]
            late_value = (1 - right) * values[step, 1, i, j + k] + right * values[step, 1, i + 1, j + k]
            found[path] += (up if k else 1 - up) * ((1 - late) * early_value + late * late_value)
    return found
