"""Why facts leave a plant no schedule, where that can be told without a search."""

from __future__ import annotations

from plantc.compiler.plant.types import Plant
from plantc.reschedule.advice import how_to_scrap
from plantc.reschedule.misfits import scrap_time
from plantc.reschedule.stranded import missed_deadlines, stranded_loads
from plantc.schedule.elapsed import begun_so_far


def plain_causes(plant: Plant) -> tuple[str, ...]:
    """Return each proof, in words, that no schedule keeps the plant's past."""
    if plant.past is None or not (plant.past.now or plant.has_facts):
        return ()
    timeline = begun_so_far(plant)
    started = {batch.id: batch for batch in plant.past.started}
    stranded = (
        f"{words}; {how_to_scrap(plant, started[name], scrap_time(timeline, name))}"
        for name, words in stranded_loads(timeline)
    )
    return (*stranded, *missed_deadlines(timeline))
