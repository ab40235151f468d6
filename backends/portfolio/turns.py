"""Shares the cores among methods: each gets a trial, and then time goes to those that gain."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from plantc.backends.incumbent import Incumbent
from plantc.backends.portfolio.named_methods import MethodRun
from plantc.backends.request import Request
from plantc.backends.runtime.stopping import StopCondition

_TRIAL_SHARE = 0.12
"""Of the time limit: how long a method of weight 1 may go without a gain while another waits."""
_LEAST_TRIAL_SECONDS = 1.0
_LEAST_GAIN = 1e-4
"""A smaller part of the objective does not count as a gain."""
_LEAST_CLOSING = 0.1
"""A bound gains when it has closed this part of the gap."""


class Contender(NamedTuple):
    """A method that is plausible for a plant."""

    run: MethodRun
    weight: float = 1.0
    """How long it may go without a gain, compared with the others. A proof needs patience."""


@dataclass
class _Account:
    contender: Contender
    idle_seconds: float = 0.0
    """How long it has run since its last gain."""
    running: int = 0
    """The number of lanes that run it now."""
    has_ended: bool = False

    @property
    def is_search(self) -> bool:
        return self.contender.run.method == "search"

    def debt(self, lanes: int) -> float:
        """The lower, the better its claim to run in this many lanes."""
        return self.idle_seconds * lanes / self.contender.weight


class Turns:
    """Decides which method a lane runs next, and when that has to make way for another.

    Only `search` runs in several lanes at once, and a solver in one at most. A method that comes to
    its own end gets no further turn.
    """

    def __init__(
        self, contenders: Sequence[Contender], request: Request, incumbent: Incumbent
    ) -> None:
        self._accounts = [_Account(contender) for contender in contenders]
        self._request = request
        self._incumbent = incumbent
        self._trial = max(_LEAST_TRIAL_SECONDS, _TRIAL_SHARE * request.seconds_left)
        self._lock = threading.RLock()
        self._updated_at = self._now()
        self._objectives = incumbent.objectives
        self._bound = incumbent.least(0)
        self._promised: set[int] = set()
        """The accounts for which a lane is making way."""

    @contextmanager
    def take(
        self, stop: threading.Event, wanted: MethodRun | None = None
    ) -> Iterator[tuple[MethodRun, threading.Event] | None]:
        """The next method for a lane, with the stop for its turn; or None if none is left.

        It is the `wanted` one if that is free to run.
        """
        with self._lock:
            self._update()
            waiting = self._waiting(None)
            preferred = [each for each in waiting if each.contender.run == wanted]
            account = min(preferred or waiting, key=self._claim, default=None)
            if account:
                account.running += 1
                self._promised.discard(id(account))
        if account is None:
            yield None
            return
        began = self._now()
        turn = StopCondition(stop, lambda: self._must_make_way(account, began, turn))
        try:
            yield account.contender.run, turn
        finally:
            with self._lock:
                self._update()
                account.has_ended |= not threading.Event.is_set(turn)
                account.running -= 1

    def _now(self) -> float:
        """The time, which stands still while kernels are being compiled."""
        return self._request.clock.now() - self._request.compile_time.reading.seconds

    @staticmethod
    def _claim(account: _Account) -> tuple[float, int]:
        return account.debt(account.running + 1), account.running

    def _waiting(self, leaving: _Account | None) -> list[_Account]:
        """The methods that a lane could take up, if it left the one that it runs."""
        others = [each for each in self._accounts if each is not leaving]
        busy = {each.contender.run.backend for each in others if each.running} - {"native"}
        return [
            each
            for each in others
            if not each.has_ended
            and (each.is_search or not each.running)
            and each.contender.run.backend not in busy
        ]

    def _must_make_way(self, account: _Account, began: float, turn: threading.Event) -> bool:
        """Whether a method has been idle for a trial longer than one that waits. Sets `turn`."""
        with self._lock:
            self._update()
            if min(self._now() - began, self._request.seconds_left) < self._trial:
                return False
            waiting = [each for each in self._waiting(account) if id(each) not in self._promised]
            rival = min(waiting, key=self._claim, default=None)
            if rival is None:
                return False
            if account.debt(account.running) <= rival.debt(rival.running + 1) + self._trial:
                return False
            self._promised.add(id(rival))
            turn.set()
            return True

    def _update(self) -> None:
        """Charge the time since the last call to the running methods, unless they have gained."""
        now = self._now()
        elapsed, self._updated_at = now - self._updated_at, now
        finder = self._incumbent.finder if self._has_objective_gained() else None
        has_bound_gained = self._has_bound_gained()
        for account in self._accounts:
            run = account.contender.run
            if account.running:
                account.idle_seconds += max(0.0, elapsed)
            has_proved = has_bound_gained and account.running and run.backend != "native"
            if has_proved or finder == (run.backend, run.method):
                account.idle_seconds = 0.0

    def _has_objective_gained(self) -> bool:
        before, now = self._objectives, self._incumbent.objectives
        if now is None or now == before:
            return False
        pairs = zip(before or (), now, strict=False)
        if before and all(abs(old - new) <= _LEAST_GAIN * abs(old) for old, new in pairs):
            return False
        self._objectives = now
        return True

    def _has_bound_gained(self) -> bool:
        before, now = self._bound, self._incumbent.least(0)
        if now is None or now == before or self._objectives is None:
            return False
        if before is not None and now - before < _LEAST_CLOSING * (self._objectives[0] - before):
            return False
        self._bound = now
        return True
