"""Shows that a plant has no schedule once some of its limits give way, without looking for one."""

from __future__ import annotations

from plantc.backends.request import Request
from plantc.compiler.bounds.infeasibility import (
    Stretch,
    is_overloaded,
    overload_in_words,
    plain_reasons,
    stretches,
)
from plantc.compiler.plant.types import Plant
from plantc.explain.limits import Easing, amended

_SHARE, _MOST_MOVED = 0.1, 3


class Proofs:
    """After the first proof, it tries only the same one again, which takes milliseconds."""

    def __init__(self, request: Request) -> None:
        self._request, self._own = request, stretches(request.plant)
        self.reasons: tuple[str, ...] = ()
        """Why the plant as written has no schedule, if that is proved here."""
        self.stretch: Stretch | None = None
        """The time that is overloaded, if that is the reason."""

    def find(self, share: float) -> bool:
        plant, brief = self._request.plant, self._request.part(share)
        self.reasons = tuple(plain_reasons(plant))
        for stretch in self._own:
            if not self.reasons and brief.seconds_left and self._holds(plant, stretch):
                self.reasons, self.stretch = (overload_in_words(plant, stretch),), stretch
        return bool(self.reasons)

    def refute(self, easing: Easing) -> bool:
        plant = amended(self._request.plant, easing)
        if plain_reasons(plant):
            return True
        if (own := self.stretch) is None:
            return False
        moved = [each for each in stretches(plant) if each not in self._own]
        moved = [each for each in moved if each.begin == own.begin or each.until == own.until]
        return any(self._holds(plant, each) for each in (*moved[:_MOST_MOVED], own))

    def _holds(self, plant: Plant, stretch: Stretch) -> bool:
        return is_overloaded(plant, stretch, _SHARE * self._request.seconds_left)
