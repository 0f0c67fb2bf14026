"""Who may talk to the console. Another web page must never be able to arm a chair."""

import ipaddress
import re
import secrets
import socket
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.files import replacing

SECURITY_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}
# A report is only a file in the folder, so it runs no script and does not share the page's origin.
REPORT_POLICY = (
    "sandbox; default-src 'none'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'none'"
)
# The page takes the token out of its address, so a bookmark depends on the cookie.
COOKIE_LIFE_S = 400 * 24 * 3600  # the longest that browsers allow
WATCH_SUFFIX = "-watch"  # after the name of the token's file


class Address(NamedTuple):
    """Where to listen."""

    host: str
    port: int

    @staticmethod
    def parse(text: str) -> "Address":
        """From HOST:PORT."""
        try:
            parts = urlsplit(f"//{text}")
            if parts.hostname and parts.port is not None and parts.netloc == text:
                return Address(parts.hostname, parts.port)
        except ValueError:
            pass
        raise MupilotError(f"cannot listen on {text!r}: give HOST:PORT, such as 127.0.0.1:8765")


def is_loopback(host: str) -> bool:
    """Whether only this machine can reach that name or address."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@dataclass(frozen=True)
class Guard:
    """Admits requests. `token` grants everything, and `watch_token` only watching and STOP."""

    names: frozenset[str] = frozenset()  # what this machine may be called, beside its addresses
    token: str | None = None
    watch_token: str | None = None

    @staticmethod
    def for_host(host: str, token_file: Path | None = None) -> "Guard":
        """With a `token_file` the tokens outlast a restart, so that a bookmark keeps working."""
        if is_loopback(host):
            return Guard()
        own = socket.gethostname().lower()
        names = {host, own, f"{own.partition('.')[0]}.local"}
        if token_file is None:
            return Guard(frozenset(names), _new_token(), _new_token())
        watch_file = token_file.with_name(token_file.name + WATCH_SUFFIX)
        try:
            watch_token = _kept_token(watch_file)
        except MupilotError:  # a full disk must not keep the chair from running
            watch_token = _new_token()
        return Guard(frozenset(names), _kept_token(token_file), watch_token)

    def url(self, address: Address) -> str:
        """The address to open, with the full token if one is needed."""
        host = address.host
        if host in ("0.0.0.0", "::"):
            host = min(name for name in self.names if name.endswith(".local"))
        place = f"[{host}]" if ":" in host else host
        return f"http://{place}:{address.port}/" + (f"?token={self.token}" if self.token else "")

    @web.middleware
    async def admit(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """Refuse a request with the wrong host, origin or token."""
        self._check_host(request)
        self._check_origin(request)
        self._check_token(request)
        return await handler(request)

    def watches_only(self, request: web.Request) -> bool:
        """Whether an admitted request came with the lesser token."""
        return self._check_token(request) != self.token

    async def add_headers(self, request: web.Request, response: web.StreamResponse) -> None:
        """Add the security headers, and keep a token from the address in a cookie."""
        for name, value in SECURITY_HEADERS.items():
            response.headers.setdefault(name, value)
        if self._is_token(token := request.query.get("token")):
            rules = f"Path=/; Max-Age={COOKIE_LIFE_S}; HttpOnly; SameSite=Lax"
            response.headers.add(hdrs.SET_COOKIE, f"{_cookie_name(request)}={token}; {rules}")

    def _check_host(self, request: web.Request) -> None:
        """A page elsewhere can point its own name at this machine, but it must send that name."""
        try:
            host = urlsplit(f"//{request.headers.get(hdrs.HOST, '')}").hostname or ""
        except ValueError:
            host = ""
        if not (is_loopback(host) or host in self.names or host == _own_end(request)[0]):
            raise web.HTTPForbidden(text="Unknown host name: open the address printed at start.")

    def _check_origin(self, request: web.Request) -> None:
        origin = request.headers.get(hdrs.ORIGIN)
        if origin is None and hdrs.UPGRADE not in request.headers:
            return  # a plain read: only the socket can change anything
        if origin != f"http://{request.host}":
            raise web.HTTPForbidden(text="Only the console's own page may use the console.")

    def _check_token(self, request: web.Request) -> str | None:
        """The token that admits it, or None if none is needed. One in the address comes first."""
        if self.token is None:
            return None
        for text in (request.query.get("token"), request.cookies.get(_cookie_name(request))):
            if self._is_token(text):
                return text
        raise web.HTTPForbidden(
            text="The token is missing or old: open the whole address printed at start."
        )

    def _is_token(self, text: str | None) -> bool:
        if not (text and text.isascii()):
            return False
        tokens = filter(None, (self.token, self.watch_token))
        return any(secrets.compare_digest(text, token) for token in tokens)


def _new_token() -> str:
    return secrets.token_urlsafe(16)


def _kept_token(path: Path) -> str:
    with suppress(OSError, UnicodeError):
        if re.fullmatch(r"[\w-]{20,}", token := path.read_text("ascii").strip()):
            return token
    with replacing(path) as draft:
        draft.touch(mode=0o600)
        draft.write_text(token := _new_token(), "ascii")
    return token


def _own_end(request: web.Request) -> tuple[str | None, int]:
    host, port, *_ = request.get_extra_info("sockname") or (None, 0)
    return host, port


def _cookie_name(request: web.Request) -> str:
    return f"mupilot-{_own_end(request)[1]}"  # browsers share cookies between ports
