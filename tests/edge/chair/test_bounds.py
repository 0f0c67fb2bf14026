"""A kernel that indexes outside its array corrupts memory silently, unless numba checks it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_no_kernel_of_the_chair_indexes_outside_its_array(tmp_path):
    # numba's cache does not tell checked code from unchecked, so it gets a folder of its own.
    checks = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_OPT": "1"}
    done = subprocess.run(
        [sys.executable, "-m", "tests.edge.chair.within_bounds"],
        env=os.environ | checks,
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
