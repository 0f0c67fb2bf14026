"""The web address that an action calls, as its profile gives it.

An address and its headers are often passwords, so no error or repr here repeats them.
"""

import base64
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote, unquote, urlsplit

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.safety.profile_keys import default_of

WEB_KEYS = ("url", "method", "headers", "json", "body")
WORDS = "{text}"  # stands for the rider's words, in a body
_METHODS = ("GET", "POST", "PUT")
_HEADER_NAME = re.compile(r"[A-Za-z0-9!#$%&'*+.^_`|~-]+")
_URL_PUNCTUATION = "/?=&%:@!$'()*+,;[]"


@dataclass(frozen=True)
class WebCall:
    """One HTTP request. The rider's words can change its body, and nothing else."""

    secure: bool  # https
    host: str
    port: int | None
    method: str
    target: str = field(repr=False)  # the path and the query
    headers: tuple[tuple[str, str], ...] = field(repr=False)
    template: str | None = field(repr=False)  # of the body
    is_json: bool = False

    def body(self, words: str) -> bytes | None:
        """The body in UTF-8, with `words` in place of each {text}, escaped if it is JSON."""
        if self.template is None:
            return None
        if self.is_json:
            words = json.dumps(words)[1:-1]
        return self.template.replace(WORDS, words).encode(errors="replace")


def read_web_call(table: Mapping[str, Any], path: str) -> WebCall | None:
    """The call in an action's table, if it has a url. `path` names the table, for errors."""
    if "url" not in table:
        if stray := [key for key in WEB_KEYS if key in table]:
            raise MupilotError(f"{path} has {stray[0]} but no url: add the address to call")
        return None
    try:
        address = urlsplit(table["url"].strip())
        port = address.port
        host = (address.hostname or "").encode("idna").decode()
        usable = address.scheme in ("http", "https") and re.fullmatch(r"[\w.:%-]+", host)
    except (AttributeError, ValueError):
        usable = False
    if not usable:
        raise MupilotError(
            f"{path}.url is not a web address: give one in quotes that starts with http:// or "
            "https://"
        )
    method = str(table.get("method", default_of("actions.NAME", "method"))).upper()
    if method not in _METHODS:
        raise MupilotError(f"{path}.method is not known: give {', '.join(_METHODS)}")

    template = _template(table, method, path)
    headers = {}
    if template is not None:
        kind = "application/json" if "json" in table else "text/plain; charset=utf-8"
        headers["Content-Type"] = kind
    if address.username is not None:
        login = unquote(f"{address.username}:{address.password or ''}")
        headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
    headers |= _headers(table.get("headers", {}), path)
    if WORDS in table["url"] or any(WORDS in value for value in headers.values()):
        raise MupilotError(
            f"{path} has {WORDS} in its url or headers, where the rider's words could change "
            "what is called: put it in json or body"
        )

    target = address.path or "/"
    if address.query:
        target += f"?{address.query}"
    return WebCall(
        secure=address.scheme == "https",
        host=host,
        port=port,
        method=method,
        target=quote(target, safe=_URL_PUNCTUATION),
        headers=tuple(headers.items()),
        template=template,
        is_json="json" in table,
    )


def _template(table: Mapping[str, Any], method: str, path: str) -> str | None:
    given = [key for key in ("json", "body") if key in table]
    if len(given) > 1:
        raise MupilotError(f"{path} has both json and body: keep one")
    if method == "GET":
        if given:
            raise MupilotError(f"{path} has {given[0]}, which GET cannot send: use POST")
        return None
    if "json" not in table:
        if not isinstance(body := table.get("body", default_of("actions.NAME", "body")), str):
            raise MupilotError(f"{path}.body is not text: put it in quotes, or call it json")
        return body
    if not isinstance(table["json"], dict):
        raise MupilotError(f'{path}.json is not a table: write it as {{ name = "value" }}')
    try:
        return json.dumps(table["json"], allow_nan=False)
    except (TypeError, ValueError):
        raise MupilotError(
            f"{path}.json holds a date, inf or nan, which JSON cannot carry: put it in quotes"
        ) from None


def _headers(table: Any, path: str) -> dict[str, str]:
    def is_header(name: str, value: Any) -> bool:
        is_one_line = type(value) in (str, int) and str(value).isprintable()
        return is_one_line and _HEADER_NAME.fullmatch(name) is not None

    if not isinstance(table, dict) or not all(is_header(*each) for each in table.items()):
        raise MupilotError(
            f"{path}.headers cannot be sent: give each a plain name and one line of text, as in "
            '{ Authorization = "Bearer TOKEN" }'
        )
    return {name.title(): str(value).strip() for name, value in table.items()}
