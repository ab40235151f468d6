"""Runs the board's web server, on this machine alone."""

from __future__ import annotations

import asyncio
import os
import secrets
import socket
import sys
import threading
import webbrowser
from contextlib import suppress

import uvicorn

from plantc.board.board import Board
from plantc.board.web.guards import HOST, REQUEST_BYTES, Guard
from plantc.board.web.routes import application
from plantc.grammar.diagnostics import error, printable

_CLOSING_SECONDS = 2


def listening(port: int) -> socket.socket:
    """Return a socket on a port, or on any free one for 0. Raises ModelError if it is taken."""
    try:
        return socket.create_server((HOST, port))
    except OSError as fault:
        reason = os.strerror(fault.errno or 0).lower()
        hint = "leave out `--port` to get a free one"
        raise error(f"cannot listen on port {port}: {reason}", None, hint) from None


def serve(board: Board, listener: socket.socket, opens_browser: bool) -> None:
    """Print the board's address, and answer requests until Ctrl-C."""
    port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
    config = uvicorn.Config(
        Guard(application(board, token), port, token),
        http="h11",
        h11_max_incomplete_event_size=REQUEST_BYTES,
        ws="none",
        lifespan="off",
        log_level="error",
        access_log=False,  # which would hold the token
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=_CLOSING_SECONDS,
    )
    address = f"http://{HOST}:{port}/{token}/"
    with suppress(KeyboardInterrupt):
        print(address, flush=True)
        kept = printable(str(board.storage.statements))
        print(f"Your actions are kept in {kept}. Ctrl-C ends the board.", file=sys.stderr)
        if opens_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        _Server(config, board).run([listener])


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, board: Board) -> None:
        super().__init__(config)
        self._board = board

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Closing the board answers the pages that wait for news, which the server waits for."""
        await asyncio.gather(asyncio.to_thread(self._board.close), super().shutdown(sockets))
