"""Serves the live view over HTTP, in a thread of its own.

`GET /` is the page, `GET /state` is the news on the board, and `GET /metrics` is for Prometheus.
`POST /command` is the only request that changes anything. The thread shares nothing with the node
but the board and a queue of commands, so no browser can hold the node up.
"""

import asyncio
import json
import logging
import platform
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from aoi_planner.core.errors import InputError
from aoi_planner.core.optional import optional_module
from aoi_planner.web import metrics
from aoi_planner.web.access import Access
from aoi_planner.web.board import Board
from aoi_planner.web.commands import Command, DeviceCommand, parse_command
from aoi_planner.web.limits import Connections, RateLimit
from aoi_planner.web.page import MISSING, live_page
from aoi_planner.web.settings import ViewSettings

Forward = Callable[[Callable[..., None]], Callable[..., None]]
"""It wraps a function so that a call from any thread runs it in the node's thread."""

_PAGES = ("/", "/state", "/metrics")
_OUTDATED_S = 5.0  # A board that has not been refreshed for this long gives no metrics.
_MOST_BODY_BYTES = 2048
_VIEWS_A_SECOND, _COMMANDS_A_SECOND = 50, 5
_COMMAND_S = 3.0  # A command that the node has not begun by then is dropped, and never carried out.


class _RefusalError(Exception):
    """Ends a request with this HTTP status, and a reason for the operator."""

    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status


