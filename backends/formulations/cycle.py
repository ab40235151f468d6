"""`cycle`: campaigns in a cycle of a given length.

The length fixes each product's batches. Holding is then linear in their ends and in the opening
stock, and a path through the batches cuts them into campaigns, each with its own rework.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import islice, pairwise
from math import floor, log10

from plantc.backends.formulations.base import Formulation, Loose, Options
from plantc.backends.formulations.common import add_goals
from plantc.backends.program import Expr, Group, Interval, Program, Relation, Target, Values, total
from plantc.backends.program.model import MOST_TERMS, too_large
from plantc.backends.program.sequence import Job, UnitSequence
from plantc.compiler.choices import Gap
from plantc.compiler.cycles import Grade, lengths, reactors
from plantc.compiler.plant import CYCLE_TERMS, ZERO, Plant
from plantc.compiler.scale import common_step
from plantc.compiler.text import number
from plantc.grammar.diagnostics import unsupported
from plantc.schedule.types import Batch, CyclePlan, Disposal, Schedule, StepRun

RUNS = Group("runs", "the batch runs, as every one does")
START = Group("start", "when the batch starts")
READY = Group("ready", "when the batch or its setup starts to use the unit")
BUSY = Group("busy", "the batch's time, with any setup")
CAMPAIGN = Group("campaign", "a campaign starts with this batch, and has this many")
COVER = Group("cover", "how long the opening stock lasts")
TRIMS = Group("trims", "the surplus is thrown away as this batch arrives")
TRIMMED_AT = Group("trimmed_at", "when the surplus is thrown away")
PATH = Group("campaigns", "each batch belongs to one campaign")
SETUP = Group("setup", "a setup comes before a campaign")
NO_PAUSE = Group("no_pause", "within a campaign, a batch starts as the one before ends")
IN_TURN = Group("in_turn", "a product's batches run in the order of their numbers")
IN_STOCK = Group("in_stock", "the stock lasts until the batch arrives")
STORAGE = Group("storage", "the stock fits its capacity after the batch arrives")
TRIMMING = Group("trimming", "the surplus is thrown away as one batch arrives")
SAW_TEETH = Group("saw_teeth", "cut: no campaign holds less than if it began with no stock")
ORIGIN = Group("origin", "symmetry: the cycle opens with a setup of the unit's first product")

_REWORK_STEP = Fraction(1, 10**7)


def formulate(plant: Plant, options: Options, target: Target) -> Formulation:
    assert plant.cycle
    found = reactors(plant)
    grades = [grade for own in found.values() for grade in own]
    shortest = min((grade.lasts for grade in grades), default=Fraction(1))
    tried = list(
        islice(lengths(plant, found, plant.time_resolution or shortest), options.widening + 2)
    )
    if not tried:
        raise unsupported("no cycle length within reach fits the reactors", plant.cycle.span)
    length, program = tried[: options.widening + 1][-1], Program(plant.title, target)
    if sum(5 * sum(g.batches(length) for g in own) ** 2 for own in found.values()) > MOST_TERMS:
        raise too_large()
    step, restrictions = _time_step(plant, grades, length, target)
    products = {grade: _Product(program, plant, grade, length, step) for grade in grades}
    terms: dict[str, list[Expr]] = defaultdict(list)
    for unit, own in found.items():
        jobs = [job for grade in own for job in products[grade].jobs]
        sequence = UnitSequence(
            program, unit, jobs, partial(_changeover, plant, unit), _precedes, {}, length
        )
        terms["cost"].append(sequence.cost)
        if not plant.time_resolution:
            program.require(ORIGIN, (unit,), jobs[0].interval.start <= 0)
    for product in products.values():
        for term, part in product.terms():
            terms[term].append(part)
    add_goals(
        program, plant, "cycle", {term: total(terms[term]) * (1 / length) for term in CYCLE_TERMS}
    )
    program.batches = total(len(product.jobs) for product in products.values())
    program.remarks.append(f"The cycle is {number(length, 9)} long.")
    restrictions += _restrictions(plant, grades, length)
    return Formulation(
        program,
        partial(_decode, list(products.values()), length),
        tuple(restrictions),
        can_widen=len(tried) > options.widening + 1,
        like=partial(_like, found, products, length),
    )


def _time_step(
    plant: Plant, grades: Sequence[Grade], length: Fraction, target: Target
) -> tuple[Fraction, list[str]]:
    """The plant's own times must be exact. The times that stocks last may be rounded."""
    times = [
        length,
        plant.time_resolution or ZERO,
        *(c.time for _, c in plant.changeover_rules.values()),
    ]
    times += [time for grade in grades for time in (grade.time, grade.mode.setup_time)]
    stocks = [
        time
        for g in grades
        for time in (g.lasts, (g.material.capacity or ZERO) / g.material.demand)
    ]
    exact, step = common_step([*times, *stocks]), common_step(times)
    if target.most_steps is None or length / exact <= target.most_steps // 10:
        return exact, []
    step /= 10 ** max(0, floor(log10(min(10**5, target.most_steps) * step / length)))
    return step, [f"with times in steps of {number(step, 9)} {plant.time_measure}"]


