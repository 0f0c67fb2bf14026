"""A hop's worth of recursive filtering as one matrix, since ONNX has no operator for it."""

import numpy as np

from mupilot_edge.base.arrays import Array


def filter_order(sections: Array) -> int:
    """Values that one band remembers of one channel: the level, and two for each section."""
    return 1 + 2 * sections.shape[-2]


def block_filter(sections: Array, pole: float, hop: int) -> Array:
    """The matrix that takes one band's [steps; memory] to its [filtered hop; next memory].

    The filter is linear, so running it on the rows of the identity gives the matrix.

    Args:
        sections: [sections, 6], each row b0 b1 b2 1 a1 a2.
        pole: That of the filter which removes the electrode's offset.
        hop: Samples in a hop.

    Returns:
        A square matrix of side `hop + filter_order(sections)`.
    """
    basis = np.eye(hop + filter_order(sections))
    level = basis[hop]
    delays = basis[hop + 1 :].reshape(len(sections), 2, -1).copy()
    outputs = []
    for step in basis[:hop]:
        x = level = step + pole * level
        for (b0, b1, b2, _, a1, a2), delay in zip(sections, delays, strict=True):
            y = b0 * x + delay[0]
            delay[:] = b1 * x - a1 * y + delay[1], b2 * x - a2 * y
            x = y
        outputs.append(x)
    return np.vstack([outputs, level, delays.reshape(-1, len(basis))])
