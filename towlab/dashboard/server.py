"""Serving the dashboard from this process."""

import errno
import os
import socket
import sys
import threading
import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from importlib import import_module
from pathlib import Path
from urllib.parse import urlsplit

import streamlit as st
from starlette.datastructures import Headers
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from towlab import limits
from towlab.dashboard.activity import ROUTE, activity
from towlab.errors import TowlabError
from towlab.lab import Lab

_USUAL_PORTS = range(8501, 8601)
_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_SLOW_IMPORTS = (
    *("towlab.ingest.identity.comparison", "towlab.plots.series", "towlab.plots.dynamic"),
    *("towlab.ingest.reviews", "scipy.signal"),
)
_SETTINGS = {
    "browser.gatherUsageStats": False,
    "global.developmentMode": False,
    "server.headless": True,
    "server.baseUrlPath": "",
    "server.fileWatcherType": "none",
    "server.maxUploadSize": limits.UPLOAD_BYTES // 2**20,
    "logger.hideWelcomeMessage": True,
    "logger.level": "warning",
    "client.toolbarMode": "minimal",
    "client.showErrorLinks": False,
    # Streamlit's own CSV button would let a spreadsheet run users' text as a formula.
    "client.disableDataExport": True,
    "runner.magicEnabled": False,
    "runner.postScriptGC": False,
    "theme.base": "light",
    "theme.primaryColor": "#0072B2",
    "theme.baseFontSize": 15,
}


def serve(db: Path, *, host: str, port: int | None, open_browser: bool, read_only: bool) -> None:
    """Serve until Ctrl-C or SIGTERM. Without a `port`, take the first free one from 8501."""
    port = _free_port(host, port)
    reachable = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    url = f"http://{f'[{reachable}]' if ':' in reachable else reachable}:{port}"
    os.environ["TOWLAB_DB"] = str(db)
    os.environ["TOWLAB_DASHBOARD_READ_ONLY"] = "1" if read_only else ""
    lab = Lab(db)
    # Plotly takes pandas from sys.modules, even while another thread is still importing it.
    import_module("pandas")

    @asynccontextmanager
    async def announce(_: st.App) -> AsyncIterator[None]:
        print(f"The dashboard is at {url} (Ctrl-C ends it)", file=sys.stderr, flush=True)
        if host not in _LOOPBACK:
            may = "read" if read_only else "read and change"
            print(f"Warning: whoever reaches {host} can {may} the lab.", file=sys.stderr)
        threading.Thread(target=_warm_up, daemon=True).start()
        if open_browser:
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        yield

    def tell_activity(_: Request) -> JSONResponse:
        return JSONResponse(activity(lab))

    app = st.App(
        Path(__file__).with_name("app.py"),
        lifespan=announce,
        routes=[Route(ROUTE, tell_activity)],
        middleware=[Middleware(OwnPagesOnly, loopback=host in _LOOPBACK)],
    )
    with suppress(KeyboardInterrupt):
        app.run(config=_SETTINGS | {"server.address": host, "server.port": port})


class OwnPagesOnly:
    """Refuses requests that another site's page makes through the user's browser.

    Streamlit would judge a foreign origin by asking an outside service for this machine's address.
    """

    def __init__(self, app: ASGIApp, loopback: bool) -> None:
        self._app, self._loopback = app, loopback

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or self._is_own(Headers(scope=scope)):
            await self._app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            refusal = "Open the dashboard at the address that `towlab dashboard` printed."
            await PlainTextResponse(refusal, 403)(scope, receive, send)

    def _is_own(self, headers: Headers) -> bool:
        host = headers.get("host", "")
        try:
            is_local = urlsplit(f"//{host}").hostname in _LOOPBACK
            origin = urlsplit(headers.get("origin", f"//{host}")).netloc
        except ValueError:
            return False
        return origin == host and (is_local or not self._loopback)


def _free_port(host: str, wanted: int | None) -> int:
    for port in _USUAL_PORTS if wanted is None else [wanted]:
        with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET) as probe:
            if os.name != "nt":  # there, it would allow binding a port that is in use
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            try:
                probe.bind((host, port))
            except OSError as error:
                if error.errno == errno.EADDRINUSE:
                    continue
                cause = f"cannot listen on {host}, port {port}: {error.strerror}"
                raise TowlabError(cause, "Check --host and --port") from None
            return port
    busy = f"port {wanted} is" if wanted else f"ports {_USUAL_PORTS[0]} to {_USUAL_PORTS[-1]} are"
    raise TowlabError(f"{busy} in use", "Stop the program that listens there, or change --port")


def _warm_up() -> None:
    """Import while the browser starts, so that no page waits for it."""
    for module in _SLOW_IMPORTS:
        import_module(module)
