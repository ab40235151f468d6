"""A works whose kettles fill tanks with bases for its mixers, in shifts and with limited steam."""

from __future__ import annotations

from collections import Counter
from itertools import count, islice
from random import Random
from typing import NamedTuple

from plantc import StepRun
from shapes.plan import DAY, WEEK, Plan, UnitState, Utility, family_changeovers, names

_BASES = names("Base", 3)
_KETTLES = names("Kettle", 2)
_MIXERS = names("Mixer", 5)
_PRODUCTS = names("P", 15)
_OPENING_STOCK = 5000
_TANK_CAPACITY = 12_000
_KETTLE_SIZE = 6000
_KETTLE_HOURS = 6
_KETTLE_STEAM = 3
_KG_FOR_AN_HOUR = 1000
"""A mixer takes an hour longer for each such amount."""
_WORKING_DAYS = 5


class _Product(NamedTuple):
    base: str
    base_percent: int
    mixers: list[str]
    fixed_hours: int
    steam: int


def plan(seed: int, weeks: int) -> Plan:
    works = _Works(Random(seed))
    works.write_plant()
    for hour in range(weeks * WEEK):
        works.simulate(hour)
    works.plan.write_orders(_PRODUCTS, works.random)
    return works.plan


class _Works:
    def __init__(self, random: Random) -> None:
        self.random = random
        self.plan = Plan("Coatings works")
        self._shift_hours = random.choice((14, 16, 18))
        self._steam = Utility(random.randint(10, 13))
        self._capacities = {mixer: random.choice((2000, 3000, 4000)) for mixer in _MIXERS}
        self._products = {name: self._draw_product(index) for index, name in enumerate(_PRODUCTS)}
        self._changeovers = family_changeovers(_PRODUCTS, 4, random)
        self._units = {unit: UnitState() for unit in (*_KETTLES, *_MIXERS)}
        self._campaigns: dict[str, list[str]] = {mixer: [] for mixer in _MIXERS}
        """The batches that are left of each mixer's campaign."""
        self._stocks = dict.fromkeys(_BASES, _OPENING_STOCK)
        self._in_kettles: Counter[str] = Counter()

    def _draw_product(self, index: int) -> _Product:
        random = self.random
        own_mixer = _MIXERS[index % len(_MIXERS)]  # so that each mixer has work
        return _Product(
            base=random.choice(_BASES),
            base_percent=random.choice((30, 40, 50)),
            mixers=sorted({own_mixer, *random.sample(_MIXERS, 2)}),
            fixed_hours=random.randint(2, 4),
            steam=random.randint(1, 2),
        )

    def write_plant(self) -> None:
        weekend = f"{_WORKING_DAYS * DAY}..{WEEK} every {WEEK}"
        stops = f"down {self._shift_hours}..{DAY} every {DAY}, down {weekend}"
        write = self.plan.write
        write(
            "material Feed: stock unlimited",
            f"material {', '.join(_BASES)}: stock {_OPENING_STOCK}, capacity {_TANK_CAPACITY}",
            f"material {', '.join(_PRODUCTS)}",
            f"unit {', '.join(_KETTLES)}: {stops}",
            *(f"unit {name}: capacity {kg}, {stops}" for name, kg in self._capacities.items()),
            f"utility Steam: capacity {self._steam.capacity}",
        )
        for base in _BASES:
            write(
                f"task {base} {{",
                f"  takes Feed; makes {base}; uses {_KETTLE_STEAM} of Steam",
                f"  on {', '.join(_KETTLES)}: size 2000..{_KETTLE_SIZE}, "
                f"time {_KETTLE_HOURS}, pausable",
                "}",
            )
        for name, product in self._products.items():
            percent = product.base_percent
            write(
                f"task {name} {{",
                f"  takes {percent}% {product.base}, {100 - percent}% Feed",
                f"  makes {name}; uses {product.steam} of Steam",
                f"  on {', '.join(product.mixers)}: size 500..4000, "
                f"time {product.fixed_hours} + size / {_KG_FOR_AN_HOUR}",
                "}",
            )
        self.plan.write_changeovers(_MIXERS, self._changeovers)

    def simulate(self, hour: int) -> None:
        """Empty the kettles that finish at this hour, and start each batch that can start."""
        for kettle in _KETTLES:
            state = self._units[kettle]
            if state.product and state.free_at == hour:
                self._in_kettles[state.product] -= _KETTLE_SIZE
                self._stocks[state.product] += _KETTLE_SIZE
        if not self._is_working(hour):
            return
        for mixer in _MIXERS:
            self._try_mixer(mixer, hour)
        for kettle in _KETTLES:
            self._try_kettle(kettle, hour)

    def _is_working(self, hour: int) -> bool:
        return hour % DAY < self._shift_hours and hour % WEEK < _WORKING_DAYS * DAY

    def _try_mixer(self, mixer: str, start: int) -> None:
        campaign = self._campaigns[mixer]
        if not campaign:
            choices = [name for name, product in self._products.items() if mixer in product.mixers]
            campaign += [self.random.choice(choices)] * self.random.randint(1, 4)
        name = campaign[-1]
        product = self._products[name]
        size = self._capacities[mixer]
        base_needed = size * product.base_percent // 100
        end = start + product.fixed_hours + size // _KG_FOR_AN_HOUR
        hours = range(start, end)
        if (
            self._units[mixer].ready_for(name, self._changeovers) <= start
            and self._stocks[product.base] >= base_needed
            and all(map(self._is_working, hours))
            and self._steam.has_room(hours, product.steam)
        ):
            campaign.pop()
            self._steam.use(hours, product.steam)
            self._stocks[product.base] -= base_needed
            self._units[mixer] = UnitState(end, name)
            takes = {product.base: base_needed, "Feed": size - base_needed}
            self.plan.add_batch(name, size, [StepRun(name, mixer, start, end)], takes)

    def _try_kettle(self, kettle: str, start: int) -> None:
        """Make the scarcest base, if its tank is sure to have room."""
        expected = {base: self._stocks[base] + self._in_kettles[base] for base in _BASES}
        base = min(_BASES, key=expected.__getitem__)
        hours = list(islice(filter(self._is_working, count(start)), _KETTLE_HOURS))
        if (
            self._units[kettle].free_at <= start
            and expected[base] + _KETTLE_SIZE <= _TANK_CAPACITY
            and self._steam.has_room(hours, _KETTLE_STEAM)
        ):
            end = hours[-1] + 1
            self._steam.use(hours, _KETTLE_STEAM)
            self._in_kettles[base] += _KETTLE_SIZE
            self._units[kettle] = UnitState(end, base)
            run = StepRun(base, kettle, start, end)
            self.plan.add_batch(base, _KETTLE_SIZE, [run], {"Feed": _KETTLE_SIZE})
