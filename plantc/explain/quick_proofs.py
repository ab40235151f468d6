"""Shows that a plant has no schedule once some of its limits give way, without looking for one."""

from __future__ import annotations

from plantc.backends.request import Request
from plantc.compiler.bounds.infeasibility import (
    TimeSpan,
    is_overloaded,
    overload_in_words,
    plain_reasons,
    stretches,
)
from plantc.compiler.plant.types import Plant
from plantc.explain.relaxation import Relaxation, amended

_SHARE = 0.1
"""The share of the remaining time that the test of one stretch may take."""
_MOST_MOVED_STRETCHES = 3


class QuickProofs:
    """Proofs of infeasibility from plain reasons, or from a stretch of time that is overloaded.

    After the first proof, only the same one is tried again, which takes milliseconds.
    """

    def __init__(self, request: Request) -> None:
        self._request = request
        self._stretches = stretches(request.plant)
        self.reasons: tuple[str, ...] = ()
        """Why the plant as written has no schedule, if that is proved here."""
        self.stretch: TimeSpan | None = None
        """The time that is overloaded, if that is the reason."""

    def find(self, share: float) -> bool:
        """Try, within a share of the time, to prove that the plant as written has no schedule."""
        plant = self._request.plant
        budget = self._request.part(share)
        self.reasons = tuple(plain_reasons(plant))
        if self.reasons:
            return True
        for stretch in self._stretches:
            if budget.seconds_left and self._is_overloaded(plant, stretch):
                self.reasons = (overload_in_words(plant, stretch),)
                self.stretch = stretch
                return True
        return False

    def refute(self, relaxation: Relaxation) -> bool:
        """Whether the plant is proved to have no schedule even under a relaxation."""
        plant = amended(self._request.plant, relaxation)
        if plain_reasons(plant):
            return True
        known = self.stretch
        if known is None:
            return False
        # The relaxation may have moved one end of the overloaded stretch.
        new = [each for each in stretches(plant) if each not in self._stretches]
        moved = [each for each in new if each.begin == known.begin or each.until == known.until]
        candidates = [*moved[:_MOST_MOVED_STRETCHES], known]
        return any(self._is_overloaded(plant, each) for each in candidates)

    def _is_overloaded(self, plant: Plant, stretch: TimeSpan) -> bool:
        return is_overloaded(plant, stretch, _SHARE * self._request.seconds_left)
