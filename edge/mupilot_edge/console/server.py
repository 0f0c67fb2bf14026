"""The web server: the page, its socket, and downloads from the data folder."""

import asyncio
import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

from aiohttp import WSCloseCode, WSMsgType, hdrs, web

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.console import requests
from mupilot_edge.console.app import Console
from mupilot_edge.console.folder import REPORT
from mupilot_edge.console.frames import Frames
from mupilot_edge.console.guards import REPORT_POLICY, Address, Guard
from mupilot_edge.console.tab import BrowserTab

PAGE = Path(__file__).with_name("page")
# Windows takes these from its registry, where JavaScript is often plain text.
CONTENT_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".svg": "image/svg+xml",
}
BREATH_S = 0.005  # after each message, so that no page can keep the interpreter from the loop
MOST_LOOKS_WAITING = 64
SHUTDOWN_S = 1.0

logger = logging.getLogger(__name__)


class _Routes:
    def __init__(self, console: Console, guard: Guard) -> None:
        self._console = console
        self._guard = guard
        self._files = {
            path.relative_to(PAGE).as_posix(): path
            for path in PAGE.rglob("*")
            if path.suffix in CONTENT_TYPES
        }
        self._sockets: set[web.WebSocketResponse] = set()

    async def page(self, request: web.Request) -> web.StreamResponse:
        path = self._files.get(request.match_info["name"] or "index.html")
        if path is None:
            raise web.HTTPNotFound
        return web.FileResponse(path, headers={hdrs.CONTENT_TYPE: CONTENT_TYPES[path.suffix]})

    async def report(self, request: web.Request) -> web.StreamResponse:
        path = self._find(request)
        if path.suffix != REPORT:
            raise web.HTTPNotFound(text="That file is not a report.")
        headers = {
            hdrs.CONTENT_TYPE: CONTENT_TYPES[REPORT],
            "Content-Security-Policy": REPORT_POLICY,
        }
        return web.FileResponse(path, headers=headers)

    async def download(self, request: web.Request) -> web.StreamResponse:
        path = self._find(request)
        headers = {
            hdrs.CONTENT_TYPE: "application/octet-stream",
            hdrs.CONTENT_DISPOSITION: f"attachment; filename*=UTF-8''{quote(path.name)}",
        }
        return web.FileResponse(path, headers=headers)

    def _find(self, request: web.Request) -> Path:
        """In the current person's folder, or else among the files that are nobody's."""
        if self._guard.watches_only(request):
            raise web.HTTPForbidden(text="This link can only watch and STOP.")
        library = self._console.session.library
        for folder in (library.folder, library.root):
            with suppress(MupilotError):
                return folder.find(request.match_info["name"])
        raise web.HTTPNotFound(text="There is no such file in the data folder.")

    async def socket(self, request: web.Request) -> web.StreamResponse:
        """A frame goes out only when the page asks, so a slow page builds no backlog."""
        socket = web.WebSocketResponse(
            max_msg_size=requests.LARGEST_MESSAGE_BYTES, compress=False, autoping=False
        )
        tab = BrowserTab(watches_only=self._guard.watches_only(request))
        tab.stops_seen = self._console.session.life.stops  # it can send nothing before our reply
        await socket.prepare(request)
        frames = Frames(self._console, tab, self._guard.watch_token)
        self._sockets.add(socket)
        self._console.session.tabs.add(tab)
        looks: asyncio.Queue[dict[str, Any]] = asyncio.Queue(MOST_LOOKS_WAITING)
        # Frames are sent by a task of their own, so that a stop never waits behind one.
        sending = asyncio.create_task(self._send_frames(socket, frames, looks))
        try:
            async for message in socket:
                if message.type is WSMsgType.PING:
                    await socket.pong(message.data)
                elif message.type is WSMsgType.PONG:
                    if message.data.isdigit():  # see `_send_frames`
                        tab.stops_seen = max(tab.stops_seen, int(message.data))
                elif message.type is not WSMsgType.TEXT:
                    break
                elif (look := self._obey(message.data, tab)) is not None:
                    with suppress(asyncio.QueueFull):  # that page is not reading
                        looks.put_nowait(look)
                await asyncio.sleep(BREATH_S)
        finally:
            tab.leave()
            self._console.session.tabs.discard(tab)
            self._sockets.discard(socket)
            sending.cancel()
        return socket

    def _obey(self, message: str, tab: BrowserTab) -> dict[str, Any] | None:
        """Carry out a request. One for a frame is given back."""
        try:
            action, fields = requests.parse(message)
            if action == "look":
                tab.look(fields["hidden"], fields.get("prompts"), fields.get("speaking"))
                return fields
            requests.carry_out(self._console, tab, action, fields)
        except MupilotError as error:
            tab.report(error)
        return None

    async def _send_frames(
        self, socket: web.WebSocketResponse, frames: Frames, looks: asyncio.Queue[dict[str, Any]]
    ) -> None:
        """Just after a hop. The live loop shares the interpreter's lock with us and the cores with
        the browser, and by its next hop the frame has been both made and drawn.

        An Arm need not quote the stops that its sender saw, so a frame with a new count follows a
        ping that holds it. Every client answers a ping unasked (RFC 6455, 5.5.2), and in order:
        an Arm that was sent before that frame came arrives before the answer, however late.
        """
        pinged = None
        try:
            while look := await looks.get():
                if play := self._console.session.play:
                    await asyncio.sleep(play.seconds_to_lull())
                frame = frames.next(look["traces"], bool(look.get("scan")))
                if frames.stops != pinged:
                    pinged = frames.stops
                    await socket.ping(str(pinged).encode())
                await socket.send_str(frame)
        except ConnectionError:
            pass
        except Exception as error:  # a page that gets no frames must not keep a run armed
            logger.error("a frame could not be made", exc_info=error)
            await socket.close()

    async def close_sockets(self, _app: web.Application) -> None:
        closings = [socket.close(code=WSCloseCode.GOING_AWAY) for socket in self._sockets]
        with suppress(TimeoutError):
            await asyncio.wait_for(asyncio.gather(*closings), SHUTDOWN_S)


