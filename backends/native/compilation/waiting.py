"""What the user is told while numba compiles a kernel."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from plantc.backends.incumbent import Incumbent
from plantc.backends.request import Request

_LOADING_SECONDS = 1.5
"""A kernel that is on disk is loaded within this time."""
_TOPIC = "compiling"
_COLD = "`search` was still being compiled, as on its first run; `plantc warm-up` does that once"


@contextmanager
def compiling(request: Request, incumbent: Incumbent) -> Iterator[None]:
    """Surround a call that may have to compile a kernel. A result that is cut short says why."""
    timer = threading.Timer(_LOADING_SECONDS, incumbent.note, (_COLD, _TOPIC))
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
        incumbent.forget(_TOPIC)
