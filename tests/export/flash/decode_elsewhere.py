"""Run by another Python, in a folder with model.mupilot and samples.npy. Compiles afresh."""

import platform
import sys
from pathlib import Path

import numpy as np

from mupilot_edge import Decoder, Model
from mupilot_edge.base.compiling import caching_dispatcher
from mupilot_edge.decoding import kernels

kernel = caching_dispatcher(kernels.decode, kernels.DECODE_SIGNATURE)
Path("kernel.s").write_text(kernel.inspect_asm(kernel.signatures[0]))
np.save("probabilities.npy", Decoder(Model.load("model.mupilot")).push(np.load("samples.npy")))
print(platform.machine(), Path(sys.modules["mupilot_edge"].__file__).parents[1])
