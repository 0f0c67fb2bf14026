"""The other programs on the network, made with the real library."""

import secrets
import threading
from contextlib import contextmanager

from mupilot_edge.boards import ReplayBoard
from mupilot_edge.boards.lsl_streams import load_pylsl
from tests.support import PATIENCE_S


def new_name():
    return f"test-{secrets.token_hex(4)}"


def outlet(name, count=2, rate=250, form="float32", **fields):
    """`fields` are label, unit and type, each with a value for every channel."""
    pylsl = load_pylsl()
    info = pylsl.StreamInfo(name, "EEG", count, rate, form, name)
    channels = info.desc().append_child("channels")
    for column in range(count * bool(fields)):
        channel = channels.append_child("channel")
        for key, values in fields.items():
            channel.append_child_value(key, values[column])
    return pylsl.StreamOutlet(info)


def inlet(name):
    pylsl = load_pylsl()
    listener = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=PATIENCE_S)[0])
    listener.open_stream(PATIENCE_S)
    return listener


@contextmanager
def playing(recording, name, speed=1.0, late_s=0.0):
    """Sends a recording in volts, over and over, while someone listens."""
    count, closing = len(recording.channels), threading.Event()

    def play():
        sender = outlet(
            name, count, recording.rate, "double64", label=recording.channels, unit=["V"] * count
        )
        while not (closing.is_set() or sender.wait_for_consumers(0.05)):
            pass
        with ReplayBoard(recording, speed=speed, loop=True) as board:
            while not closing.is_set():
                for sample in board.read(0.05) * 1e-6:
                    sender.push_sample(sample.tolist(), load_pylsl().local_clock() - late_s)

    thread = threading.Thread(target=play, daemon=True)
    thread.start()
    try:
        yield
    finally:
        closing.set()
        thread.join(PATIENCE_S)
