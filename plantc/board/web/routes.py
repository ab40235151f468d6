"""What the board answers over HTTP. No request can name a file."""

from __future__ import annotations

import json
import threading
from pathlib import Path
from urllib.parse import quote

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Mount, Route

from plantc.board.board import Board
from plantc.board.state import StaleViewError
from plantc.board.web import exports
from plantc.board.web.view import Viewer, explanation
from plantc.grammar.diagnostics import PlantcError
from plantc.report import page

_WAITING_SECONDS = 10.0
"""A request for the next view is answered after this time, even if nothing has changed."""
_PAGE = Path(__file__).parent / "page"
_SCRIPTS = ("link.js", "panel.js", "forms.js", "gestures.js", "board.js")


def application(board: Board, token: str) -> Starlette:
    """Return the application, with all of its paths under `/TOKEN/`."""
    viewer = Viewer()
    # A large plan is drawn while the browser starts.
    threading.Thread(target=viewer.view, args=(board.snapshot(),), daemon=True).start()

    def view(request: Request) -> Response:
        after = request.query_params.get("after", "")
        version = int(after) if after.isascii() and after.isdecimal() and len(after) < 20 else None
        snapshot = board.snapshot(version, _WAITING_SECONDS)
        return _json(viewer.view(snapshot, request.query_params.get("drawn")))

    async def act(request: Request) -> Response:
        try:
            fields = json.loads(await request.body())
        except (ValueError, RecursionError, ClientDisconnect):
            fields = None
        if not isinstance(fields, dict):
            raise HTTPException(400, "An action is a JSON object.")
        return _json({"done": await run_in_threadpool(board.do, fields)})

    def why(request: Request) -> Response:
        return _json(explanation(board.snapshot(), request.query_params.get("order", "")))

    def export(request: Request) -> Response:
        kind = request.path_params["kind"]
        if kind not in exports.MEDIA_TYPES:
            raise HTTPException(404)
        name, content = exports.export(board.snapshot(), kind)
        disposition = f"attachment; filename*=UTF-8''{quote(name, safe='', errors='replace')}"
        headers = {"Content-Disposition": disposition}
        return Response(content, media_type=exports.MEDIA_TYPES[kind], headers=headers)

    routes = [
        _fixed("/", _text("board.html"), "text/html"),
        _fixed("/board.css", page.styles() + _text("board.css"), "text/css"),
        _fixed("/board.js", "\n".join([page.script(), *map(_text, _SCRIPTS)]), "text/javascript"),
        Route("/view", view),
        Route("/act", act, methods=["POST"]),
        Route("/why", why),
        Route("/export/{kind}", export),
    ]
    return Starlette(
        routes=[Mount(f"/{token}", routes=routes)], exception_handlers={PlantcError: _refusal}
    )


def _text(name: str) -> str:
    return (_PAGE / name).read_text(encoding="utf-8")


def _fixed(path: str, text: str, media_type: str) -> Route:
    async def answer(_: Request) -> Response:
        return Response(text, media_type=media_type)

    return Route(path, answer)


def _json(content: object, status: int = 200) -> Response:
    """JSON in ASCII, which can hold even a name that is not valid Unicode."""
    return Response(json.dumps(content), status, media_type="application/json")


def _refusal(_: Request, fault: Exception) -> Response:
    return _json({"refused": str(fault)}, 409 if isinstance(fault, StaleViewError) else 422)
