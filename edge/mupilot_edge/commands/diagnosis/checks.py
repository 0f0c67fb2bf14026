"""What `doctor` checks. No check disturbs a decoder that is running."""

import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from importlib import util

from mupilot_edge.base.compiling import caching_dispatcher, shortcuts
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.realtime import PRIORITY
from mupilot_edge.boards.brainflow_board import PREFIX, load_brainflow
from mupilot_edge.boards.choosing import REPLAY_PREFIX, is_lsl, parse_settings
from mupilot_edge.boards.cyton.links import TCP_PREFIX, find_dongle
from mupilot_edge.boards.gpio import find_gpio_chip
from mupilot_edge.boards.kinds import built_in_board
from mupilot_edge.boards.lsl_streams import find_stream
from mupilot_edge.chair.lidars import choosing as lidars
from mupilot_edge.commands.diagnosis.dongle import check_delivery, check_latency_timer
from mupilot_edge.commands.diagnosis.finding import Finding, Grade, explained
from mupilot_edge.commands.diagnosis.plug_ins import check_plug_ins
from mupilot_edge.commands.diagnosis.ports import check_permission, check_port, check_presence
from mupilot_edge.outputs.choosing import serial_port_of
from mupilot_edge.outputs.speaker import Speaker

# The firmware's flags. Each stands again 16 bits higher, for "at some time since the boot".
_THROTTLE_FLAGS = ("under-voltage", "a capped clock", "throttling", "the temperature limit")
_SINCE_BOOT = 16


def diagnose(
    board: str,
    port: str | None,
    *,
    settings: Sequence[str] = (),
    outputs: Sequence[str] = (),
    lidar: str | None = None,
    needs_gpio: bool = False,
    gpio_chip: str | None = None,
    sound: bool = False,
    sound_device: str | None = None,
    may_open: bool = False,
) -> dict[str, Finding]:
    """The devices are named as for `run`. Only the board is ever opened, and only if allowed."""
    plugged = check_plug_ins(board, port, outputs, lidar)
    others = _other_ports(outputs, lidar)
    return {
        **plugged,
        **(_stream(board, settings) if is_lsl(board) else _board(board, port, may_open)),
        **others,
        **({"GPIO": _gpio(gpio_chip)} if needs_gpio else {}),
        **({"sound": _sound(sound_device)} if sound else {}),
        "throttling": _throttling(),
        "real time": _real_time(),
        "kernel cache": _kernel_cache(),
        "numba": _numba(),
        "BrainFlow": _brainflow(board.startswith(PREFIX)),
    }


def _board(board: str, port: str | None, may_open: bool) -> dict[str, Finding]:
    if built_in_board(board) is None:
        return {}  # only the plug-in knows what its text means
    port, found = _find_port(port, "cyton" in board.lower() and not board.startswith(REPLAY_PREFIX))
    no_port = Finding(Grade.SKIPPED, "there is no serial port to check")
    findings = {
        "port": found,
        "permissions": check_permission(port) if port else no_port,
        "latency timer": check_latency_timer(port) if port else no_port,
        "delivery": Finding(Grade.SKIPPED, "the board was not opened"),
    }
    allowed = may_open and findings["permissions"].grade is not Grade.PROBLEM
    if port and allowed and board.startswith("cyton"):
        findings["delivery"] = check_delivery(board, port)
    return findings


def _stream(board: str, settings: Sequence[str]) -> dict[str, Finding]:
    try:
        found = find_stream(board.partition(":")[2], parse_settings(settings).get("host"))
    except MupilotError as error:
        return {"stream": explained(Grade.PROBLEM, error)}
    size = f"{found.channel_count()} channels at {found.nominal_srate():g} Hz"
    return {"stream": Finding(Grade.OK, f"{found.name()} on {found.hostname()} has {size}")}


def _find_port(port: str | None, has_dongle: bool) -> tuple[str | None, Finding]:
    if port is None and not has_dongle:
        return None, Finding(Grade.SKIPPED, "give --port if this board has a serial port")
    if port is None:
        try:
            port = find_dongle()
        except MupilotError as error:
            return None, explained(Grade.PROBLEM, error)
    if port.startswith(TCP_PREFIX):
        return None, Finding(Grade.SKIPPED, f"{port} is an emulator's address")
    finding = check_presence(port, "the dongle")
    return port if finding.grade is Grade.OK else None, finding