def _build_app(console: Console, guard: Guard) -> web.Application:
    routes = _Routes(console, guard)
    app = web.Application(middlewares=[guard.admit])
    app.router.add_get("/socket", routes.socket)
    app.router.add_get("/files/{name}", routes.download)
    app.router.add_get("/reports/{name}", routes.report)
    app.router.add_get("/{name:.*}", routes.page)
    app.on_response_prepare.append(guard.add_headers)
    app.on_shutdown.append(routes.close_sockets)
    return app


@contextmanager
def serving(console: Console, address: Address, guard: Guard) -> Iterator[str]:
    """Serve on a thread of its own. Yields the page's URL; port 0 takes any free one."""
    with asyncio.Runner(loop_factory=asyncio.new_event_loop) as runner:
        app = web.AppRunner(
            _build_app(console, guard), access_log=None, shutdown_timeout=SHUTDOWN_S
        )
        runner.run(app.setup())
        try:
            runner.run(_listen(app, address))
            with _running(runner.get_loop()):
                yield guard.url(address._replace(port=app.addresses[0][1]))
        finally:
            runner.run(app.cleanup())


async def _listen(app: web.AppRunner, address: Address) -> None:
    try:
        await web.TCPSite(app, *address).start()
    except (OSError, UnicodeError) as error:
        raise MupilotError(
            f"cannot listen on {address.host}:{address.port} ({error}): "
            "close the other console, or choose another address with --listen"
        ) from error


@contextmanager
def _running(loop: asyncio.AbstractEventLoop) -> Iterator[None]:
    thread = threading.Thread(target=loop.run_forever, name="server", daemon=True)
    thread.start()
    try:
        yield
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