def _restrictions(plant: Plant, grades: Sequence[Grade], length: Fraction) -> Iterator[str]:
    if plant.cycle and plant.cycle.length is None:
        yield f"with a cycle of {number(length)} {plant.time_measure}"
    if any(grade.is_disposable for grade in grades):
        yield "with the fewest batches, and each surplus thrown away at once"
    if plant.changeover_rules and len(grades) < len(plant.processes):
        yield "with only the tasks that a demand needs"


def _changeover(plant: Plant, unit: str, before: str | None, after: str) -> Gap | None:
    found = plant.changeover(unit, before, after) if before else None
    if found is None:
        return Gap(ZERO, ZERO)
    return None if found.forbidden else Gap(found.time, found.cost * ("cost" in plant.terms_used))


def _precedes(one: Job[str], other: Job[str]) -> bool:
    return one.kind == other.kind and one.interval.present.index < other.interval.present.index


class _Product:
    def __init__(
        self, program: Program, plant: Plant, grade: Grade, length: Fraction, step: Fraction
    ) -> None:
        self.grade, self._program, self._length, self._step = grade, program, length, step
        self.count = grade.batches(length)
        self._names = [f"{grade.process.name}#{n + 1}" for n in range(self.count)]
        self._campaigns = {
            (first, batches): program.binary(CAMPAIGN, (name, str(batches)))
            for first, name in enumerate(self._names)
            for batches in range(1, self.count - first + 1)
        }
        latest, resolution = length - grade.time, plant.time_resolution
        self.starts = [
            program.stepped(START, (name,), latest, resolution)
            if resolution
            else program.real(START, (name,), latest, step).expr()
            for name in self._names
        ]
        self.jobs = [self._job(index) for index in range(self.count)]
        self.surplus = self.count * grade.amount - grade.material.demand * length
        self.cover = program.real(COVER, (grade.material.name,), 2 * length + step, step)
        self.trims = [program.binary(TRIMS, (name,)) for name in self._names if self.surplus]
        self._stocks()

    def terms(self) -> Iterator[tuple[str, Expr]]:
        grade, campaigns = self.grade, self._campaigns
        setups = total(campaigns.values()) * grade.mode.setup_cost
        yield "cost", setups + self.count * grade.mode.cost.at(grade.size)
        reworks = {
            m: round(grade.rework(m) / _REWORK_STEP) * _REWORK_STEP for m in range(self.count + 1)
        }
        yield "rework", total(var * reworks[batches] for (_, batches), var in campaigns.items())
        yield "disposal", total([self.surplus * (grade.material.disposal or 0)])
        yield "holding", self._area() * grade.material.holding

    def _opens(self, index: int) -> Expr:
        return total(self._campaigns[index, m] for m in range(1, self.count - index + 1))

    def _job(self, index: int) -> Job[str]:
        program, grade, key = self._program, self.grade, (self._names[index],)
        start, opens = self.starts[index], self._opens(index)
        ending = total(self._campaigns[first, index - first] for first in range(index))
        program.require(PATH, key, opens.equals(ending if index else 1))
        ready = program.real(READY, key, self._length, self._step).expr()
        busy = program.real(
            BUSY, key, grade.time + grade.mode.setup_time, self._step, grade.time
        ).expr()
        program.require(SETUP, key, busy.equals(opens * grade.mode.setup_time + grade.time))
        program.require(SETUP, (*key, "ready"), (ready + busy).equals(start + grade.time))
        if index:
            pause = start - self.starts[index - 1] - grade.time
            program.require(NO_PAUSE, key, pause <= opens * self._length)
            program.require(IN_TURN, key, pause >= opens * grade.mode.setup_time)
        interval = Interval(
            key[0], ready, busy, start + grade.time, program.binary(RUNS, key, low=1)
        )
        return Job(interval, grade.process.name, grade.time)

    def _stocks(self) -> None:
        """In units of the time for which a stock lasts."""
        program, grade = self._program, self.grade
        material, thrown = grade.material, total(())
        if self.trims:
            program.require(TRIMMING, (material.name,), total(self.trims).equals(1))
        for index, start in enumerate(self.starts):
            key, before = (
                (self._names[index],),
                self.cover + index * grade.lasts - start - grade.time - thrown,
            )
            program.require(IN_STOCK, key, before >= 0)
            trimmed = (
                self.trims[index] * (self.surplus / material.demand) if self.trims else total(())
            )
            if material.capacity is not None:
                program.require(
                    STORAGE,
                    key,
                    before + grade.lasts - trimmed <= material.capacity / material.demand,
                )
            thrown += trimmed

    def _area(self) -> Expr:
        program, grade, length = self._program, self.grade, self._length
        demand, name = grade.material.demand, grade.material.name
        area = self.cover * (demand * length) - demand * length**2 / 2
        area += total((length - grade.time - start) * grade.amount for start in self.starts)
        if self.trims:
            when = program.real(TRIMMED_AT, (name,), length, self._step)
            for key, start, chosen in zip(self._names, self.starts, self.trims, strict=True):
                program.require(TRIMMING, (key, "when"), when >= start + grade.time, [chosen])
            return area - (length - when) * self.surplus
        teeth = (
            v * (m * grade.amount * (m * grade.lasts - (m - 1) * grade.time) / 2)
            for (_, m), v in self._campaigns.items()
        )
        program.require(SAW_TEETH, (name,), area >= total(teeth))
        return area


