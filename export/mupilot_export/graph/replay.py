"""Running samples through an exported graph."""

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.decoding.onnx_head import open_session


def replay_graph(graph: bytes, samples: Array, output: str = "probabilities") -> Array:
    """One row of `output` for each whole hop of samples [n, channels]."""
    session = open_session(graph, "checking an ONNX graph")
    (hop, channels), state_shape = (tensor.shape for tensor in session.get_inputs())
    hops = samples[: len(samples) // hop * hop].astype(np.float32).reshape(-1, hop, channels)
    state = np.zeros(state_shape, np.float32)
    rows = []
    for block in hops:
        row, state = session.run([output, "next_state"], {"samples": block, "state": state})
        rows.append(row.ravel())
    return np.array(rows)
