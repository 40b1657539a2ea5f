"""What every request and every WebSocket passes before anything else sees it."""

import base64
import logging
import re
from urllib.parse import quote

from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect, HTTPConnection
from starlette.responses import JSONResponse, PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from sequencer.web.access.hosts import Hosts
from sequencer.web.access.logins import GUESSES_COUNT_FOR_S, Logins, TooManyGuessesError, Visitor
from sequencer.workflow.problems import InputError

_log = logging.getLogger(__name__)

MAX_UPLOAD_BYTES = 100_000_000
_MAX_BODY_BYTES = 1_100_000
_OPEN_PATHS = ("/login", "/static/style.css", "/favicon.ico")
_UPLOAD = re.compile(r"/_nicegui/client/[\w-]+/upload/\d+")
# A page's events travel here, a viewer's too. Each action that they lead to checks the role for itself.
_PAGE_SOCKET = "/_nicegui_ws/"
_HEADERS = {
    # Vue compiles its templates in the browser, hence the eval.
    "content-security-policy": "default-src 'self'; script-src 'self' 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; font-src 'self' data:; "
    "connect-src 'self' ws://{host} wss://{host}; frame-ancestors 'none'; form-action 'self'; base-uri 'none'",
    "x-frame-options": "DENY",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
}


class _RefusedError(Exception):
    def __init__(self, status: int, reason: str, headers: dict[str, str] | None = None) -> None:
        self.status, self.reason, self.headers = status, reason, headers


def cookie_name(connection: HTTPConnection) -> str:
    """Browsers share cookies among the ports of a host."""
    return f"sequencer-{connection.scope['server'][1]}"


def visitor_of(connection: HTTPConnection) -> Visitor:
    visitor: Visitor = connection.scope["sequencer.visitor"]
    return visitor


def address_of(connection: HTTPConnection) -> str:
    return connection.client.host if connection.client else ""


class Gate:
    def __init__(self, app: ASGIApp, hosts: Hosts, logins: Logins) -> None:
        self.app, self._hosts, self._logins = app, hosts, logins

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self.app(scope, receive, send)
            return
        connection = HTTPConnection(scope)
        try:
            self._check_site(connection)
            scope["sequencer.visitor"] = await self._admit(connection)
            _check_size(connection)
        except _RefusedError as refusal:
            if scope["type"] == "websocket":
                await send({"type": "websocket.close", "code": 1008})
            else:
                await _answer(connection, refusal)(scope, receive, send)
            return
        # NiceGUI would put this into the page as it came.
        scope["headers"] = [pair for pair in scope["headers"] if pair[0] != b"x-forwarded-prefix"]

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update({k: v.format(host=connection.headers["host"]) for k, v in _HEADERS.items()})
                headers.setdefault("cache-control", "no-cache")
            await send(message)

        has_left = False

        async def receive_until_gone() -> Message:
            nonlocal has_left
            message = await receive()
            has_left |= message["type"] == "http.disconnect"
            return message

        try:
            await self.app(scope, receive_until_gone, send_with_headers)
        except (ClientDisconnect, RuntimeError) as error:
            if "than Content-Length" in str(error):
                # Uvicorn then cuts the connection, so that the part is not taken for the whole.
                _log.warning(
                    "warning: %s changed while it was being sent. Download it again.", quote(scope["path"])
                )
            # Starlette raises these when a browser moves on in the middle of a request, which is no fault.
            elif not (has_left and (isinstance(error, ClientDisconnect) or "No response" in str(error))):
                raise

    def _check_site(self, connection: HTTPConnection) -> None:
        headers = connection.headers
        host = headers.get("host", "").lower()
        if not self._hosts.accept(host):
            raise _RefusedError(403, "This server does not go by that name. If it should, use --allow-host.")
        origin = headers.get("origin")
        is_link = connection.scope.get("method") == "GET" and headers.get("sec-fetch-dest") == "document"
        if (origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}")) or (
            headers.get("sec-fetch-site") in ("cross-site", "same-site") and not is_link
        ):
            raise _RefusedError(403, "Requests from other websites are refused.")

    async def _admit(self, connection: HTTPConnection) -> Visitor:
        path = connection.scope["path"]
        if path in _OPEN_PATHS:
            return Visitor()
        try:
            visitor = await self._identify(connection)
            role = self._logins.role(visitor)
        except TooManyGuessesError as error:
            raise _RefusedError(429, str(error), {"retry-after": str(GUESSES_COUNT_FOR_S)}) from None
        except InputError:
            raise _RefusedError(503, "The file of users is damaged. Restart the server to see how.") from None
        if role is None:
            raise _RefusedError(401, "Log in first.", {"www-authenticate": 'Basic realm="Sequencer"'})
        only_looks = connection.scope.get("method", "GET") in ("GET", "HEAD")
        if role != "operator" and not (only_looks or path == "/logout" or path.startswith(_PAGE_SOCKET)):
            raise _RefusedError(403, "Your login is view-only.")
        return visitor

    async def _identify(self, connection: HTTPConnection) -> Visitor:
        scheme, _, encoded = connection.headers.get("authorization", "").partition(" ")
        if scheme.lower() != "basic" or not _is_for_programs(connection) or not self._logins.required:
            return self._logins.by_token(connection.cookies.get(cookie_name(connection), ""))
        try:
            name, _, password = base64.b64decode(encoded).decode().partition(":")
        except ValueError:
            return Visitor()
        return await self._logins.by_password(name, password, address_of(connection)) or Visitor()


def _is_for_programs(connection: HTTPConnection) -> bool:
    return str(connection.scope["path"]).startswith(("/api/", "/metrics", "/files/"))


def _check_size(connection: HTTPConnection) -> None:
    length = connection.headers.get("content-length", "0")
    if "transfer-encoding" in connection.headers or not length.isdecimal():
        raise _RefusedError(411, "Send a Content-Length.")
    most = MAX_UPLOAD_BYTES if _UPLOAD.fullmatch(connection.scope["path"]) else _MAX_BODY_BYTES
    if int(length) > most:
        raise _RefusedError(413, f"That is more than the {most // 1_000_000} MB allowed.")


def _answer(connection: HTTPConnection, refusal: _RefusedError) -> Response:
    path, query = connection.scope["path"], connection.scope["query_string"].decode("latin-1")
    if _is_for_programs(connection):
        return JSONResponse({"error": refusal.reason}, refusal.status, refusal.headers)
    if refusal.status == 401 and connection.scope["method"] == "GET" and not path.startswith("/_nicegui"):
        return RedirectResponse(f"/login?next={quote(quote(path) + '?' * bool(query) + query)}", 303)
    return PlainTextResponse(refusal.reason, refusal.status)
