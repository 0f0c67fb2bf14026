"""The same pipeline built from emlearn, whose package ships its C sources."""

from importlib.util import find_spec

import numpy as np

from benchmarks.cortex_m4.measure import Cost, measure
from mupilot_edge import Model, form
from mupilot_edge.base.arrays import Array
from mupilot_edge.decoding.self_test import self_test_hops
from mupilot_export.c.source import fill

_TABLES = """#define PEER_POLE $pole
#define PEER_POWER_FLOOR $power_floor
#define PEER_JUNK_SAMPLES $junk_samples
#define PEER_TEST_HOPS $test_hops
static const float peer_sections[MUPILOT_BANDS][6 * MUPILOT_SECTIONS] = $sections;
static const float peer_mixing[MUPILOT_BANDS][MUPILOT_CHANNELS * MUPILOT_OUTPUTS] = $mixing;
static const float peer_weights[MUPILOT_POWERS * MUPILOT_CLASSES] = $weights;
"""


def measure_emlearn(model: Model, samples: Array) -> Cost:
    """Its cost on a Cortex-M4F. The model must normalise, and have one segment."""
    emlearn = find_spec("emlearn")
    if emlearn is None or not emlearn.submodule_search_locations:
        raise SystemExit("this benchmark needs emlearn: pip install emlearn")
    bands = len(model.form.sections)
    mixing = np.concatenate([model.form.triangular_whiteners(), model.form.filters], axis=1)
    tables = fill(
        _TABLES,
        {
            "pole": form.offset_pole(model.rate),
            "power_floor": form.POWER_FLOOR,
            "junk_samples": form.JUNK_SAMPLES,
            "test_hops": self_test_hops(model),
            "sections": model.form.sections.reshape(bands, -1),
            "mixing": mixing.swapaxes(1, 2).reshape(bands, -1),
            "weights": model.form.weights.T.ravel(),
        },
    )
    # Fused products, which -std=c99 would deny it and the header asks for by name.
    flags = ["-ffp-contract=fast", "-I", emlearn.submodule_search_locations[0]]
    headers = {"peer_tables.h": tables}
    return measure(model, samples, firmware="emlearn.c", headers=headers, flags=flags)
