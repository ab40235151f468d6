"""One step of a proof, and the plants for which it is valid."""

from __future__ import annotations

from dataclasses import dataclass

from plantc.compiler.plant.features import Feature, features_used
from plantc.compiler.plant.types import Plant


@dataclass(frozen=True)
class Argument:
    """A reason to search less than the model, to state a bound, or to say `infeasible`.

    The code that relies on it asks `is_valid_for` first, and then checks its further conditions.
    """

    name: str
    features: frozenset[Feature]
    """Those for which it has been thought through. Always a list of what is in, so that a new
    feature is out."""
    rests_on: tuple[Argument, ...] = ()

    def is_valid_for(self, plant: Plant) -> bool:
        """Whether it and its premises cover every feature that a plant uses."""
        if self.name in plant.arguments_off:
            return False
        if not self.features.issuperset(features_used(plant)):
            return False
        return all(premise.is_valid_for(plant) for premise in self.rests_on)
