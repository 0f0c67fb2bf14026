"""A console on loopback, and a client that talks to it as the page does."""

import argparse
import asyncio
from contextlib import closing, contextmanager
from dataclasses import replace

import aiohttp

from mupilot_edge.commands import console
from mupilot_edge.console.app import Console
from mupilot_edge.console.guards import Address, Guard
from mupilot_edge.console.server import serving
from tests.support import PATIENCE_S, wait_until


@contextmanager
def running_console(folder, *words, trainer=None, guard=None):
    """Yields the session and its URL. A loaded machine's stalls do not stop its game."""
    parser = argparse.ArgumentParser()
    console.add_arguments(parser)
    parser.set_defaults(read_recording=None)
    setup = console.prepare(parser.parse_args(["--data", str(folder), *map(str, words)]), trainer)
    patient = replace(setup.profile, limits=replace(setup.profile.limits, silence_s=30))
    with (
        closing(Console(replace(setup, profile=patient))) as app,
        serving(app, Address("127.0.0.1", 0), guard or Guard()) as url,
    ):
        yield app.session, url


class Client:
    def __init__(self, url):
        self.origin = "/".join(url.split("/")[:3])
        self.state, self.problems, self._sockets = {}, [], []
        self._runner = asyncio.Runner(loop_factory=asyncio.new_event_loop)
        self._http = self._runner.run(self._open())

    async def _open(self):
        return aiohttp.ClientSession(cookie_jar=aiohttp.CookieJar(unsafe=True))

    def __enter__(self):
        return self

    def __exit__(self, *_error):
        for socket in self._sockets:  # closing the session would leave them to the collector
            self._runner.run(socket.close())
        self._runner.run(self._http.close())
        self._runner.close()

    def get(self, path, **headers):
        """The path goes out exactly as given. Gives the status, the headers and the body."""

        async def fetch():
            url = aiohttp.client.URL(self.origin + path, encoded=True)
            async with self._http.get(url, headers=headers) as response:
                return response.status, response.headers, await response.read()

        return self._runner.run(fetch())

    def join(self, **headers):
        async def connect():
            given = {"Origin": self.origin, **headers}
            given = {name: value for name, value in given.items() if value}
            return await self._http.ws_connect(f"{self.origin}/socket", headers=given)

        self.socket = self._runner.run(connect())
        self._sockets.append(self.socket)
        return self

    def leave(self):
        self._runner.run(self.socket.close())

    def send_text(self, text):
        self._runner.run(self.socket.send_str(text))

    def receive(self):
        return self._runner.run(self.socket.receive(PATIENCE_S))

    def send(self, action, **fields):
        self._runner.run(self.socket.send_json({"action": action, **fields}))

    def look(self, hidden=False, traces=False, **more):
        self.send("look", hidden=hidden, traces=traces, **more)
        self.state |= self.receive().json()
        if problem := self.state.pop("problem", None):
            self.problems.append(problem)
        return self.state

    def until(self, condition):
        return wait_until(lambda: condition(self.look()))

    def do(self, action, **fields):
        """Ask, wait until the console is idle, and give its complaint if it had one."""
        self.send(action, **fields)
        self.until(lambda state: not state["busy"])
        return self.problems.pop() if self.problems else None


def drive(page):
    """Arm until the chair is moving."""
    page.do("start_play")

    def moving(state):
        if state["play"]["state"] != "armed" and not state["play"]["arming"]:
            page.send("arm")
        return state["play"]["action"] and state["play"]["odometer"] != [0, 0]

    page.until(moving)


def stop_reason(session):
    reason = wait_until(lambda: session.play.loop.status.fault).reason
    assert session.play.loop.status.drive == (0, 0)
    return reason
