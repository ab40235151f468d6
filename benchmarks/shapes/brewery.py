"""A brewery: several brews fill a fermenter, and a filter fills bright tanks for kegs and cans."""

from __future__ import annotations

from random import Random

from plantc import Batch, StepRun
from shapes.lots import SHIFTS, TankState, in_shifts
from shapes.plan import DAY, WEEK, Plan, UnitState, names

_BREW, _BREW_HOURS = 10_000, 4
_BRIGHT_LOT, _BRIGHT_REST, _BRIGHT_LIFE = 2 * _BREW, 12, 7 * DAY
_RATES = {"Filter": 5000, "Kegs": 2500, "Cans": 2000}
_PACKS = ("Kegs", "Cans")
_CHANGEOVER, _RINSE = 1, 4


def plan(seed: int, weeks: int) -> Plan:
    """Brewing goes on for the given weeks, and the last beer is packed some weeks later."""
    random = Random(seed)
    brewery = _Brewery(random)
    brewery.write_plant()
    brewery.run(weeks * WEEK)
    products = [f"{beer}{pack}" for beer in brewery.rests for pack in _PACKS]
    brewery.plan.write_orders(products, random)
    return brewery.plan


class _Brewery:
    def __init__(self, random: Random) -> None:
        self.plan, self._random = Plan("Brewery"), random
        beers = names("Beer", random.randint(5, 8))
        self.rests = {beer: DAY * random.choice((7, 10, 14, 21, 28)) for beer in beers}
        self._fermenters = [
            TankState(name, _BRIGHT_LOT * random.choice((1, 2, 2, 3)))
            for name in names("FV", random.randint(14, 22))
        ]
        self._bright = [TankState(name, _BRIGHT_LOT) for name in names("BBT", random.randint(3, 5))]
        self._units = {unit: UnitState() for unit in ("Brewhouse", *_RATES)}

    def write_plant(self) -> None:
        write = self.plan.write
        write(
            "start 2026-03-02 00:00",
            "quantity in l",
            f"calendar Shifts: {SHIFTS}",
            "unit Brewhouse",
            f"unit {', '.join(_RATES)}: works Shifts",
            *(f"tank {t.name}: type fermenter, capacity {t.capacity}" for t in self._fermenters),
            *(f"tank {t.name}: type bright, capacity {t.capacity}" for t in self._bright),
            f"changeover {{ any -> other: time {_CHANGEOVER} }}",
            f"changeover on any fermenter {{ any -> any: time {_RINSE} }}",
            f"changeover on any bright {{ any -> any: time {_RINSE} }}",
        )
        for beer, rest in self.rests.items():
            bright = f"{beer}Bright"
            write(
                f"material {beer}: in any fermenter, rest {rest}",
                f"material {bright}: in any bright, rest {_BRIGHT_REST}, shelf life {_BRIGHT_LIFE}",
                f"material {beer}Kegs, {beer}Cans",
                f"task {beer} {{ makes {beer}; on Brewhouse: size {_BREW}, time {_BREW_HOURS} }}",
            )
            stages = [(beer, bright, "Filter"), *((bright, beer + pack, pack) for pack in _PACKS)]
            for feed, name, unit in stages:
                mode = f"on {unit}: size 2000..{_BRIGHT_LOT}, rate {_RATES[unit]}, pausable"
                write(f"task {name} {{ takes {feed}; makes {name}; {mode} }}")

    def run(self, last_brew: int) -> None:
        """Brew into each fermenter as it falls free, and empty each as its beer is ready."""
        empty, full = list(self._fermenters), list[tuple[int, TankState, list[Batch]]]()
        while empty or full:
            empty.sort(key=lambda tank: tank.free_at)
            full.sort(key=lambda lot: lot[0])
            if empty and (not full or empty[0].free_at < full[0][0]):
                tank = empty.pop(0)
                if tank.free_at < last_brew:
                    brews = self._brew(tank)
                    full.append((int(brews[-1].end) + self.rests[brews[0].process], tank, brews))
                continue
            ready, tank, brews = full.pop(0)
            lots = range(tank.capacity // _BRIGHT_LOT)
            tank.hold(self.plan, brews, [self._pack(brews[0].process, ready) for _ in lots], _RINSE)
            empty.append(tank)

    def _brew(self, tank: TankState) -> list[Batch]:
        beer, count = self._random.choice(list(self.rests)), tank.capacity // _BREW
        start = max(self._ready("Brewhouse", beer), tank.free_at)
        for _ in range(count):
            self._add(beer, _BREW, StepRun(beer, "Brewhouse", start, start + _BREW_HOURS), None)
            start += _BREW_HOURS
        return self.plan.batches[-count:]

    def _pack(self, beer: str, ready: int) -> Batch:
        """Filter one bright lot and pack it. Returns the filter's batch."""
        tank, bright = min(self._bright, key=lambda each: each.free_at), f"{beer}Bright"
        since = max(ready, tank.free_at, *(self._units[pack].free_at - DAY for pack in _PACKS))
        filtered = self._flow("Filter", beer, bright, _BRIGHT_LOT, since)
        usable = int(filtered.end) + _BRIGHT_REST
        packs = _PACKS if self._random.random() < 0.6 else [self._random.choice(_PACKS)]
        size = _BRIGHT_LOT // len(packs)
        draws = [self._flow(pack, bright, beer + pack, size, usable) for pack in packs]
        tank.hold(self.plan, [filtered], draws, _RINSE)
        return filtered

    def _flow(self, unit: str, feed: str, name: str, size: int, since: int) -> Batch:
        run = in_shifts(name, unit, max(since, self._ready(unit, name)), size // _RATES[unit])
        return self._add(name, size, run, {feed: size})

    def _ready(self, unit: str, name: str) -> int:
        state = self._units[unit]
        return state.free_at + _CHANGEOVER * (state.product not in ("", name))

    def _add(self, name: str, size: int, run: StepRun, takes: dict[str, float] | None) -> Batch:
        self._units[run.unit] = UnitState(int(run.end), name)
        self.plan.add_batch(name, size, [run], takes)
        return self.plan.batches[-1]
