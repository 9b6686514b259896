"""Who may talk to the server: only the page at the address that the command printed."""

import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MOST_BYTES = 64 * 1024

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_USE_THE_ADDRESS = "Open the address that `transitplan express-local edit` printed."


def refusal(status: int, problem: str, way_out: str = "") -> JSONResponse:
    """An error, in the one form that the page reads."""
    problem, way_out = (each.encode(errors="replace").decode() for each in (problem, way_out))
    return JSONResponse({"problem": problem, "way_out": way_out}, status)


class RequestGuard:
    """Checks a request's Host, Origin, token and size, before the application sees it.

    The token is the first part of every path. A cookie would go to every port of this machine.
    Checking the Host stops another site that has pointed its own name at the loopback address.

    Args:
        app: It is given the path without the token.
        port: The one that the server listens on.
        token: The secret.
    """

    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self._app, self._token = app, token
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        answer = self._answer_without_body(scope) or await _read_body(receive)
        if isinstance(answer, Response):
            await answer(scope, receive, send_with_headers)
            return

        async def replay() -> Message:
            return {"type": "http.request", "body": answer}

        path = scope["path"].removeprefix(f"/{self._token}")
        await self._app({**scope, "path": path}, replay, send_with_headers)

    def _answer_without_body(self, scope: Scope) -> Response | None:
        headers = Headers(scope=scope)
        host = headers.get("host", "").lower()
        if host not in self._hosts:
            return refusal(403, "The request is for another host.", _USE_THE_ADDRESS)
        if any(origin != f"http://{host}" for origin in headers.getlist("origin")):
            return refusal(403, "The request comes from another site.", _USE_THE_ADDRESS)
        token, slash, _ = scope["path"].removeprefix("/").partition("/")
        if not secrets.compare_digest(token.encode(errors="replace"), self._token.encode()):
            return refusal(403, "The address lacks this editor's token.", _USE_THE_ADDRESS)
        return None if slash else RedirectResponse(f"/{self._token}/")


async def _read_body(receive: Receive) -> bytes | Response:
    """The bytes are counted as they come, since a request need not say how many it has."""
    body = bytearray()
    while True:
        message = await receive()
        body += message.get("body", b"")
        if len(body) > MOST_BYTES:
            return refusal(413, f"The request is over {MOST_BYTES:,} bytes.", "Send one edit.")
        if not message.get("more_body"):
            return bytes(body)
