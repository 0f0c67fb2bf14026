import io
import os
import platform
import re
import subprocess
import sys
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pytest

from mupilot_edge import Decoder
from mupilot_trainer.cli import main
from tests.export.flash.downloads import arm64_root
from tests.export.real import trained
from tests.support import need_program, noise

pytestmark = pytest.mark.slow

SCRIPT = Path(__file__).with_name("decode_elsewhere.py")


def decode_with(python, folder, **environment):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder / "kernels"), **environment}
    done = subprocess.run(
        [*python, SCRIPT], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split(), (folder / "kernel.s").read_text()


@pytest.mark.timeout(1500)  # numba compiles under emulation
def test_the_aarch64_bundle_decodes_a_real_recording_as_here_and_with_neon(tmp_path):
    qemu, root = need_program("qemu-aarch64"), arm64_root()
    python = (root / "usr/bin/python3").resolve()
    model, recording = trained("physionet-8")
    model.save(tmp_path / "model.mupilot")
    np.save(tmp_path / "samples.npy", recording.samples)
    options = [f"--bundle={tmp_path}/pi.zip", f"--python={python.name.removeprefix('python')}"]
    assert main(["flash", str(tmp_path / "model.mupilot"), *options]) == 0
    with ZipFile(tmp_path / "pi.zip") as bundle:
        wheels = [name for name in bundle.namelist() if name.endswith(".whl")]
        for name in wheels:
            ZipFile(io.BytesIO(bundle.read(name))).extractall(tmp_path / "packages")
    assert all(re.search(r"(aarch64|any)\.whl$", name) for name in wheels)
    assert not re.search("scipy|scikit|mne|onnx|brainflow", " ".join(wheels))

    emulated = [qemu, "-cpu", "cortex-a72", "-L", root, python, "-S"]
    where, assembly = decode_with(emulated, tmp_path, PYTHONPATH=str(tmp_path / "packages"))

    assert where == ["aarch64", str(tmp_path / "packages")]
    expected = Decoder(model).push(recording.samples)
    assert np.ptp(expected[100:], axis=0).min() > 0.1
    np.testing.assert_allclose(np.load(tmp_path / "probabilities.npy"), expected, atol=1e-4)
    assert len(re.findall(r"\bfml[as]\s+v\d+\.4s", assembly)) > 50


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="needs an x86-64 machine")
def test_the_kernel_has_vector_instructions_on_x86_64(tmp_path, model_file):
    model_file.rename(tmp_path / "model.mupilot")
    np.save(tmp_path / "samples.npy", noise(1))
    _where, assembly = decode_with([sys.executable], tmp_path)
    packed = re.findall(r"\bv?(?:mul|fn?madd\d+)ps\b", assembly)
    single = re.findall(r"\bv?(?:mul|fn?madd\d+)ss\b", assembly)
    assert len(packed) > max(50, len(single))
