"""Writing what the set-up measured into a profile. Its other keys and its comments stay."""

import math
import stat
import tomllib
from dataclasses import asdict
from pathlib import Path
from typing import Any

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.files import PathLike, check_writable, replacing
from mupilot_edge.base.text import read_text
from mupilot_edge.safety.geometry.shape import Chair, Motors, read_chair
from mupilot_edge.safety.profile import SHIPPED, load_profile, profile_path
from mupilot_edge.safety.profile_keys import TABLES, Number

_CAPS = ("boost", "max_power", "max_speed", "max_turn")  # the user's own, once they are written


def measured_keys(chair: Chair) -> dict[str, dict[str, Any]]:
    """The keys that the set-up decides, by table, rounded and in the profile's own units."""
    motors = asdict(chair.motors or Motors())
    motors["max_turn"] = round(math.degrees(motors["max_turn"]))
    tables: dict[str, dict[str, Any]] = {
        "chair": {
            "top_speed": round(chair.top_speed, 2),
            "top_turn": round(math.degrees(chair.top_turn)),
            "braking": math.floor(100 * chair.braking) / 100,
        },
        "lidar": {
            "facing": round(math.degrees(chair.lidar.facing), 1) + 0.0,  # never -0.0
            "mirrored": chair.lidar.mirrored,
            "blind": [[round(math.degrees(edge)) for edge in each] for each in chair.lidar.blind],
        },
        "motors": {
            key: round(value, 3) if isinstance(value, float) else value
            for key, value in motors.items()
        },
    }
    for key in ("max_speed", "max_turn"):
        allowed = TABLES["motors"].keys[key]
        assert isinstance(allowed, Number)
        tables["motors"][key] = min(max(tables["motors"][key], allowed.low), allowed.high)
    return tables


def with_measurements(text: str, chair: Chair) -> str:
    """A profile's text, with the measured keys of `chair` put in."""
    import tomlkit  # which keeps comments. A run that measures nothing never loads it

    document = tomlkit.parse(text)
    for name, keys in measured_keys(chair).items():
        table = document.setdefault(name, {})
        for key, value in keys.items():
            if not (name == "motors" and key in _CAPS and key in table):
                table[key] = value
    written = tomlkit.dumps(document)
    try:
        read_chair(tomllib.loads(written))
    except MupilotError as error:
        raise MupilotError(
            f"the chair measured as no profile allows ({error}), so nothing was written"
        ) from None
    return written


def check_target(source: PathLike, target: PathLike) -> None:
    """Before the chair moves, refuse a `target` that could not or should not be written."""
    path = check_writable(target)
    if path.resolve() in (profile_path(name).resolve() for name in SHIPPED):
        raise MupilotError(f"{path} is one of mupilot's own profiles: give -o chair.toml")
    if path.exists() and not path.samefile(profile_path(source)):
        raise MupilotError(
            f"{path} exists, and is not overwritten: give --profile {path} to measure that chair "
            "again, or another name after -o"
        )
    probe = path.resolve().with_name(f".{path.name}.probe")
    try:
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise MupilotError(
            f"cannot write {path} ({error.strerror}): name a file in another folder after -o"
        ) from None


def save(source: PathLike, target: PathLike, chair: Chair) -> None:
    """Write the profile `source`, a shipped name or a file, to `target` with the measurements."""
    text = with_measurements(read_text(profile_path(source)), chair)
    if source in SHIPPED:
        text = _within_wheelchair_limits(text)
    path = Path(target).resolve()  # a link stays a link
    with replacing(path) as draft:
        if source not in SHIPPED:  # it may hold a web action's key, so its copy is as private
            draft.touch(profile_path(source).stat().st_mode | stat.S_IWUSR)
        draft.write_bytes(text.encode())
        if path.exists():
            draft.chmod(path.stat().st_mode)


def _within_wheelchair_limits(text: str) -> str:
    """A shipped profile is cut down for motors only under its own name, so its copy is cut here."""
    import tomlkit

    document = tomlkit.parse(text)
    limits = document.setdefault("limits", {})
    wheelchair = load_profile("wheelchair").limits
    for key in ("speed", "turn", "ramp"):
        if limits.get(key, 0) > getattr(wheelchair, key):
            limits[key] = getattr(wheelchair, key)
    return tomlkit.dumps(document)


def summary(chair: Chair) -> list[str]:
    """What was found, as sentences for the attendant."""
    keys = measured_keys(chair)
    shape = keys["chair"]
    lidar = keys["lidar"]
    motors = keys["motors"]
    crossed = [
        words
        for key, words in (
            ("swapped", "the motors are swapped"),
            ("left_reversed", "the left wheel is reversed"),
            ("right_reversed", "the right wheel is reversed"),
        )
        if motors[key]
    ]
    wiring = f"The profile mends the wiring: {', '.join(crossed)}." if crossed else None
    blind = " and ".join(f"from {start} to {end}" for start, end in lidar["blind"])
    return [
        wiring or "The motors are wired the right way round.",
        f"It starts to roll at {motors['dead_band']:.0%} power, and to turn at "
        f"{motors['turn_dead_band']:.0%}. It answers in {motors['lag_s']:.2f} s.",
        f"Full power would give {shape['top_speed']:g} m/s, or {shape['top_turn']} degrees a "
        f"second. With a rider it is taken to lose {shape['braking']:g} m/s a second in braking.",
        f"The lidar faces {lidar['facing']:g} degrees from straight ahead"
        + (", upside down" if lidar["mirrored"] else "")
        + (f", and is blind {blind} degrees." if blind else ", and sees all round."),
        f"It will be held to {motors['max_speed']:g} m/s and {motors['max_turn']} degrees a "
        f"second. To keep that up on a carpet or a sill, a motor may get {motors['max_power']:.0%} "
        "power.",
    ]
