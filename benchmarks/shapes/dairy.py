"""A dairy: pasteurisers fill ageing tanks, and lines that need cleaning draw each lot in time."""

from __future__ import annotations

from random import Random

from plantc import Batch, CleaningRun, StepRun
from shapes.lots import TankState
from shapes.plan import DAY, WEEK, Plan, UnitState, Utility, names

_FILLING_RATE, _PORTION = 6000, 6000
"""Tanks, lots and draws are multiples of a portion, which each line fills in whole hours."""
_LINE_RATES = (1000, 1500, 2000, 3000)
_RINSE, _CLEANING, _WITHIN_A_BASE, _BETWEEN_BASES = 1, 2, 1, 2


def plan(seed: int, weeks: int) -> Plan:
    random = Random(seed)
    dairy = _Dairy(random)
    dairy.write_plant()
    while dairy.add_lot() < weeks * WEEK - 2 * DAY:
        pass
    dairy.plan.write_orders(list(dairy.bases), random)
    return dairy.plan


class _Dairy:
    def __init__(self, random: Random) -> None:
        self.plan, self._random = Plan("Dairy"), random
        self._rests = {base: random.randint(4, 10) for base in names("Base", random.randint(3, 6))}
        self._life, self._running = random.choice((24, 30, 36)), random.choice((16, 24, 36))
        lines, kinds = names("L", random.randint(3, 5)), list(self._rests)
        self._rates = {line: random.choice(_LINE_RATES) for line in lines}
        products = names("P", 5 * len(lines))
        self.bases = {name: kinds[at % len(kinds)] for at, name in enumerate(products)}
        self._lines_of = {
            name: sorted({lines[at % len(lines)], random.choice(lines)})
            for at, name in enumerate(random.sample(products, len(products)))
        }
        count = 2 * len(lines) + random.randint(0, 2)
        self._tanks = [
            TankState(name, _PORTION * random.choice((1, 2, 2, 3))) for name in names("T", count)
        ]
        self._pasteurisers = {name: UnitState() for name in names("Past", 1 + (len(lines) > 3))}
        self._lines = {line: UnitState() for line in lines}
        self._worked, self._cip = dict.fromkeys(lines, 0), Utility(1)

    def write_plant(self) -> None:
        write, most = self.plan.write, max(tank.capacity for tank in self._tanks)
        write(
            "material Milk: stock unlimited",
            f"material {', '.join(self.bases)}",
            f"unit {', '.join(self._pasteurisers)}: type pasteuriser",
            f"unit {', '.join(self._lines)}: type line",
            "utility CIP: capacity 1",
            *(f"tank {tank.name}: type ageing, capacity {tank.capacity}" for tank in self._tanks),
        )
        for base, rest in self._rests.items():
            mode = f"on any pasteuriser: size 2000..{most}, rate {_FILLING_RATE}"
            write(
                f"material {base}: in any ageing, rest {rest}, shelf life {self._life}",
                f"task {base} {{ takes Milk; makes {base}; {mode} }}",
                f"changeover on any line {{ any -> any {base}: time {_BETWEEN_BASES} }}",
                f"changeover on any line {{ any {base} -> any {base}: time {_WITHIN_A_BASE} }}",
            )
        for name, base in self.bases.items():
            modes = (
                f"on {line}: size 500..{most}, rate {self._rates[line]}"
                for line in self._lines_of[name]
            )
            write(
                f"task {name} {{ type {base}; takes {base}; makes {name}; {'; '.join(modes)} }}",
                f"changeover on any line {{ {name} -> {name}: time 0 }}",
            )
        write(
            f"changeover on any pasteuriser {{ any -> other: time {_RINSE} }}",
            f"changeover on any ageing {{ any -> any: time {_RINSE} }}",
            f"cleaning on any line: time {_CLEANING}, uses 1 of CIP, after {self._running} running",
        )

    def add_lot(self) -> int:
        """Fill the first free tank for the first free line, draw the lot, and return its start."""
        random, tank = self._random, min(self._tanks, key=lambda each: each.free_at)
        line = min(self._lines, key=lambda name: self._lines[name].free_at)
        product = random.choice([name for name, own in self._lines_of.items() if line in own])
        base = self.bases[product]
        name = min(self._pasteurisers, key=lambda each: self._pasteurisers[each].free_at)
        pasteuriser, hours = self._pasteurisers[name], tank.capacity // _FILLING_RATE
        start = max(tank.free_at, pasteuriser.free_at + _RINSE * (pasteuriser.product != base))
        start = max(start, self._lines[line].free_at - hours - self._rests[base])
        usable, draws = start + hours + self._rests[base], list[Batch]()
        while len(draws) * _PORTION < tank.capacity:
            if not self._draw(product, usable, start + self._life):
                break
            draws.append(self.plan.batches[-1])
            if random.random() < 0.6:
                product = random.choice([each for each, own in self.bases.items() if own == base])
        size = len(draws) * _PORTION
        fill = StepRun(base, name, start, start + size // _FILLING_RATE)
        self._pasteurisers[name] = UnitState(int(fill.end) + (not draws), base)
        if draws:
            self.plan.add_batch(base, size, [fill], {"Milk": size})
            tank.hold(self.plan, self.plan.batches[-1:], draws, _RINSE)
        return start

    def _draw(self, product: str, usable: int, expires: int) -> bool:
        """Fill a portion on the line where it ends first, unless the lot has expired by then."""
        options = (self._run_on(line, product, usable) for line in self._lines_of[product])
        run, cleaning = min(options, key=lambda option: option[0].end)
        if run.end > expires:
            return False
        if cleaning:
            self.plan.cleanings.append(cleaning)
            self._cip.use(range(int(cleaning.start), int(cleaning.end)))
            self._worked[run.unit] = 0
        self._worked[run.unit] += int(run.end - run.start)
        self._lines[run.unit] = UnitState(int(run.end), product)
        self.plan.add_batch(product, _PORTION, [run], {self.bases[product]: _PORTION})
        return True

    def _run_on(self, line: str, product: str, usable: int) -> tuple[StepRun, CleaningRun | None]:
        state, hours, cleaning = self._lines[line], _PORTION // self._rates[line], None
        start = state.free_at
        if state.product not in ("", product):
            is_alike = self.bases[state.product] == self.bases[product]
            start += _WITHIN_A_BASE if is_alike else _BETWEEN_BASES
        if self._worked[line] + hours > self._running:
            begins = state.free_at
            while not self._cip.has_room(range(begins, begins + _CLEANING)):
                begins += 1
            cleaning = CleaningRun(line, begins, begins + _CLEANING)
            start = max(start, begins + _CLEANING)
        start = max(start, usable)
        return StepRun(product, line, start, start + hours), cleaning