def _other_ports(outputs: Sequence[str], lidar: str | None) -> dict[str, Finding]:
    motors = [port for spec in outputs if (port := serial_port_of(spec))]
    findings = {}
    for number, motor_port in enumerate(motors, start=1):
        name = "motor port" if number == 1 else f"motor port {number}"
        findings[name] = check_port(motor_port, "the motor driver")
    if lidar and lidars.built_in_lidar(lidar):
        lidars.make_lidar(lidar)  # refuses a mistake after its name
        if port := lidars.serial_port(lidar):
            findings["lidar port"] = check_port(port, "the lidar")
    return findings


def _gpio(chip: str | None) -> Finding:
    try:
        chip = chip or find_gpio_chip()
    except MupilotError as error:
        return explained(Grade.PROBLEM, error)
    if os.access(chip, os.R_OK):
        return Finding(Grade.OK, chip)
    fix = "leave out --gpio-chip to search for it, and join the gpio group"
    return Finding(Grade.PROBLEM, f"cannot read {chip}", fix)


def _sound(device: str | None) -> Finding:
    """A speaker that a running decoder is talking on may be busy, and is then blamed too."""
    try:
        speaker = Speaker(device)
        speaker.open()
    except MupilotError as error:
        return explained(Grade.PROBLEM, error)
    speaker.close()
    where = device or "the default device"
    if speaker.voice is None:
        fix = "run `sudo apt install espeak-ng`"
        return Finding(Grade.WARNING, f"tones play on {where}, but no program can speak", fix)
    return Finding(Grade.OK, f"{speaker.voice} speaks on {where}")


def _throttling() -> Finding:
    if not shutil.which("vcgencmd"):
        return Finding(Grade.SKIPPED, "there is no vcgencmd, so this is not a Raspberry Pi")
    try:
        reply = subprocess.run(["vcgencmd", "get_throttled"], capture_output=True, timeout=10)
        flags = int(reply.stdout.partition(b"=")[2], 16)
    except (OSError, ValueError, subprocess.TimeoutExpired):
        fix = "run `sudo usermod -aG video $USER`, and log in again"
        return Finding(Grade.WARNING, "vcgencmd gave no answer", fix)
    for grade, shift, when in ((Grade.PROBLEM, 0, "now"), (Grade.WARNING, _SINCE_BOOT, "earlier")):
        causes = [name for bit, name in enumerate(_THROTTLE_FLAGS) if flags >> (shift + bit) & 1]
        if causes:
            weak_supply = flags >> shift & 1
            fix = "use a stronger supply, apart from the motors'" if weak_supply else "add a fan"
            return Finding(grade, f"{', '.join(causes)} {when}", fix)
    return Finding(Grade.OK, "none since the boot")


def _real_time() -> Finding:
    if sys.platform != "linux":
        return Finding(Grade.SKIPPED, "priority is raised only on Linux")
    import resource  # POSIX only

    limit = resource.getrlimit(resource.RLIMIT_RTPRIO)[0]
    if os.geteuid() == 0 or limit == resource.RLIM_INFINITY or limit >= PRIORITY:
        return Finding(Grade.OK, f"priority {PRIORITY} is allowed")
    fix = (
        f"the service has its own limits; for a login, add `YOUR_NAME - rtprio {PRIORITY}` "
        "to /etc/security/limits.conf"
    )
    return Finding(Grade.WARNING, "this login may not raise its priority", fix)


def _kernel_cache() -> Finding:
    from mupilot_edge.decoding import kernels

    try:
        kernel = caching_dispatcher(kernels.decode, kernels.DECODE_SIGNATURE)
    except (RuntimeError, OSError):
        fix = "free some space, or set NUMBA_CACHE_DIR to a folder that you may write to"
        return Finding(Grade.PROBLEM, "no folder can hold it, so every start compiles again", fix)
    if kernel.stats.cache_hits:
        return Finding(Grade.OK, f"the decoder loads from {kernel.stats.cache_path}")
    fix = "if this comes back, set NUMBA_CACHE_DIR to a folder that lasts"
    return Finding(Grade.WARNING, f"it was empty, and is now in {kernel.stats.cache_path}", fix)


def _numba() -> Finding:
    if shortcuts():
        return Finding(Grade.OK, "it takes mupilot's fastest code")
    fix = "upgrade mupilot, or install an older numba"
    return Finding(Grade.WARNING, "only its public parts are used, so decoding is slower", fix)


def _brainflow(needed: bool) -> Finding:
    if not needed and util.find_spec("brainflow") is None:
        return Finding(Grade.SKIPPED, "not installed; the Cyton and the Daisy do not need it")
    try:
        load_brainflow()
    except MupilotError as error:
        return explained(Grade.PROBLEM if needed else Grade.WARNING, error)
    return Finding(Grade.OK, "its library loads")