class WebServer:
    """Listens from when it is made until it is closed."""

    def __init__(
        self,
        settings: ViewSettings,
        board: Board,
        carry_out: Callable[[Command], None],
        forward: Forward,
    ) -> None:
        """Raise `InputError` if a library is missing, or the port cannot be had.

        `carry_out` is called through `forward`, and raises `InputError` to refuse a command.
        """
        if (web := optional_module("aiohttp.web")) is None:
            raise InputError(MISSING)
        self._web, self._settings, self._board = web, settings, board
        self._carry_out, self._submit = carry_out, forward(self._run_unless_dropped)
        self._access = Access(settings.address)
        page = live_page(settings.tile_source)
        self._page = page.html.encode()
        self._headers = {
            "Content-Security-Policy": f"{page.policy}; frame-ancestors 'none'",
            "Cross-Origin-Resource-Policy": "same-origin",
            "X-Content-Type-Options": "nosniff",
            "Referrer-Policy": "strict-origin",  # The token stays out of requests for tiles.
            "Cache-Control": "no-store",
        }
        self._views, self._commands = RateLimit(_VIEWS_A_SECOND), RateLimit(_COMMANDS_A_SECOND)
        self._metrics_thread = ThreadPoolExecutor(1, "metrics")
        self._loop = asyncio.new_event_loop()
        try:
            self._listener = self._loop.run_until_complete(self._listen())
        except (OSError, ValueError) as error:
            self._loop.close()
            where = f"{settings.address} port {settings.port}"
            raise InputError(f"cannot listen on {where}: set address or port ({error})") from None
        self._thread = threading.Thread(target=self._loop.run_forever, name="web", daemon=True)
        self._thread.start()

    @property
    def url(self) -> str:
        """The address to open, with the token if it is needed for anything."""
        host, port = self._listener.sockets[0].getsockname()[:2]
        if host in ("0.0.0.0", "::"):
            host = platform.node()
        elif ":" in host:
            host = f"[{host}]"
        needs_token = self._settings.control or self._access.viewing_needs_the_token
        return f"http://{host}:{port}/" + (f"?token={self._access.token}" if needs_token else "")

    def close(self) -> None:
        """Stop listening, and cut all connections."""
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._listener.close()
        self._metrics_thread.shutdown(cancel_futures=True)
        self._connections.cut_all()
        for task in asyncio.all_tasks(self._loop):
            task.cancel()
        self._loop.run_until_complete(asyncio.sleep(0.01))
        self._loop.close()

    async def _listen(self) -> asyncio.Server:
        # The web server would log each malformed request, which anybody can send.
        quiet = logging.Logger("web", logging.CRITICAL)
        self._connections = Connections(
            self._web.Server(self._handle, access_log=None, logger=quiet, auto_decompress=False)
        )
        where = self._settings.address, self._settings.port
        return await self._loop.create_server(self._connections, *where)

    async def _handle(self, request: Any) -> Any:
        try:
            status, (kind, body) = 200, await self._reply(request)
        except _RefusalError as refusal:
            status, kind, body = refusal.status, "text/plain", str(refusal).encode(errors="replace")
        response = self._web.Response(
            status=status, body=body, content_type=kind, charset="utf-8", headers=self._headers
        )
        response.force_close()
        return response

    async def _reply(self, request: Any) -> tuple[str, bytes]:
        """Return the type and the body of the reply, or raise `_RefusalError`."""
        access, own = self._access, request.get_extra_info("sockname", ("",))[0]
        in_header = request.headers.get("Authorization", "").removeprefix("Bearer ")
        has_token = access.is_the_token(in_header)
        if (request.method, request.path) == ("GET", "/"):
            has_token = access.is_the_token(request.query.get("token", ""))
        is_foreign = access.is_foreign(request.headers, own)
        is_a_command = (request.method, request.path) == ("POST", "/command")
        # Strangers and viewers have allowances of their own, so they cannot use up the operator's.
        sender = request.remote, has_token, is_foreign, is_a_command
        if not self._views.allows(sender, time.monotonic()):
            raise _RefusalError(429, "too many requests")
        if is_foreign:
            raise _RefusalError(403, "the request is for another host, or from another site")
        if access.viewing_needs_the_token and not has_token:
            raise _RefusalError(401, "open the address with the token that aoi_live_view printed")
        if is_a_command:
            await self._command(request, has_token)
            return "text/plain", b"sent"
        if request.method != "GET" or request.path not in _PAGES:
            raise _RefusalError(
                405 if request.path in (*_PAGES, "/command") else 404, "no such page"
            )
        if request.path == "/metrics":
            return metrics.CONTENT_TYPE, await self._metrics()
        if request.path == "/":
            return "text/html", self._page
        may_control = self._settings.control and has_token
        return "application/json", self._board.news(request.query, may_control)

    async def _metrics(self) -> bytes:
        """Return the metrics. Those of a large site take a while, so another thread makes them."""
        if self._board.age_s > _OUTDATED_S:
            raise _RefusalError(503, "the live view has stopped hearing the patrol")
        making = self._loop.run_in_executor(
            self._metrics_thread, metrics.dump_metrics, self._board.figures
        )
        if (text := await making) is None:
            raise _RefusalError(501, metrics.MISSING)
        return text

    async def _command(self, request: Any, has_token: bool) -> None:
        if not self._settings.control:
            raise _RefusalError(403, "control is off: start aoi_live_view with control:=true")
        if not has_token:
            raise _RefusalError(401, "control needs the token that aoi_live_view printed")
        if request.content_length is None or request.content_length > _MOST_BODY_BYTES:
            raise _RefusalError(
                413, f"a command must state a size of up to {_MOST_BODY_BYTES} bytes"
            )
        try:
            command = parse_command(json.loads(await request.read()))
        except (ValueError, RecursionError) as error:
            raise _RefusalError(400, str(error)) from None
        # No number of other commands may stand in the way of a pause.
        kind = "device" if isinstance(command, DeviceCommand) else command
        if not self._commands.allows(kind, time.monotonic()):
            raise _RefusalError(429, "too many commands")
        done: Future[None] = Future()
        self._submit(command, done)
        try:
            await asyncio.wait_for(asyncio.wrap_future(done), _COMMAND_S)
        except InputError as error:
            raise _RefusalError(409, str(error)) from None
        except asyncio.TimeoutError:
            raise _RefusalError(503, "the live view is too busy to take the command") from None

    def _run_unless_dropped(self, command: Command, done: Future[None]) -> None:
        """Carry a command out, unless the operator has been told that it was not taken."""
        if done.set_running_or_notify_cancel():
            try:
                self._carry_out(command)
            except InputError as error:
                done.set_exception(error)
            else:
                done.set_result(None)
