"""Waiting for numba to compile a kernel: the time is measured, and the user is told."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager

from plantc.backends.incumbent import Incumbent
from plantc.backends.request import Request

_POLL_SECONDS = 0.05
_COLD = "`search` was still being compiled, as on its first run; `plantc warm-up` does that once"


@contextmanager
def compiling(request: Request, incumbent: Incumbent) -> Iterator[None]:
    """Surround a call that may have to compile a kernel, and that does little else.

    From the moment that numba starts to compile until the block ends, the request's `compile_time`
    runs and the incumbent has a note. A kernel that is in memory or on disk causes neither.
    """
    from plantc.backends.native.compilation.events import once_compiling  # which imports numba

    topic = f"compiling in thread {threading.get_ident()}"
    with ExitStack() as until_the_end:

        def begin() -> None:
            until_the_end.enter_context(request.compile_time.running())
            until_the_end.callback(incumbent.forget, topic)
            incumbent.note(_COLD, topic)

        with once_compiling(begin):
            yield


def wait_for_kernel(
    first_call: Callable[[], object], request: Request, incumbent: Incumbent, stop: threading.Event
) -> bool:
    """Make a call that may have to compile a kernel, and return whether the call has ended.

    The compiler cannot be interrupted, so it gets a thread of its own. If the request is over
    first, the caller is free for another method, but must leave the call's arguments alone.
    """

    def call() -> None:
        with compiling(request, incumbent):
            first_call()

    executor = ThreadPoolExecutor(max_workers=1)
    outcome = executor.submit(call)
    executor.shutdown(wait=False)
    while not wait([outcome], _POLL_SECONDS).done:
        if request.is_over(stop):
            return False
    outcome.result()  # which raises what the call raised
    return True
