"""A bundle with the real installer around a tiny false runtime, so that installs take no time."""

import io
import json
import subprocess
from zipfile import ZipFile

from deploy.installer.device import check_system
from mupilot_export.flash.bundle import installer_alone
from mupilot_export.flash.own_wheel import deploy_folder

# A "model" is a word. It fails the check that it names.
_PACKAGE = """
class ModelError(Exception): pass
class Model:
    def load(path):
        if open(path).read() == "self-test":
            raise ModelError("features differ")
"""
_COMMAND = """
import json, os, sys
if sys.argv[1] == "doctor":
    words = open(os.environ["MUPILOT_SERVICE_WORDS"]).read()
    grade = "problem" if "/dev/serial0" in words or "/dev/unplugged" in words else "ok"
    port = {"grade": grade, "detail": "bad port", "fix": "mend it", "unsafe": "serial0" in words}
    sys.exit(print(json.dumps({"checks": {"motor port": port}})))
if "--dry-run" in sys.argv:
    print("what run says first", file=sys.stderr)
model = open(sys.argv[2]).read()
if sys.argv[1] == "bench" and model.startswith("wait for "):
    open(model.removeprefix("wait for ")).read()
print(json.dumps([model, *sys.argv[3:]]))
sys.exit({("run", "options"): 2, ("bench", "latency"): 1}.get((sys.argv[1], model), 0))
"""


def make_bundle(path, model, *, profile=None, **manifest):
    wheel = io.BytesIO()
    with ZipFile(wheel, "w") as archive:
        archive.writestr("mupilot_edge/__init__.py", _PACKAGE)
        archive.writestr("mupilot_edge/__main__.py", _COMMAND)
    usual = {
        "folder": None,
        "target": check_system(),
        "runtime": "first",
        "installed_bytes": 1,
        "options": {},
        "defaults": {},
        "allow_unfit": False,
        "reset": False,
        "budget_ms": 10,
    }
    with ZipFile(io.BytesIO(installer_alone(None))) as installer, ZipFile(path, "w") as bundle:
        for name in set(installer.namelist()) - {"manifest.json"}:
            bundle.writestr(name, installer.read(name))
        bundle.writestr("manifest.json", json.dumps({**usual, **manifest}))
        bundle.writestr("wheels/false.whl", wheel.getvalue())
        bundle.writestr("model.mupilot", model)
        for name in ("mupilot.service", "99-mupilot.rules"):
            bundle.writestr(name, f"# for {model}\n{(deploy_folder() / name).read_text()}")
        if profile:
            bundle.writestr("profile.toml", profile)
    return str(path)


def started(folder):
    """The model that the live version runs, and then its options."""
    return json.loads(subprocess.check_output([folder / "current" / "start"]))
