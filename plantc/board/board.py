"""A running board: it takes requests from any thread, runs the solver, and follows edits."""

from __future__ import annotations

import threading
import time
import traceback
from collections.abc import Mapping
from pathlib import Path
from typing import Self

from plantc.backends.runtime.process import Spare
from plantc.board.actions import ABOUT_A_PLAN
from plantc.board.replanning import Problem, Progress, Run, load_solver
from plantc.board.settings import Settings
from plantc.board.snapshot import Snapshot
from plantc.board.state import OnDisk, StaleViewError, State
from plantc.board.storage import Storage
from plantc.grammar.diagnostics import ModelError, PlantcError, error

_POLL_SECONDS = 0.25
_BATCHES_PER_SECOND = 300
"""Better plans are shown once a second at most, and less often if they are larger than this."""
_HEAD_START_SECONDS = 1.5
"""For so long a repair has the cores to itself, before the next spare worker starts."""


class Board:
    """The board of a model. Raises ModelError if that has errors, or its files cannot be used."""

    def __init__(self, model: Path, settings: Settings, plan: Path | None = None) -> None:
        self.storage = Storage(model)
        try:
            self._state = State(self.storage, settings, plan)
        except BaseException:
            self.storage.close()
            raise
        self._settings = settings
        self._changed = threading.Condition()
        """It guards the state and all that follows here."""
        self._version = 0
        self._fault = ""
        self._is_closed = False
        self._spare = Spare(load_solver)
        self._run: Run | None = None
        self._threads: list[threading.Thread] = []
        self._progress = Progress("stopped")
        self._spare_at = self._next_plan_at = self._next_look_at = 0.0
        self._last_look: OnDisk | None = None
        self._news = threading.Event()
        with self._changed:
            self._begin_anew(improves=self._state.has_new_plan)
        self._keeper = threading.Thread(target=self._keep_up, daemon=True)
        self._keeper.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End every worker, and free the board's folder."""
        with self._changed:
            self._is_closed = True
            self._abandon_run()
            self._changed.notify_all()
        self._news.set()
        self._spare.close()
        for thread in (self._keeper, *self._threads):
            if thread.is_alive():
                thread.join()
        self.storage.close()

    def snapshot(self, after: int | None = None, timeout: float = 0) -> Snapshot:
        """Return the state, once its version is not `after`, or when the timeout has passed."""
        with self._changed:
            self._changed.wait_for(lambda: self._version != after or self._is_closed, timeout)
            state = self._state
            state.note_as_seen()
            return Snapshot(
                version=self._version,
                revision=state.revision,
                storage=self.storage,
                model=state.model,
                reading=state.reading,
                journal=state.journal,
                text=state.text,
                command=state.command(state.journal.current.now),
                now=state.now,
                plan=state.plan,
                before=state.before,
                phase=self._progress.phase,
                trouble=self._progress.trouble,
                fault=self._fault,
            )

    def do(self, request: Mapping[str, object]) -> str:
        """Carry out a request, and return it in words.

        Raises ModelError or StaleViewError, and then the request has changed nothing.
        """
        with self._changed:
            if self._is_closed:
                raise error("the board is closing")
            state, action = self._state, request.get("action")
            self._follow(state.look())
            needs_the_view = action in ("undo", "redo", *ABOUT_A_PLAN)
            if needs_the_view and request.get("revision") != state.revision:
                raise StaleViewError
            if action in ("undo", "redo"):
                done = state.travel(backwards=action == "undo")
                self._begin_anew(improves=False)
            elif action == "halt":
                done = self._halt()
            elif state.reading.model is None and action != "remove":
                raise error("the model has errors, which must be mended first")
            elif action == "improve":
                done = "Improve the plan"
                if self._progress.phase not in ("solving", "explaining"):
                    self._begin_anew(improves=True)
            else:
                plan = state.plan_seen(request.get("plan")) if needs_the_view else state.plan
                done = state.act(request, plan)
                self._begin_anew(improves=True)
            return done

    def _halt(self) -> str:
        if self._run:
            self._run.stop()
            self._take_progress()
        return "Stop improving"

    def _begin_anew(self, improves: bool) -> None:
        """Give up the run for an earlier state. Start one if asked to, or if there is no plan."""
        state = self._state
        self._abandon_run()
        if state.reading.model and (improves or state.plan is None):
            before = state.before.result if state.before and not state.model._plant.cycle else None
            best = state.plan.result if state.plan else None
            problem = Problem(state.model, self._settings, state.journal.current.now, before, best)
            self._run = Run(problem, self._spare, self._news.set)
            self._threads = [*filter(threading.Thread.is_alive, self._threads), self._run.thread]
            self._progress = Progress("solving", best)
            self._next_plan_at = time.monotonic()
            self._spare_at = time.monotonic() + _HEAD_START_SECONDS
        self._publish()

    def _abandon_run(self) -> None:
        if self._run:
            self._run.stop()
        self._run, self._progress = None, Progress("stopped")

    def _take_progress(self) -> None:
        progress = self._run.progress if self._run else self._progress
        if progress is self._progress:
            return
        if progress.best and progress.best is not self._progress.best:
            if progress.phase == "solving" and time.monotonic() < self._next_plan_at:
                return
            self._state.take(progress.best)
            pause = max(1.0, len(progress.best.batches) / _BATCHES_PER_SECOND)
            self._next_plan_at = time.monotonic() + pause
        self._progress = progress
        self._publish()

    def _follow(self, found: OnDisk) -> None:
        revision = self._state.revision
        self._state.follow(found)
        if self._state.revision != revision:
            self._begin_anew(improves=self._progress.phase not in ("stopping", "stopped"))

    def _follow_once_settled(self) -> None:
        """Wait until two looks agree, as an editor may empty or remove a file while it saves."""
        if time.monotonic() < self._next_look_at:
            return
        self._next_look_at = time.monotonic() + _POLL_SECONDS
        earlier, self._last_look = self._last_look, self._state.look()
        if self._last_look == earlier:
            self._follow(self._last_look)

    def _keep_up(self) -> None:
        """Take better plans, follow edits, and have a worker ready, until the board closes."""
        while True:
            self._news.wait(_POLL_SECONDS)
            self._news.clear()
            with self._changed:
                if self._is_closed:
                    return
                try:
                    self._take_progress()
                    self._follow_once_settled()
                    if time.monotonic() >= self._spare_at:
                        self._spare.start()
                except StaleViewError:
                    continue  # the next look finds the edit
                except (PlantcError, OSError) as fault:
                    self._note_fault(str(fault))
                except Exception:
                    self._note_fault(f"this is a bug in plantc\n{traceback.format_exc()}")

    def _publish(self) -> None:
        self._fault = ""
        try:
            self._state.offer_plan()
        except ModelError as fault:
            self._fault = str(fault)
        self._version += 1
        self._changed.notify_all()

    def _note_fault(self, fault: str) -> None:
        if fault != self._fault:
            self._fault = fault
            self._version += 1
            self._changed.notify_all()
