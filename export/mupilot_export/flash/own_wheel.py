"""mupilot's own wheel, made from the installed files: there may be no checkout to build from."""

import base64
import hashlib
import io
from collections.abc import Iterator
from importlib import metadata, util
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from packaging.utils import canonicalize_name

from mupilot_edge import MupilotError

_PACKAGES = ("mupilot_edge", "mupilot_export", "mupilot_trainer")
_DEPLOY_IN_WHEEL = "mupilot_export/deploy"
_WHEEL = "Wheel-Version: 1.0\nGenerator: mupilot\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


def deploy_folder() -> Path:
    """Inside the package when installed from a wheel, and at the root of an editable checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "deploy" if (package / "deploy").is_dir() else package.parents[1] / "deploy"


def distribution() -> metadata.Distribution:
    """The metadata of the mupilot that is installed here."""
    try:
        return metadata.distribution("mupilot")
    except metadata.PackageNotFoundError:
        raise MupilotError("mupilot is not installed: run `pip install .` in its folder") from None


def files_under(folder: Path, new_root: str) -> Iterator[tuple[str, bytes]]:
    """Each file's path below `new_root`, and its content. Caches and dot files are left out."""
    for path in sorted(folder.rglob("*")):
        parts = path.relative_to(folder).parts
        if path.is_file() and not any(part.startswith((".", "__pycache__")) for part in parts):
            yield "/".join((new_root, *parts)), path.read_bytes()


def own_wheel() -> tuple[str, bytes]:
    """Its file name and content. The same installation always gives the same bytes."""
    files: dict[str, bytes] = {}
    for package in _PACKAGES:
        spec = util.find_spec(package)
        assert spec and spec.origin
        files.update(files_under(Path(spec.origin).parent, package))
    files.update(files_under(deploy_folder(), _DEPLOY_IN_WHEEL))
    return pack_wheel(distribution(), files)


def pack_wheel(installed: metadata.Distribution, files: dict[str, bytes]) -> tuple[str, bytes]:
    """The name and content of a pure-Python wheel of `files`, with a package's own metadata."""
    stem = f"{canonicalize_name(installed.name).replace('-', '_')}-{installed.version}"
    files = dict(files)
    for name in ("METADATA", "entry_points.txt", "licenses/LICENSE"):
        files[f"{stem}.dist-info/{name}"] = (installed.read_text(name) or "").encode()
    files[f"{stem}.dist-info/WHEEL"] = _WHEEL.encode()
    files = dict(sorted(files.items()))
    record = f"{stem}.dist-info/RECORD"
    files[record] = "".join([*map(_record_line, files.items()), f"{record},,\n"]).encode()

    content = io.BytesIO()
    with ZipFile(content, "w") as wheel:
        for name, data in files.items():
            entry = ZipInfo(name)  # with no date of today
            entry.external_attr = 0o100644 << 16
            wheel.writestr(entry, data, ZIP_DEFLATED)
    return f"{stem}-py3-none-any.whl", content.getvalue()


def _record_line(file: tuple[str, bytes]) -> str:
    name, data = file
    digest = base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()
    return f"{name},sha256={digest},{len(data)}\n"
