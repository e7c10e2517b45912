"""A server on loopback answers only to this machine's own names, or to a proxy.

A web page can point its own name at 127.0.0.1 (DNS rebinding), and would then count as a visitor.
It cannot add a proxy's headers to a WebSocket, so those tell the two apart.
"""

import ipaddress

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocketClose

_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-forwarded-proto", "x-real-ip")
_REFUSAL = (
    "This ClusterPrism listens on its own machine only, and was reached under another name. Open it at "
    "127.0.0.1 or localhost. If a proxy stands in front, have it send X-Forwarded-Proto, or list the name in "
    "STREAMLIT_SERVER_ALLOWED_HOSTS."
)


def is_loopback(name: str) -> bool:
    name = name.lower().rstrip(".")
    try:
        return ipaddress.ip_address(name).is_loopback
    except ValueError:
        return name == "localhost" or name.endswith(".localhost")


def _is_welcome(headers: Headers) -> bool:
    host = headers.get("host", "localhost")
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    return is_loopback(name) or any(header in headers for header in _PROXY_HEADERS)


class OwnNamesOnly:
    """ASGI middleware."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = self._app
        if scope["type"] != "lifespan" and not _is_welcome(Headers(scope=scope)):
            answer = PlainTextResponse(_REFUSAL, 403) if scope["type"] == "http" else WebSocketClose()
        await answer(scope, receive, send)
