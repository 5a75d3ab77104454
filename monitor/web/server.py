"""Serves the dashboard, `/metrics` and `/healthz`.

Pages ask for what they show, and nothing is pushed. So a slow browser has no queue here.
"""

import asyncio
import copy
import logging
import mimetypes
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any, Protocol

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client import generate_latest

from monitor.config.load import Config
from monitor.errors import InputError
from monitor.io.json_text import encode
from monitor.service.counters import Counters
from monitor.web.access import Access
from monitor.web.layout import STATIC, describe_layout
from monitor.web.metrics import Snapshot
from monitor.web.overview import Overview

# A client's faults are its own, and aiohttp would log each with a traceback.
_server_log = logging.getLogger("profust.http")
_server_log.setLevel(logging.CRITICAL)

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
# However many ask, the fleet's list takes at most this share of the monitor's time.
_LIST_SHARE = 0.02

# Gives the least and the most effectiveness that the vehicle's own faults leave that rotor.
WeakenRotor = Callable[[str, int, float], tuple[float, float]]


class AddressUnavailableError(InputError):
    """It may pass: the port is still taken, or the network is not up yet."""


class Source(Protocol):
    """What feeds the overview: the service itself, or a subscriber."""

    @property
    def outage(self) -> str | None: ...
    @property
    def connected(self) -> bool: ...
    @property
    def counters(self) -> Counters | None: ...


class _RotorChange(msgspec.Struct):
    rotor: int
    effectiveness: float


class Dashboard:
    def __init__(
        self,
        config: Config,
        overview: Overview,
        source: Source,
        weaken: WeakenRotor | None = None,
        logbook: Path | None = None,
        notifications: dict[str, dict[str, int]] | None = None,
    ) -> None:
        self._notifications = notifications or {}
        self._logbook = logbook
        self._config, self._overview, self._source, self._weaken = config, overview, source, weaken
        self._files = {
            path.relative_to(STATIC).as_posix(): path
            for path in STATIC.rglob("*")
            if path.is_file()
        }
        self._listing, self._listing_lasts_until = msgspec.Raw(), 0.0
        self._is_listing_live = False
        self._scraping = asyncio.Lock()
        self._instance = time.time()  # tells a page that its row numbers are another process's

    @asynccontextmanager
    async def serving(self, access: Access) -> AsyncIterator[str]:
        """Listen, and give the address."""
        app = web.Application(middlewares=[_guard(access)], client_max_size=1024)
        app.router.add_get("/", self._file)
        app.router.add_get("/static/{name:.+}", self._file)
        app.router.add_get("/healthz", self._healthz)
        app.router.add_get("/metrics", self._metrics)
        app.router.add_get("/api/layout", self._layout)
        app.router.add_get("/api/fleet", self._fleet)
        app.router.add_get("/api/vehicles/{name}", self._vehicle)
        app.router.add_get("/api/vehicles/{name}/reliability", self._reliability)
        if self._logbook:
            from monitor.web.logbook_routes import LogbookPages  # only a logbook needs SQLite

            app.router.add_get("/logbook", LogbookPages(self._logbook).answer)
        if self._weaken:
            app.router.add_post("/api/vehicles/{name}/rotors", self._change_rotor)
        runner = web.AppRunner(app, access_log=None, logger=_server_log, shutdown_timeout=0.5)
        await runner.setup()
        try:
            try:
                await web.TCPSite(runner, access.host, access.port).start()
            except OSError as error:
                kind = InputError if isinstance(error, PermissionError) else AddressUnavailableError
                reason = error.strerror or error
                raise kind(f"--http {access.host}:{access.port}: {reason}") from None
            host = f"[{access.host}]" if ":" in access.host else access.host
            yield f"http://{host}:{runner.addresses[0][1]}/"
        finally:
            await runner.cleanup()

    async def _file(self, request: web.Request) -> web.Response:
        if not (path := self._files.get(request.match_info.get("name", "index.html"))):
            raise web.HTTPNotFound
        kind = "text/javascript" if path.suffix == ".js" else mimetypes.guess_type(path)[0]
        body = path.read_bytes()
        if self._logbook and path.name == "index.html":
            body = body.replace(b'href="logbook" hidden', b'href="logbook"')
        return web.Response(body=body, content_type=kind, charset="utf-8")

    async def _healthz(self, request: web.Request) -> web.Response:
        outage = self._source.outage
        return web.Response(text=f"{outage or 'ok'}\n", status=503 if outage else 200)

    async def _metrics(self, request: web.Request) -> web.Response:
        async with self._scraping:
            source, records = self._source, list(self._overview.current())
            counts = copy.deepcopy((source.counters, self._notifications))
            snapshot = Snapshot(self._config, records, source.connected, not source.outage, *counts)
            text = await asyncio.to_thread(generate_latest, snapshot)
        return web.Response(
            body=text, headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
        )

    async def _layout(self, request: web.Request) -> web.Response:
        others = {name: describe_layout(each) for name, each in self._overview.others.items()}
        layout = describe_layout(self._config)
        return self._answer(layout=layout, others=others, demo=self._weaken is not None)

    async def _fleet(self, request: web.Request) -> web.Response:
        began, outage = time.monotonic(), self._source.outage
        if began >= self._listing_lasts_until or self._is_listing_live != (not outage):
            self._is_listing_live = not outage
            self._listing = msgspec.Raw(encode(self._overview.fleet(is_live=not outage)))
            self._listing_lasts_until = began + min((time.monotonic() - began) / _LIST_SHARE, 2.0)
        return self._answer(vehicles=self._listing, trouble=outage)

    async def _vehicle(self, request: web.Request) -> web.Response:
        known = (request.query.get(key, "") for key in ("known", "commands"))
        rows, commands = (
            int(n) if n.isascii() and n.isdigit() and len(n) < 16 else 0 for n in known
        )
        name, outage = request.match_info["name"], self._source.outage
        vehicle = self._overview.vehicle(name, rows, commands, is_live=not outage)
        return self._answer(vehicle=vehicle, trouble=outage)

    async def _reliability(self, request: web.Request) -> web.Response:
        return self._answer(reliability=self._overview.reliability(request.match_info["name"]))

    async def _change_rotor(self, request: web.Request) -> web.Response:
        assert self._weaken
        try:
            change = msgspec.json.decode(await request.read(), type=_RotorChange)
            own = self._weaken(request.match_info["name"], change.rotor, change.effectiveness)
        except (ValueError, msgspec.DecodeError) as error:
            raise web.HTTPBadRequest(text=str(error)) from None
        return self._answer(own_effectiveness=own)

    def _answer(self, **content: Any) -> web.Response:
        body = encode({"trouble": self._source.outage, "instance": self._instance} | content)
        return web.Response(body=body, content_type="application/json")


def _guard(access: Access) -> Any:
    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        if why := access.is_foreign(request.headers):
            raise web.HTTPForbidden(text=f"{why}\n")
        if request.path != "/healthz" and not access.admits(
            request.headers.get("Authorization", "")
        ):
            raise web.HTTPUnauthorized(
                text="give the token, as the password of any user or as a bearer token\n",
                headers={"WWW-Authenticate": 'Basic realm="profust", charset="UTF-8"'},
            )
        response = await handler(request)
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    return guard
