"""Cheapest ways across a grid, by Dijkstra's method over eight neighbours."""

import math
from typing import Self

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.compiling import compile_kernel, kernel_helper

_SPREAD = "void(f8[::1], i8, f8[::1], i4[::1], i8[::1], f8, i8[::1])"


class Spread:
    """The cost of reaching each cell from the nearest source. Cells are flat indices.

    `toll` is [rows, columns], the cost of entering each cell. It is infinite where there is no
    way, which must include the border. No source may lie on the border.
    """

    def __init__(self, toll: Array) -> None:
        self._toll, self._columns = np.ascontiguousarray(toll, np.float64).ravel(), toll.shape[1]
        self.cost = np.full(toll.size, np.inf)
        self.parent = np.full(toll.size, -1, np.int32)

    def add(self, sources: Array, limit: float = math.inf) -> Self:
        """Lower the costs wherever a way from these cells is cheaper, as far as `limit`."""
        # A cell is queued at most twice: from a corner, and then from a side.
        queue = np.empty(2 * len(self.cost) + len(sources) + 1, np.int64)
        compile_kernel(_spread, _SPREAD)(
            self._toll,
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
        cells, parent = [int(cell)], self.parent.data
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
    first, last = queue[1], queue[queue[0]]
    queue[0] -= 1
    at, length = 1, queue[0]
    while 2 * at <= length:
        child = 2 * at + (2 * at < length and queue[2 * at + 1] < queue[2 * at])
        if queue[child] >= last:
            break
        queue[at], at = queue[child], child
    queue[at] = last
    return int(first & 0xFFFFFFFF)


def _spread(
    toll: Array,
    columns: int,
    cost: Array,
    parent: Array,
    sources: Array,
    limit: float,
    queue: Array,
) -> None:
    queue[0] = 0
    for cell in sources:
        cost[cell], parent[cell] = 0.0, -1
        push(queue, 0.0, cell)
    while queue[0]:
        cell = pop(queue)
        for up in range(-1, 2):
            for across in range(-1, 2):
                beside = cell + up * columns + across
                further = cost[cell] + toll[beside] * (math.sqrt(2) if up and across else 1.0)
                if further < cost[beside] and further <= limit:
                    cost[beside], parent[beside] = further, cell
                    push(queue, further, beside)
