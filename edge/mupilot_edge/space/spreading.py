"""Cheapest ways across a grid, by Dijkstra's method over eight neighbours."""

import heapq
import math

import numba
import numpy as np

from mupilot_edge.base.arrays import Array


@numba.njit(cache=True)
def spread(toll: Array, cost: Array, parent: Array, sources: Array, limit: float) -> None:
    """Lower `cost` wherever a way from `sources` is cheaper, as far as `limit`.

    The three grids have one shape. `toll` is the cost of crossing a cell, and is
    infinite where there is no way, which must include the border. Cells are flat indices, and
    `parent` gets the cell that each was reached from, or -1 at a source.
    """
    columns = toll.shape[1]
    tolls, costs, parents = toll.ravel(), cost.ravel(), parent.ravel()
    heap = [(0.0, np.int64(cell)) for cell in sources]
    for cell in sources:
        costs[cell], parents[cell] = 0.0, -1
    while heap:
        so_far, cell = heapq.heappop(heap)
        if so_far > costs[cell]:
            continue
        for up in (-1, 0, 1):
            for across in (-1, 0, 1):
                beside = cell + up * columns + across
                further = so_far + tolls[beside] * (math.sqrt(2) if up and across else 1.0)
                if further < costs[beside] and further <= limit:
                    costs[beside], parents[beside] = further, cell
                    heapq.heappush(heap, (further, beside))


@numba.njit(cache=True)
def trace(parent: Array, cell: int) -> Array:
    """The cells from `cell` back to the source that reached it."""
    parents = parent.ravel()
    cells = [np.int64(cell)]
    while parents[cells[-1]] >= 0:
        cells.append(np.int64(parents[cells[-1]]))
    return np.array(cells)


def spread_from(toll: Array, sources: Array, limit: float = math.inf) -> tuple[Array, Array]:
    """The cost of each cell from the nearest source, and its parent, on fresh grids."""
    cost, parent = np.full(toll.shape, np.inf), np.full(toll.shape, -1, np.int32)
    spread(toll, cost, parent, sources, limit)
    return cost, parent
