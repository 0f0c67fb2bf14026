"""Cheapest ways across a grid, by Dijkstra's method over eight neighbours."""

import math
from typing import Self

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.compiling import compile_kernel, kernel_helper, releases_gil

_SPREAD = "void(f8[::1], i8, f8[::1], i4[::1], i8[::1], f8, i8[::1])"


class Spread:
    """The cost of reaching each cell from the nearest source. Cells are flat indices.

    `step_cost` is [rows, columns], the cost of entering each cell. It is infinite where there
    is no way, which must include the border. No source may lie on the border. `cost` and `parent`
    give each cell's total, and the cell that it is reached from or -1.
    """

    def __init__(self, step_cost: Array) -> None:
        self._step_cost = np.ascontiguousarray(step_cost, np.float64).ravel()
        self._columns = step_cost.shape[1]
        self.cost = np.full(step_cost.size, np.inf)
        self.parent = np.full(step_cost.size, -1, np.int32)

    def add(self, sources: Array, limit: float = math.inf) -> Self:
        """Lower the costs wherever a way from these cells is cheaper, as far as `limit`."""
        # A cell is queued at most twice: from a corner, and then from a side.
        queue = np.empty(2 * len(self.cost) + len(sources) + 1, np.int64)
        compile_kernel(_spread, _SPREAD)(
            self._step_cost,
            self._columns,
            self.cost,
            self.parent,
            np.array(sources, np.int64),
            float(limit),
            queue,
        )
        return self

    def trace(self, cell: int, most: float = math.inf) -> Array:
        """The cells from `cell` back to the source that reached it, or the first `most`."""
        cells = [int(cell)]
        parent = self.parent.data
        while (before := parent[cells[-1]]) >= 0 and len(cells) < most:
            cells.append(before)
        return np.array(cells)


@kernel_helper
def push(queue: Array, cost: float, item: int) -> None:
    """Add to a binary heap whose length is `queue[0]`. An entry packs the cost above the item."""
    entry = np.int64(cost * 2**16) << 32 | item
    queue[0] += 1
    at = queue[0]
    while at > 1 and queue[at >> 1] > entry:
        queue[at] = queue[at >> 1]
        at >>= 1
    queue[at] = entry


@kernel_helper
def pop(queue: Array) -> int:
    """Take the cheapest item from a heap."""
    first = queue[1]
    last = queue[queue[0]]
    queue[0] -= 1
    length = queue[0]
    at = 1
    while 2 * at <= length:
        child = 2 * at
        if child < length and queue[child + 1] < queue[child]:
            child += 1
        if queue[child] >= last:
            break
        queue[at] = queue[child]
        at = child
    queue[at] = last
    return int(first & 0xFFFFFFFF)


@releases_gil
def _spread(
    step_cost: Array,
    columns: int,
    cost: Array,
    parent: Array,
    sources: Array,
    limit: float,
    queue: Array,
) -> None:
    queue[0] = 0
    for cell in sources:
        cost[cell] = 0.0
        parent[cell] = -1
        push(queue, 0.0, cell)
    while queue[0]:
        cell = pop(queue)
        for up in range(-1, 2):
            for across in range(-1, 2):
                beside = cell + up * columns + across
                length = math.sqrt(2) if up and across else 1.0
                further = cost[cell] + step_cost[beside] * length
                if further < cost[beside] and further <= limit:
                    cost[beside] = further
                    parent[beside] = cell
                    push(queue, further, beside)
