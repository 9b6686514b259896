"""Listening on the loopback address, until Ctrl-C."""

import errno
import secrets
import socket

import uvicorn
from starlette.types import ASGIApp

from transitplan_core import InputError
from transitplan_express_local.editor.guard import RequestGuard

_LOOPBACK = "127.0.0.1"
_SECONDS_TO_FINISH = 5


def listen(port: int) -> socket.socket:
    """Take a port, or with 0 any free one.

    Raises:
        InputError: If it is in use, or not allowed.
    """
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        is_taken = error.errno == errno.EADDRINUSE
        raise InputError(
            f"--port {port}: {'it is in use' if is_taken else error.strerror}.",
            "Give another, or leave --port out to get a free one.",
        ) from None
    # Accepted sockets inherit this. Without it, a small answer can wait for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


class LocalServer(uvicorn.Server):
    """Serves an application to whoever has its `address`, which holds a new random token."""

    def __init__(self, app: ASGIApp, listener: socket.socket) -> None:
        port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        self.address, self._listener = f"http://{_LOOPBACK}:{port}/{token}/", listener
        config = uvicorn.Config(
            RequestGuard(app, port, token),
            interface="asgi3",
            lifespan="off",
            ws="none",
            log_config=None,
            log_level="error",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=_SECONDS_TO_FINISH,
        )
        super().__init__(config)

    def serve_until_stopped(self) -> None:
        """Answer requests until `should_exit` is set, or Ctrl-C raises `KeyboardInterrupt`."""
        self.run([self._listener])
