"""Solves scenarios on a Dask cluster. Each task carries the model, so no disk is shared."""

from __future__ import annotations

import pickle
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

import plantc
from plantc.grammar.diagnostics import SolverError
from plantc.model import Model
from plantc.sweeps.solving import Outcome, Settings, retryable_failure, solve_scenario

_CONNECT_SECONDS = 10.0
_PATIENCE_SECONDS = 60.0
"""How long a cluster may be without workers."""
_FETCH_SECONDS = 120.0
"""Dask would wait for ever for a result that was lost with the last worker."""
_POLL_SECONDS = 0.05
_INSTALL = "pip install 'plantc[cluster]'"


def _dask() -> Any:
    try:
        import distributed
    except ImportError:
        raise SolverError(f"a sweep on a cluster needs Dask: {_INSTALL}") from None
    return distributed


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    """Connect to a Dask scheduler for the context. Raises SolverError if it cannot serve."""
    try:
        client = _dask().Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as fault:
        raise SolverError(f"cannot reach a Dask scheduler at {address}: {fault}") from None
    try:
        _check_workers(client, address)
        yield Cluster(client)
    finally:
        client.close()


def _check_workers(client: Any, address: str) -> None:
    def version() -> str | None:  # nested, so that it travels as code and needs no plantc
        try:
            import plantc
        except ImportError:
            return None
        return getattr(plantc, "__version__", None)

    try:
        client.wait_for_workers(1, timeout=_PATIENCE_SECONDS)
    except OSError:
        raise SolverError(f"the cluster at {address} has no worker") from None
    for worker, found in client.run(version, on_error="ignore").items():
        if found != plantc.__version__:
            has = f"plantc {found}" if found else "no plantc"
            need = f"each needs plantc {plantc.__version__}: {_INSTALL}"
            raise SolverError(f"the worker at {worker} has {has}, and {need}")


class Cluster:
    """A connection to a Dask scheduler, whose workers have this version of plantc."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._last_alive = time.monotonic()

    def outcomes(
        self,
        model: Model,
        settings: Settings,
        scenarios: Mapping[int, Mapping[str, str]],
        workers: int | None,
    ) -> Generator[tuple[int, Outcome], None, None]:
        """Solve the scenarios, and yield each index with its outcome as it ends.

        Those that are running stop when the client closes.
        """
        payload = pickle.dumps((model, settings))
        waiting = deque(scenarios)
        running: dict[Any, int] = {}
        try:
            while waiting or running:
                threads = self._threads()
                while waiting and len(running) < min(threads, workers or threads):
                    future = self._submit(payload, scenarios[waiting[0]])
                    running[future] = waiting.popleft()
                time.sleep(_POLL_SECONDS)
                for future in [future for future in running if future.done()]:
                    yield running.pop(future), _outcome(future)
        except ConnectionError as loss:
            for index in (*running.values(), *waiting):
                yield index, retryable_failure(str(loss))

    def _threads(self) -> int:
        """Return the number of tasks that the cluster can run at once.

        It is at least one, as a task that waits is what makes an adaptive cluster grow.
        """
        try:
            threads = sum(self._client.nthreads().values())
        except Exception as fault:  # Dask has a class for each state that its client may be in
            raise ConnectionError("the scheduler was lost") from fault
        if threads:
            self._last_alive = time.monotonic()
        elif time.monotonic() > self._last_alive + _PATIENCE_SECONDS:
            raise ConnectionError("the cluster lost all of its workers")
        return max(threads, 1)

    def _submit(self, payload: bytes, values: Mapping[str, str]) -> Any:
        def scenario(version: str, payload: bytes, values: list[tuple[str, str]]) -> Any:
            import plantc.sweeps.cluster  # here, so that the scheduler needs no plantc

            if plantc.__version__ != version:
                raise ImportError(f"it has plantc {plantc.__version__}, not {version}")
            return plantc.sweeps.cluster.solve_on_worker(payload, dict(values))

        try:
            arguments = plantc.__version__, payload, list(values.items())
            return self._client.submit(scenario, *arguments, pure=False)
        except Exception as fault:
            raise ConnectionError("the scheduler was lost") from fault


def _outcome(future: Any) -> Outcome:
    try:
        outcome: Outcome = future.result(_FETCH_SECONDS)
    except _dask().KilledWorker:
        return retryable_failure("each worker that tried it was lost")
    except CancelledError:
        return retryable_failure("the scheduler was lost, or cancelled it")
    except Exception as fault:
        return retryable_failure(f"its worker failed: {fault}")
    return outcome


def solve_on_worker(payload: bytes, values: Mapping[str, str]) -> Outcome:
    """Solve one scenario on a Dask worker, and stop if its task is cancelled."""
    model, settings = pickle.loads(payload)
    worker = _dask().get_worker()
    stop = threading.Event()
    task = worker.state.tasks[worker.get_current_task()]

    def watch() -> None:
        """Dask does not stop a task that nobody waits for. It only marks it."""
        while not stop.wait(_POLL_SECONDS):
            if task.state == "cancelled" or worker.status.name in ("closing", "closed"):
                stop.set()

    threading.Thread(target=watch, daemon=True).start()
    try:
        return solve_scenario(model, settings, values, stop)
    finally:
        stop.set()
