"""The stops of junctions in `precedence`: each transfer picks a stretch between two of them."""

from __future__ import annotations

from collections.abc import Iterable

from plantc.backends.formulations.precedence.constraints.recipes import Routing
from plantc.backends.formulations.precedence.constraints.stretches import keep_within
from plantc.backends.formulations.precedence.slots import Context
from plantc.compiler.plant.calendars import Calendar
from plantc.compiler.plant.types import ZERO


def add_junction_stops(context: Context, routings: Iterable[Routing]) -> None:
    """Keep each transfer clear of the stops of its junction."""
    calendars = {
        junction: Calendar(junction.down, ZERO, context.horizon)
        for junction in context.plant.junctions.values()
        if junction.down
    }
    for routing in routings:
        for move in routing.moves.values():
            for junction, chosen in move.via.items():
                if junction in calendars and not move.is_settled:
                    key = (move.source.name, junction.name)
                    up = calendars[junction].up
                    keep_within(context.program, key, up, move.start, move.end, chosen)
