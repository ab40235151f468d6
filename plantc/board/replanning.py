"""Repairs a plan and then improves it, in rounds of growing length, on a thread of its own."""

from __future__ import annotations

import threading
import time
import traceback
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from plantc.arguments import DEFAULT_SECONDS
from plantc.backends.runtime.process import ENDED_EARLY, Spare
from plantc.board.settings import Settings
from plantc.compiler.bounds.clashing_pins import clashes
from plantc.grammar.diagnostics import ModelError, PlantcError
from plantc.model import Model
from plantc.schedule.tolerances import differs
from plantc.schedule.types import Result

_FIRST_SECONDS = 6.0
_SECONDS_PER_BATCH = 0.005
"""A large plan gets a longer first round."""
_LONGEST_SECONDS = 240.0
_EXPLAINING_SECONDS = 20.0
_ENDED_BY_ITSELF = 0.5
"""A round that takes less than this part of its time has nothing more to try."""

Phase = Literal["solving", "explaining", "stopping", "stopped", "finished", "failed"]


@dataclass(frozen=True)
class Progress:
    """How far a run has come."""

    phase: Phase
    best: Result | None = None
    trouble: str = ""
    """Why there is no schedule, or why the solver failed."""

    @property
    def is_running(self) -> bool:
        """Whether more may come."""
        return self.phase in ("solving", "explaining", "stopping")


def load_solver(stop: threading.Event) -> None:
    """Load in a spare worker what a solve needs. That takes longer than a repair itself."""
    from plantc.backends import dispatch  # noqa: F401 (importing it is the work)
    from plantc.backends.native.compilation.warm_up import load_general_search

    load_general_search(stop)


@dataclass(frozen=True)
class Problem:
    """What a run works on."""

    model: Model
    settings: Settings
    now: str | None
    plan: Result | None
    """The plan to keep close to. With none, each round plans afresh."""
    best: Result | None
    """A schedule of this model that is on the board already."""


class Run:
    """Solves until it is stopped, or has a proof. `on_news` is called when `progress` changes."""

    def __init__(self, problem: Problem, spare: Spare, on_news: Callable[[], object]) -> None:
        self.progress = Progress("solving", problem.best)
        self._problem, self._spare, self._on_news = problem, spare, on_news
        self._cancel = threading.Event()
        self._lock = threading.Lock()
        self.thread = threading.Thread(target=self._run, daemon=True)
        self.thread.start()

    def stop(self) -> None:
        """Ask it to end. Its last schedule may still come."""
        self._cancel.set()
        with self._lock:
            if self.progress.is_running:
                self.progress = replace(self.progress, phase="stopping")

    def _report(self, phase: Phase, trouble: str = "") -> None:
        with self._lock:
            self.progress = replace(self.progress, phase=phase, trouble=trouble)
        self._on_news()

    def _run(self) -> None:
        try:
            # A plant fills its caches as it is read, so one that a page draws cannot be pickled.
            own = self._problem.model.with_parameters({})
            self._problem = replace(self._problem, model=own)
            self._report(*self._solve_in_rounds())
        except ModelError as fault:
            self._report("finished", str(fault))
        except PlantcError as fault:
            self._report("failed", str(fault))
        except Exception:
            self._report("failed", f"this is a bug in plantc\n{traceback.format_exc()}")

    def _solve_in_rounds(self) -> tuple[Phase, str]:
        """Return how the run ends, and with what trouble."""
        if self._problem.best is None and (found := list(clashes(self._problem.model._plant))):
            return "finished", "\n".join(f"{each[0].upper()}{each[1:]}." for each in found)
        plan = self._problem.plan
        seconds = DEFAULT_SECONDS
        if plan:
            seconds = _FIRST_SECONDS + _SECONDS_PER_BATCH * len(plan.batches)
        number = 0
        while True:
            began = time.monotonic()
            result = self._solve(number, seconds)
            is_spent = time.monotonic() - began < _ENDED_BY_ITSELF * seconds
            if self._cancel.is_set():
                return "stopped", self.progress.trouble
            if last_words := [note for note in result.notes if note.startswith(ENDED_EARLY)]:
                return "failed", last_words[0]
            if self.progress.best is None and (number == 0 or is_spent):
                is_spent = self._explain(result) or is_spent
            if is_spent or result.status == "optimal":
                return "finished", self.progress.trouble
            number, seconds = number + 1, min(2 * seconds, _LONGEST_SECONDS)

    def _solve(self, number: int, seconds: float) -> Result:
        problem, rival = self._problem, self.progress.best
        plan = (rival or problem.plan) if problem.plan else None
        offer = partial(self._offer, rival)
        with self._spare.offered() if number == 0 else nullcontext():
            result = problem.model.solve(
                time_limit=seconds if plan or number else None,  # None waits for compiling
                seed=number,
                workers=problem.settings.workers,
                on_progress=offer,
                cancel=self._cancel,
                plan=plan,
                now=(problem.now or 0) if plan else None,
                change_cost=problem.settings.change_cost if plan else 0,
            )
        offer(result)
        return result

    def _offer(self, rival: Result | None, result: Result) -> None:
        """Take a round's result, if it beats the best from before that round or proves it."""
        if not result.has_schedule:
            return
        if rival and result.status != "optimal" and not self._beats(result, rival):
            return
        with self._lock:
            self.progress = replace(self.progress, best=result, trouble="")
        self._on_news()

    def _beats(self, result: Result, rival: Result) -> bool:
        for rank in self._problem.model._plant.objectives:
            new, old = (rank.sign * rank.value(each.terms) for each in (result, rival))
            if differs(new, old):
                return new < old
        return False

    def _explain(self, result: Result) -> bool:
        """Say why there is no schedule, and return whether it is certain that there is none."""
        problem = self._problem
        notes = [note for note in result.notes if not is_routine(note)]
        self._report("explaining", "\n".join(notes))
        explanation = problem.model.explain(
            time_limit=_EXPLAINING_SECONDS,
            workers=problem.settings.workers,
            plan=problem.plan,
            now=(problem.now or 0) if problem.plan else None,
            cancel=self._cancel,
        )
        is_proved = explanation.status == "infeasible"
        if is_proved or explanation.suspects:
            notes = [note for note in notes if note not in str(explanation)]
            notes.append(str(explanation))
        self._report("solving", "\n".join(notes) or "No schedule has been found so far.")
        return is_proved


def is_routine(note: str) -> bool:
    """Whether a note tells only how a round ended, which is no news on a board."""
    return note in ("interrupted", "stopped at the time limit")