def _decode(products: Sequence[_Product], length: Fraction, values: Values) -> Schedule:
    batches, opening, disposals = [], {}, []
    for product in products:
        grade = product.grade
        process, size, name = grade.process, float(grade.size), grade.material.name
        opening[name] = values[product.cover.index] * float(grade.material.demand)
        for index, start in enumerate(each.value(values) for each in product.starts):
            run = StepRun(process.last_step.name, grade.mode.unit, start, start + float(grade.time))
            batches.append(
                Batch(f"{process.name} {index}", process.name, size, *process.amounts(size), (run,))
            )
            if product.trims and values[product.trims[index].index] > 0.5:
                disposals.append(Disposal(name, run.end, float(product.surplus)))
    return Schedule(tuple(batches), (), CyclePlan(float(length), opening, tuple(disposals)))


def _like(
    found: dict[str, list[Grade]],
    products: dict[Grade, _Product],
    length: Fraction,
    schedule: Schedule,
    loose: Loose,
) -> list[Relation] | None:
    """The known sequence, turned so that it opens with the unit's first product."""
    if not schedule.cycle or abs(schedule.cycle.length - length) > 1e-6:
        return None
    relations: list[Relation] = []
    for unit, grades in found.items():
        names = [
            b.process
            for b in sorted(schedule.batches, key=lambda b: b.start)
            if b.steps[0].unit == unit
        ]
        if any(names.count(grade.process.name) != products[grade].count for grade in grades):
            return None
        first = grades[0].process.name
        turn = next((at for at, name in enumerate(names) if name == first != names[at - 1]), 0)
        jobs = {grade.process.name: iter(products[grade].jobs) for grade in grades}
        intervals = [next(jobs[name]).interval for name in (*names[turn:], *names[:turn])]
        relations += [second.start >= first.end for first, second in pairwise(intervals)]
    return relations
