"""Running samples through an exported graph."""

import numpy as np
import onnxruntime

from mupilot_edge.base.arrays import Array


def replay_graph(graph: bytes, samples: Array, output: str = "probabilities") -> Array:
    """One row of `output` for each whole hop of samples [n, channels]."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.log_severity_level = 3
    session = onnxruntime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])
    (hop, channels), state_shape = (tensor.shape for tensor in session.get_inputs())
    hops = samples[: len(samples) // hop * hop].astype(np.float32).reshape(-1, hop, channels)
    state, rows = np.zeros(state_shape, np.float32), []
    for block in hops:
        row, state = session.run([output, "next_state"], {"samples": block, "state": state})
        rows.append(row.ravel())
    return np.array(rows)
