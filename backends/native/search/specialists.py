"""The searches that take turns with the general one, on the plants that they are valid for."""

from __future__ import annotations

import threading
from random import Random
from typing import Protocol

from plantc.backends.incumbent import Incumbent
from plantc.backends.native.job_shops.runs import Tabu
from plantc.backends.native.job_shops.suitability import is_shop
from plantc.backends.native.sequencing.runs import BlockMoves, Permutations, Reinsertion
from plantc.backends.native.sequencing.suitability import (
    is_chain_shop,
    is_flow_shop,
    is_single_stage,
)
from plantc.backends.request import Request


class Specialist(Protocol):
    """A search that keeps the batches of the best schedule, and changes their units and order."""

    def run(self, request: Request, stop: threading.Event, effort: float) -> bool:
        """Search for a number of moves in proportion to `effort`, and offer what gains.

        Returns False if there is no schedule that it can work on.
        """


def specialists_for(request: Request, incumbent: Incumbent, random: Random) -> list[Specialist]:
    """Those that are valid for the plant, in the order of their turns."""
    plant = request.plant
    found: list[Specialist] = []
    if is_single_stage(plant):
        found.append(BlockMoves(plant, incumbent, random))
    if is_flow_shop(plant):
        found.append(Permutations(plant, incumbent, random))
    if is_shop(plant):
        found.append(Tabu(request, incumbent, random))
    elif is_chain_shop(plant):
        found.append(Reinsertion(plant, incumbent, random))
    return found
