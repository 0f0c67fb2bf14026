"""The far end of each output. Each yields (its --out, a function for what it is doing now).

That function gives "left" while the far end is turning left, "still" once it has been stopped, and
None if it has heard nothing.
"""

import json
import os
import socket
import struct
import subprocess
import threading
from binascii import crc_hqx
from contextlib import contextmanager, suppress
from unittest import mock

import pytest
from pythonosc.osc_message import OscMessage

from mupilot_edge.boards.emulator.ports import PseudoTerminal
from mupilot_edge.simulation.sabertooth_emulator import SabertoothEmulator
from tests.edge.outputs.bridge import Bridge
from tests.support import need_program, wait_until


def way(turn):
    return "left" if turn < 0 else "right" if turn > 0 else "still"


def from_messages(messages):
    if not messages:
        return None
    last = messages[-1]
    return {"command": last.get("label"), "drive": way(last.get("turn", 0))}.get(
        last["type"], "still"
    )


@contextmanager
def sabertooth():
    with SabertoothEmulator() as emulator:
        emulator.driver.motors = lambda now: emulator.driver._motors  # only a sent stop counts
        yield (
            f"sabertooth:{emulator.port}",
            lambda: way(emulator.motors.left - emulator.motors.right),
        )


@contextmanager
def arduino(in_bootloader=lambda: False):
    terminal, closing, frames = PseudoTerminal(), threading.Event(), [(0, 0)]

    def answer():
        unread = b""
        while not closing.is_set():
            unread += terminal.take() if terminal.wait(0.01) else b""
            unread = b"" if in_bootloader() else unread
            while len(unread) >= 5 and crc_hqx(unread[:5], 0xFFFF) == 0:
                frames.append(struct.unpack("xbbxx", unread[:5]))
                terminal.send(b"K")
                unread = unread[5:]

    thread = threading.Thread(target=answer)
    thread.start()
    try:
        yield f"arduino:{terminal.name}", lambda: way(frames[-1][0] - frames[-1][1])
    finally:
        closing.set()
        thread.join()
        terminal.close()


@contextmanager
def datagrams(scheme, parse):
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.setblocking(False)
        messages = []

        def doing():
            with suppress(BlockingIOError):
                while True:
                    messages.append(parse(listener.recv(999)))
            return from_messages(messages)

        yield f"{scheme}:127.0.0.1:{listener.getsockname()[1]}", doing


def udp():
    return datagrams("udp", json.loads)


def osc():
    def parse(datagram):
        message = OscMessage(datagram)
        kind = message.address.removeprefix("/mupilot/")
        return {
            "type": kind,
            "label": message.params[0],
            "turn": kind == "drive" and message.params[1],
        }

    return datagrams("osc", parse)


@contextmanager
def stdout():
    reading, writing = os.pipe()
    os.set_blocking(reading, False)
    messages = []
    with open(reading) as reader, open(writing, "w") as writer, mock.patch("sys.stdout", writer):

        def doing():
            messages.extend(map(json.loads, (reader.buffer.read() or b"").splitlines()))
            return from_messages(messages)

        yield "stdout", doing


@contextmanager
def ros():
    with Bridge() as bridge:

        def doing():
            return way(-bridge.delivered[-1]["angular"]["z"]) if bridge.delivered else None

        yield f"ros:127.0.0.1:{bridge.port}", doing


@contextmanager
def gamepad():
    """There is no /dev/uinput to test on, so evdev's own class writes its events to a pipe.

    As in the kernel, an event that the device did not declare, or beyond its range, is dropped.
    """
    evdev = pytest.importorskip("evdev")
    reading, writing = os.pipe()
    os.set_blocking(reading, False)
    state, ranges, event = {}, {}, struct.Struct("llHHi")
    prepare_events = evdev.UInput._prepare_events

    class PipedInput(evdev.eventio.EventIO):
        def __init__(self, events, name):
            self.fd, self.path = writing, "a pipe"
            axes, declared = prepare_events(self, events)
            ranges.update(dict.fromkeys(declared, (0, 1)))
            ranges.update({(evdev.ecodes.EV_ABS, axis[0]): axis[2:4] for axis in axes})

        def syn(self):
            self.write(evdev.ecodes.EV_SYN, evdev.ecodes.SYN_REPORT, 0)

    def doing():
        with suppress(BlockingIOError):
            for *_time, kind, code, value in event.iter_unpack(os.read(reading, event.size * 999)):
                low, high = ranges.get((kind, code), (1, 0))
                if low <= value <= high:
                    state[kind, code] = value
        return way(state[evdev.ecodes.EV_ABS, evdev.ecodes.ABS_X]) if state else None

    doing.state = state
    PipedInput.write = evdev.eventio.EventIO.write.__wrapped__  # it insists on read and write
    with mock.patch("evdev.UInput", PipedInput), open(reading), open(writing, "w"):
        yield "gamepad", doing


@contextmanager
def keys():
    """A real window on a real X server, which has the keyboard's focus."""
    display_module = pytest.importorskip("Xlib.display")
    from Xlib import XK, X

    command = [need_program("Xvfb"), "-displayfd", "1", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            name = f":{int(server.stdout.readline())}"
            display, heard = display_module.Display(name), []
            mask = X.KeyPressMask | X.KeyReleaseMask
            window = display.screen().root.create_window(0, 0, 99, 99, 0, 0, event_mask=mask)
            window.map()
            wait_until(lambda: window.get_attributes().map_state == X.IsViewable)
            window.set_input_focus(X.RevertToParent, X.CurrentTime)
            display.change_keyboard_control(auto_repeat_mode=X.AutoRepeatModeOff)
            display.sync()
            meanings = {XK.XK_Left: "left", XK.XK_d: "right"}

            def doing():
                while display.pending_events():
                    event = display.next_event()
                    if event.type == X.KeyPress and not event.send_event:
                        heard.append(meanings.get(display.keycode_to_keysym(event.detail, 0)))
                    elif event.type == X.KeyRelease:
                        heard.append("still")
                return heard[-1] if heard else None

            with mock.patch.dict(os.environ, DISPLAY=name):
                yield "keys", doing
            display.close()
        finally:
            server.terminate()


PEERS = {
    peer.__name__: peer for peer in (stdout, udp, osc, keys, gamepad, sabertooth, arduino, ros)
}
