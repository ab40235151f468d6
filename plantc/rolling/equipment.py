"""The opening state of the units, the junctions and the utilities."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from plantc.compiler.plant.calendars import Level, Window, profile
from plantc.compiler.plant.types import ZERO, Junction, Unit, Utility
from plantc.compiler.presolve.choices import junctions_between
from plantc.rolling.moment import Moment, exact
from plantc.rolling.work import Work
from plantc.schedule.parts import Batch, Transfer
from plantc.schedule.stops import running
from plantc.schedule.timeline import Turn
from plantc.schedule.tolerances import exceeds


class Equipment:
    """The equipment of the new model. A chore that is under way keeps what it uses."""

    def __init__(self, moment: Moment, work: Work) -> None:
        self._moment, self._work = moment, work
        self._since = work.earliest
        plant = moment.plant
        self.utilities = {name: self._utility(each) for name, each in plant.utilities.items()}
        self.units = {name: self._unit(unit) for name, unit in plant.units.items()}
        self.junctions = {name: self._junction(each) for name, each in plant.junctions.items()}

    def reserve(self, uses: Iterable[tuple[str, Fraction]], until: Fraction) -> None:
        """Lower the capacity of some utilities from the new time 0 until a time."""
        for name, amount in uses if until > 0 else ():
            utility = self.utilities[name]
            changes = [*profile(utility.capacity, utility.levels, until), (until, None)]
            lowered = [
                Level(max(ZERO, capacity - amount), Window(start, end, None, utility.span))
                for (start, capacity), (end, _) in pairwise(changes)
                if capacity is not None and start < end
            ]
            self.utilities[name] = replace(utility, levels=(*utility.levels, *lowered))

    def _utility(self, utility: Utility) -> Utility:
        moment = self._moment
        levels = [
            replace(level, window=window)
            for level in utility.levels
            for window in moment.windows([level.window], moment.now)
        ]
        tariffs = [
            replace(tariff, window=window)
            for tariff in utility.tariffs
            for window in moment.windows([tariff.window], self._since)
        ]
        return replace(utility, levels=tuple(levels), tariffs=tuple(tariffs))

    def _junction(self, junction: Junction) -> Junction:
        moment = self._moment
        down = list(moment.windows(junction.down, moment.now))
        for batch, transfer in self._work.moving:
            is_busy = transfer.junction == junction.name and exceeds(transfer.end, moment.now)
            if is_busy and not self._is_implied(batch, transfer):
                down.append(Window(ZERO, moment.ahead(transfer.end), None, junction.span))
                moment.remarks.append(f"`{junction.name}` is `down` while it carries `{batch.id}`.")
        return replace(junction, down=tuple(down))

    def _is_implied(self, batch: Batch, transfer: Transfer) -> bool:
        """Whether the two stated steps of a transfer already put it at its junction and time."""
        runs = {run.step: run for run in self._moment.planned[batch.id].steps}
        source, target = runs[transfer.source], runs[transfer.target]
        (first, *_) = junctions_between(self._moment.plant, [source.unit], [target.unit])
        is_in_place = first.name == transfer.junction and not exceeds(target.start, transfer.end)
        return is_in_place and self._work.has(batch.id, transfer.source)

    def _unit(self, unit: Unit) -> Unit:
        moment = self._moment
        begun, stated = self._work.begun_turns(unit.name), self._work.stated_turns(unit.name)
        last = begun[-1].visit.batch.process if begun else unit.last
        rolled = replace(
            unit,
            ready=max([ZERO, moment.ahead(unit.ready), *self._moves_end(unit)]),
            last=stated[0].visit.batch.process if stated else last,
            down=tuple(moment.windows(unit.down, self._since if stated else moment.now)),
        )
        rolled = self._with_changeover(rolled, stated)
        return self._with_cleaning(unit, rolled) if unit.cleaning else rolled

    def _moves_end(self, unit: Unit) -> Iterable[Fraction]:
        """The times until which a load that is moving on keeps a unit from any other use."""
        moment = self._moment
        for batch, transfer in self._work.moving:
            runs = {run.step: run for run in moment.planned[batch.id].steps}
            if moment.plant.processes[batch.process].blocking:
                is_stated = self._work.has(batch.id, transfer.source)
                if runs[transfer.source].unit == unit.name and not is_stated:
                    yield moment.ahead(transfer.end)
                if runs[transfer.target].unit == unit.name:
                    filling = transfer.end - transfer.start if is_stated else 0.0
                    yield moment.ahead(runs[transfer.target].start - filling)

    def _next_turn(self, unit: str) -> Turn | None:
        """The plan's next turn on a unit, if its changeover or its setup must have begun."""
        moment = self._moment
        turns = moment.as_planned.turns[unit] if moment.as_planned else []
        turn = next((each for each in turns if not moment.is_past(each.visit.start)), None)
        if turn is None or not moment.is_past(_changeover_start(turn)):
            return None
        return turn

    def _with_changeover(self, unit: Unit, stated: list[Turn]) -> Unit:
        """A unit that is being changed over counts as changed, and its next step is pinned."""
        moment = self._moment
        if (turn := self._next_turn(unit.name)) is None:
            return unit
        visit, process = turn.visit, turn.visit.batch.process
        again = moment.plant.changeover(unit.name, process, process)
        ready = moment.ahead(visit.start) - again.time
        if self._work.has(visit.batch.id, visit.run.step):
            return unit
        can_be_last = not (stated or ready < 0 or again.forbidden or again.uses)
        if not (can_be_last or moment.is_past(turn.latest_changeover)):
            moment.remarks.append(
                f"`{unit.name}` has begun its changeover for `{process}`. No statement can say "
                "that here, so the changeover begins again."
            )
            return unit
        if not can_be_last:
            self._work.state_as_planned(visit.batch, visit.run.step)
            moment.remarks.append(
                f"`{unit.name}` is being prepared for `{process}`, so `{visit.batch.id}` is stated "
                "as started there at its planned time."
            )
            return unit
        self._work.pin(visit.batch, visit.run)
        end = _changeover_start(turn) + float(turn.changeover.time)
        self.reserve(turn.changeover.uses, moment.ahead(end))
        moment.remarks.append(
            f"`{unit.name}` is being prepared for `{process}`, so that is its `last`, and "
            f"`{visit.batch.id}` is pinned there. If you remove the pin, correct the `last`."
        )
        return replace(unit, ready=ready, last=process)

    def _with_cleaning(self, unit: Unit, rolled: Unit) -> Unit:
        """Add the running time and the idle time since the unit's last cleaning."""
        moment = self._moment
        assert unit.cleaning
        cleanings = moment.elapsed.cleanings[unit.name]
        cleaned = cleanings[-1].end if cleanings else 0.0
        worked = 0.0 if cleanings else float(unit.worked)
        ends = []
        for batch in moment.elapsed.batches.values():
            for run, mode, _ in moment.elapsed.runs(batch):
                if run.unit != unit.name or not moment.is_past(run.start):
                    continue
                ends.append(run.end)
                start, end = max(run.start, cleaned), min(run.end, float(moment.now))
                stretches = running(unit, start, end) if mode.pausable else [(start, end)]
                worked += sum(high - low for low, high in stretches) if start < end else 0.0
        opening = unit.ready if unit.idle_since is None else unit.idle_since
        last_use = max([*ends, *(each.end for each in cleanings)], default=None)
        idle_since = moment.ahead(opening if last_use is None else last_use)
        if exceeds(cleaned, moment.now):
            until = moment.ahead(cleaned)
            self.reserve(unit.cleaning.uses, until)
            moment.remarks.append(f"`{unit.name}` is `down` for the rest of its cleaning.")
            rolled = replace(rolled, down=(*rolled.down, Window(ZERO, until, None, unit.span)))
        has_idle_limit = unit.cleaning.idle is not None
        stated = self._work.stated_turns(unit.name)
        if has_idle_limit and stated and cleanings and exceeds(cleaned, max(ends, default=0.0)):
            moment.remarks.append(
                f"The idle time of `{unit.name}` counts from its last stated step, and not from "
                "the cleaning after that. So it may be cleaned again."
            )
        return replace(
            rolled,
            worked=exact(worked) if unit.cleaning.running is not None else ZERO,
            idle_since=idle_since if has_idle_limit else None,
        )


def _changeover_start(turn: Turn) -> float:
    stated = turn.visit.run.changeover
    return turn.latest_changeover if stated is None else stated
