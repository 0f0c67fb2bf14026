"""`emulate`: play a recording as a Cyton, for trying mupilot with no board."""

import argparse
import json
import signal
import sys
import time
from contextlib import suppress

from mupilot_edge.base.errors import ModelMismatch, MupilotError
from mupilot_edge.base.recording import Recording
from mupilot_edge.base.shell import command_line
from mupilot_edge.base.wiring import Wiring, as_montage
from mupilot_edge.boards import model_wiring
from mupilot_edge.boards.cyton.protocol import PACKET_PINS
from mupilot_edge.boards.emulator import CytonEmulator
from mupilot_edge.model import Model
from mupilot_edge.recorder import read_bdf

READING_OPTIONS = ("montage", "file_rate", "units", "stream")
PROGRESS_S = 0.1
LINGER_S = 1.0  # closing a pseudo-terminal discards what the reader has not yet taken


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `emulate`."""
    parser.add_argument("recording", metavar="RECORDING", help="played at the board's rate")
    parser.add_argument("--daisy", action="store_true", help="16 pins at 125 Hz, not 8 at 250 Hz")
    order = parser.add_mutually_exclusive_group()
    order.add_argument("--channels", metavar="NAMES", help="the channels to put on pins 1, 2, ...")
    order.add_argument("--model", help="read the file and choose the board and pins as it needs")
    place = parser.add_mutually_exclusive_group()
    place.add_argument("--link", metavar="PATH", help="also give the port this fixed name")
    place.add_argument("--tcp", action="store_true", help="serve on loopback, as on Windows")
    parser.add_argument("--loop", action="store_true", help="start again at the end")
    parser.add_argument(
        "--speed", type=float, default=1.0, metavar="TIMES", help="play this many times as fast"
    )
    parser.add_argument("--bursts", action="store_true", help="deliver as Windows does by default")
    parser.add_argument("--json", action="store_true", help="print the port as one line of JSON")
    add = parser.add_argument_group("for a file that does not say").add_argument
    add("--montage", metavar="NAMES", help="its electrodes: all in order, or as 1=C3,8=C4")
    add("--file-rate", type=float, metavar="HZ", help="the rate at which it was recorded")
    add("--units", help="the unit of its numbers, such as uV")
    add("--stream", metavar="NAME", help="the EEG stream of an XDF file")


def run(arguments: argparse.Namespace) -> int:
    """Carry out `emulate`, and give its exit status."""
    model = Model.load(arguments.model) if arguments.model else None
    recording = _read(arguments, model).without_padding()
    daisy = arguments.daisy or (model is not None and model.rate == 125)
    emulator = CytonEmulator(
        recording,
        daisy=daisy,
        speed=arguments.speed,
        loop=arguments.loop,
        link=arguments.link,
        tcp=arguments.tcp,
        bursts=arguments.bursts,
        wiring=None if arguments.channels else _wiring(recording, model, daisy),
    )
    if model and model.rate != emulator.rate:
        raise ModelMismatch(
            f"the model was trained at {model.rate:g} Hz but {emulator.board} sends "
            f"{emulator.rate:g} Hz: train again with --rate {emulator.rate:g}"
        )
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)  # so the link is removed
    try:
        with suppress(KeyboardInterrupt), emulator:  # the usual way to end it
            _announce(emulator, recording, arguments)
            _follow(emulator, recording)
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 0


def _read(arguments: argparse.Namespace, model: Model | None) -> Recording:
    given = {name: getattr(arguments, name) for name in READING_OPTIONS}
    options = {name: value for name, value in given.items() if value is not None}
    if arguments.read_recording:
        recording = arguments.read_recording(arguments.recording, model, **options)
    elif options:
        raise MupilotError(
            "mupilot-edge plays only mupilot's own recordings, as they are: "
            "for other files and the options that read them, use the laptop's `mupilot emulate`"
        )
    else:
        recording = read_bdf(arguments.recording)
    if model:
        return recording.pick(model.channels)
    return recording.pick(arguments.channels.split(",")) if arguments.channels else recording


def _wiring(recording: Recording, model: Model | None, daisy: bool) -> Wiring | None:
    """The pins that `run` will read with this model, or else those of the recording."""
    wiring = model_wiring(model) if model else recording.wiring
    fits = wiring is not None and max(wiring.values()) <= PACKET_PINS * (1 + daisy)
    return wiring if fits else None


def _announce(emulator: CytonEmulator, recording: Recording, arguments: argparse.Namespace) -> None:
    montage = as_montage(emulator.wiring)
    facts = {"port": emulator.port, "board": emulator.board, "channels": montage}
    print(json.dumps(facts) if arguments.json else emulator.port, flush=True)
    options = ["--board", emulator.board, "--port", emulator.port]
    options.append(f"--montage={','.join(montage)}")  # with =, since it may start with a dash
    print(
        f"Emulating a {emulator.board} at {emulator.rate:g} Hz with {recording.duration:.0f} s of "
        "signal. It starts when a reader connects; Ctrl-C ends it. In another terminal:\n"
        f"  {command_line('mupilot', 'run', arguments.model or 'MODEL', *options)}",
        file=sys.stderr,
    )


def _follow(emulator: CytonEmulator, recording: Recording) -> None:
    """Name each cue as it plays, to hold the commands against."""
    shown = None
    while not emulator.finished.wait(PROGRESS_S):
        played = emulator.samples_played / emulator.rate
        now = played % recording.duration
        cue = next((cue for cue in reversed(recording.cues) if cue.onset <= now), None)
        if played and cue and cue != shown:
            print(f"{cue.onset:7.1f} s  cue: {cue.label}", file=sys.stderr)
            shown = cue
    time.sleep(LINGER_S)
    print("The recording has ended.", file=sys.stderr)
