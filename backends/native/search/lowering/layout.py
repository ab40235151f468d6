"""Numbers the parts of a plant, and writes its tables."""

from __future__ import annotations

from collections import Counter
from fractions import Fraction
from functools import cached_property
from math import ceil, floor, inf
from statistics import fmean

from plantc.backends.native.compilation.tables import Packed
from plantc.backends.native.search import tables as rows
from plantc.backends.native.search.lowering import earlier_plan, pins, storage
from plantc.backends.native.search.lowering.calendars import (
    CalendarSpan,
    capacities_of,
    prices_of,
    stops_of,
)
from plantc.backends.native.search.lowering.given_choices import is_ruled_out
from plantc.backends.native.search.lowering.mixes import Mix
from plantc.backends.native.search.lowering.numbering import Numbering
from plantc.backends.native.search.tables import NONE
from plantc.compiler.plant.types import (
    ZERO,
    Changeover,
    Junction,
    Linear,
    Material,
    Order,
    Process,
    Step,
    Unit,
)
from plantc.compiler.presolve.choices import Choice, Choices, Gap
from plantc.compiler.presolve.demand import demands
from plantc.compiler.presolve.early_moves import EarlyMoves
from plantc.grammar.diagnostics import unsupported

_MOST_GAPS = 4_000_000
_MOST_CHANGEOVERS = 400_000
_ENDLESS = 2**40
_LONG_REST = 4
"""In typical batch times."""
_MOST_GAP_WEIGHT = 9.0
_LEAST_DELIVERY = 1e-3
"""Of an order that may get anything above 0, as a part of its quantity."""


def _limit(value: Fraction | None) -> float:
    return inf if value is None else float(value)


class Layout:
    """A plant's tables, and the numbers that its parts have in them."""

    def __init__(self, choices: Choices, stretch: int = 1) -> None:
        """A higher `stretch` writes the calendars out for longer."""
        self.plant = plant = choices.plant
        self.choices, self.demands, self.stretch = choices, demands(plant), stretch
        self.numbers = numbers = Numbering(choices, self.demands)
        self.span = CalendarSpan(plant, stretch * self._serial_work())
        self.tables = tables = rows.Tables(self._settings())
        self._early_moves, self._gap_numbers = EarlyMoves(plant), dict[Gap | None, int]()
        self._gap_number(Gap(ZERO, ZERO))
        self._columns = {c: at for own in choices.on.values() for at, c in enumerate(own, 1)}
        self._plain_units = {unit for unit in plant.units if self._has_no_gaps(unit)}
        self._refuse_too_many_gaps()
        tables.gap_index.append(0)
        for process in numbers.processes:
            self._add_process(process)
        self._add_units()
        for name in numbers.materials:
            self._add_material(plant.materials[name])
        storage.add_tanks(tables, numbers, self._changeover_number)
        storage.add_opening_lots(tables, numbers)
        storage.add_listed_supplies(tables, numbers)
        listed = set(numbers.listed_supplies)
        tables.supplies += (
            rows.Supply(numbers.materials[each.material], float(each.time), float(each.quantity))
            for at, each in enumerate(plant.supplies)
            if each.material in numbers.materials and at not in listed
        )
        for utility in plant.utilities.values():
            tables.first_prices.append(len(tables.prices))
            tables.prices += prices_of(utility, self.span)
        tables.first_prices.append(len(tables.prices))
        draws = earlier_plan.add_to(tables, numbers) if plant.past else {}
        pins.add_pins(tables, numbers)
        pins.make_room_for_facts(tables, numbers)
        storage.mark_variants(tables)
        tables.settings.gap_weight = self._gap_weight()
        tables.settings.supplies = len(tables.supplies)
        for utility in plant.utilities.values():
            tables.first_capacities.append(len(tables.capacities))
            tables.capacities += capacities_of(utility, self.span, draws.get(utility.name, ()))

    @cached_property
    def gains_by_waiting(self) -> bool:
        """Whether the objective can fall as a batch runs later."""
        terms, utilities = self.plant.terms_used, self.plant.utilities.values()
        has_tariffs = "cost" in terms and any(utility.tariffs for utility in utilities)
        return has_tariffs or not terms.isdisjoint(("holding", "earliness"))

    @property
    def has_plan(self) -> bool:
        """Whether there is an earlier plan, from which changes count."""
        return self.plant.past is not None and self.plant.past.has_plan

    @property
    def has_given_batches(self) -> bool:
        """Whether some batches have started, are pinned, or were planned."""
        return self.plant.past is not None or bool(self.plant.pins)

    @cached_property
    def has_pegs(self) -> bool:
        """Whether the lots of some material are sized to match their draws."""
        return any(material.is_pegged for material in self.tables.materials)

    @cached_property
    def holds_tanks_long(self) -> bool:
        """Whether many batches run while a lot rests in a tank, as in a brewery."""
        rests = (row.rest for row in self.tables.materials if row.tanks < row.tanks_end)
        return max(rests, default=0.0) > _LONG_REST * self.tables.settings.typical_time

    @cached_property
    def has_long_rests(self) -> bool:
        """Whether many batches run while a lot rests."""
        longest = max((row.rest for row in self.tables.materials if row.is_pegged), default=0.0)
        return longest > _LONG_REST * self.tables.settings.typical_time

    @cached_property
    def has_free_values(self) -> bool:
        """Whether a best schedule may have sizes or starts that no move is likely to hit."""
        has_sizes = any(variant.least < variant.most for variant in self.tables.variants)
        has_sizes |= any(order.least < order.quantity for order in self.tables.orders)
        return (has_sizes and not self.plant.quantity_resolution) or self.gains_by_waiting

    @cached_property
    def packed(self) -> Packed:
        """The tables, for compiled code."""
        return Packed(self.tables)

    @cached_property
    def has_recipes_with_lots(self) -> bool:
        return any(each.has_lots and not each.is_task for each in self.tables.variants)

    def _gap_weight(self) -> float:
        """It is high where an hour of changeover costs as much as an hour of lateness."""
        weights, gaps = self.plant.objectives[0].penalties, self.tables.gaps
        cost = float(weights.get("cost", 0)) * sum(gap.cost for gap in gaps)
        if cost <= 0 or not self.has_recipes_with_lots:
            return 1.0
        lateness = float(weights.get("tardiness", 0)) * sum(gap.time for gap in gaps)
        return 1 + (_MOST_GAP_WEIGHT - 1) * cost / max(cost, lateness)

    def _settings(self) -> rows.Settings:
        plant, numbers = self.plant, self.numbers
        return rows.Settings(
            horizon=_limit(plant.horizon),
            now=float(plant.past.now) if plant.past else 0.0,
            time_step=float(plant.time_resolution or 0),
            size_step=float(plant.quantity_resolution or 0),
            typical_time=fmean([float(choice.longest) for choice in numbers.modes] or [0]) or 1.0,
            width=max((len(process.steps) for process in numbers.processes), default=1),
            units=len(numbers.units),
            utilities=len(plant.utilities),
            materials=len(numbers.materials),
            variants=len(numbers.variants),
            processes=len(numbers.processes),
            orders=len(numbers.orders),
            supplies=0,
            planned=0,
            fills_by_date=plant.fill_by_due_date,
            has_pipes=bool(plant.junctions),
            has_past=plant.past is not None,
            past_cost=0.0,
            tanks=len(plant.tanks),
            profiles=len(plant.utilities),
        )

    def _serial_work(self) -> Fraction:
        """Roughly the time that the batches for the orders would take, one step after another."""
        if not any(window.every for window in self.plant.all_windows):
            return ZERO
        work = 4 * sum((material.rest or ZERO for material in self.plant.materials.values()), ZERO)
        for process in self.numbers.processes:
            largest = max(choice.most for choice in self.choices.of[process.name])
            orders = [order for name in process.makes for order in self.plant.orders_for[name]]
            batches = 4 + (
                sum(ceil(order.quantity / largest) for order in orders) if largest else 0
            )
            for step in self.choices.steps[process.name].values():
                work += batches * (2 * max(choice.lasts for choice in step) + 1)
                work += 4 * step[0].step.least_wait
        return work

    def _add_process(self, process: Process) -> None:
        tables, allowed = self.tables, self.plant.batches_allowed(process)
        first_step, first_variant = len(tables.steps), len(tables.variants)
        for step in process.steps.values():
            self._add_step(process, step)
        steps = [tables.modes[step.modes : step.modes_end] for step in tables.steps[first_step:]]
        steps = [[mode for mode in own if mode.least <= mode.most] for own in steps]
        for mix in self.numbers.mixes[process]:
            flows = self._flows(process, mix)
            product = flows[0] if flows and flows[0].part > 0 else rows.Flow(NONE, 0.0, -1.0)
            variant = rows.Variant(
                process=len(tables.processes),
                steps=first_step,
                steps_end=len(tables.steps),
                flows=len(tables.flows),
                flows_end=len(tables.flows) + len(flows),
                least=max(min((mode.least for mode in own), default=0.0) for own in steps),
                most=min(max((mode.most for mode in own), default=0.0) for own in steps),
                product=product.material,
                product_part=product.part,
                is_task=not process.is_recipe,
                is_blocking=process.is_recipe and process.blocking,
                is_line=any(
                    mode.is_line for mode in tables.modes[tables.steps[first_step].modes :]
                ),
            )
            tables.variants.append(variant)
            tables.flows += flows
        most = _ENDLESS if allowed.high is None else int(allowed.high)
        tables.processes.append(
            rows.Process(
                int(allowed.low), most if all(steps) else 0, first_variant, len(tables.variants)
            )
        )

    def _flows(self, process: Process, mix: Mix) -> list[rows.Flow]:
        """Those of limited stocks: what orders want, what else is made, and what is taken."""
        flows, plant = [], self.plant
        for name in sorted(
            mix.makes, key=lambda n: (n not in self.demands, not plant.takers_of[n])
        ):
            after = process.makes[name].after
            flows.append((name, mix.makes[name], -1.0 if after is None else float(after)))
        flows += ((name, -part, -1.0) for name, part in mix.takes.items())
        return [
            rows.Flow(self.numbers.materials[name], float(part), after)
            for name, part, after in flows
            if part and plant.materials[name].stock is not None
        ]

    def _add_step(self, process: Process, step: Step) -> None:
        tables, places = self.tables, {name: at for at, name in enumerate(process.steps)}
        choices, later = (
            self.choices.steps[process.name][step.name],
            process.successors.get(step.name),
        )
        row = rows.Step(
            modes=len(tables.modes),
            modes_end=len(tables.modes) + len(choices),
            feeders=len(tables.feeders),
            feeders_end=len(tables.feeders) + len(step.predecessors),
            successor=places[later.name] if later else len(places),
            wait=_limit(step.wait),
            may_move_early=self._early_moves.can_pay(process, step),
            least_wait=float(step.least_wait),
        )
        tables.steps.append(row)
        tables.feeders += sorted(places[name] for name in step.predecessors)
        tables.modes += [self._mode(choice) for choice in choices]

    def _mode(self, choice: Choice) -> rows.Mode:
        tables, mode, share = self.tables, choice.mode, choice.step.share
        uses = self._add_uses({name: use.for_share(share) for name, use in mode.uses.items()})
        first_link, gap_row, gap_column = len(tables.links), 0, 0
        tables.links += self._links(choice)
        if choice.unit not in self._plain_units:
            gap_row, gap_column = len(tables.gap_index), self._columns[choice]
            tables.gap_index += self._gaps_into(choice)
        return rows.Mode(
            unit=self.numbers.units[choice.unit],
            process=len(tables.processes),
            least=float(choice.least),
            most=float(self._largest_size(choice)),
            time=float(choice.time.fixed),
            time_per_size=float(choice.time.per_size),
            cost=float(choice.cost.fixed),
            cost_per_size=float(choice.cost.per_size),
            gap_row=gap_row,
            gap_column=gap_column,
            campaign=choice.campaign or 0,
            setup_time=float(mode.setup_time),
            setup_cost=float(mode.setup_cost),
            uses=uses.start,
            uses_end=uses.stop,
            links=first_link,
            links_end=len(tables.links),
            is_pausable=self.plant.pauses(mode),
            is_line=mode.rate is not None,
        )

    def _largest_size(self, choice: Choice) -> Fraction:
        """With what one lot allows, but at least the least size."""
        if is_ruled_out(choice):
            return choice.most
        limits = list(storage.size_limits(self.plant, choice))
        if step := self.plant.quantity_resolution:
            limits = [floor(limit / step) * step for limit in limits]
        return max(choice.least, min([choice.most, *limits]))

    def _add_uses(self, amounts: dict[str, Linear]) -> range:
        uses, first = self.tables.uses, len(self.tables.uses)
        for name, amount in amounts.items():
            utility = self.numbers.utilities[name]
            uses.append(rows.Use(utility, float(amount.fixed), float(amount.per_size)))
        return range(first, len(uses))

    def _links(self, target: Choice) -> list[rows.Link]:
        steps, links = self.choices.steps[target.process.name], []
        pipes = [each for each in self.plant.junctions.values() if target.unit in each.targets]
        for source in (choice for name in target.step.predecessors for choice in steps[name]):
            for pipe in pipes:
                if source.unit in pipe.sources and source.unit != target.unit:
                    time = float(source.step.share / pipe.rate) if pipe.rate else 0.0
                    links.append(
                        rows.Link(self.numbers.modes[source], self.numbers.units[pipe.name], time)
                    )
        return links

    def _has_no_gaps(self, unit: str) -> bool:
        has_rules = any(key[0] in (unit, None) for key in self.plant.changeover_rules)
        modes = (choice.mode for choice in self.choices.on[unit])
        return not has_rules and not any(mode.setup_time or mode.setup_cost for mode in modes)

    def _refuse_too_many_gaps(self) -> None:
        sharing = Counter(c.unit for c in self.numbers.modes if c.unit not in self._plain_units)
        most = _MOST_CHANGEOVERS if self.plant.changeover_rules else _MOST_GAPS
        if sum(count * (count + 1) for count in sharing.values()) > most:
            raise unsupported("too many processes share a unit for the method `search`", None)

    def _gaps_into(self, after: Choice) -> list[int]:
        """The numbers of the gaps from no batch, and from each mode on the unit."""
        choices, found = self.choices, []
        first = choices.gap(None, after)
        if first:
            ready = self.plant.units[after.unit].ready
            first = Gap(first.time - ready, first.cost, first.cleaning, first.setup)
        setup = self._gap_number(Gap(after.mode.setup_time, after.mode.setup_cost))
        for before in choices.on[after.unit]:
            if self.plant.changeover_rules or before.process is after.process:
                found.append(self._gap_number(choices.gap(before, after)))
            else:
                found.append(setup)
        return [self._gap_number(first), *found]

    def _gap_number(self, gap: Gap | None) -> int:
        if gap not in self._gap_numbers:
            row = rows.Gap(float(gap.time), float(gap.cost)) if gap else rows.Gap(is_forbidden=True)
            if gap and gap.cleaning:
                uses = self._add_uses({name: Linear(amount) for name, amount in gap.cleaning.uses})
                row.changeover_time = float(gap.cleaning.time)
                row.uses, row.uses_end = uses.start, uses.stop
            self._gap_numbers[gap] = len(self.tables.gaps)
            self.tables.gaps.append(row)
        return self._gap_numbers[gap]

    def _changeover_number(self, changeover: Changeover) -> int:
        """The gap for the changeover of a tank, or for a cleaning."""
        if changeover.forbidden:
            return self._gap_number(None)
        cost = changeover.cost if "cost" in self.plant.terms_used else ZERO
        return self._gap_number(Gap(changeover.time, cost, changeover if changeover.time else None))

    def _add_units(self) -> None:
        plant, tables, calendars = self.plant, self.tables, dict[object, int]({(): NONE})
        for name in self.numbers.units:
            equipment = plant.units.get(name) or plant.junctions.get(name) or plant.tanks[name]
            key = tuple((window.start, window.end, window.every) for window in equipment.down)
            if key not in calendars:
                calendars[key] = len(tables.stops) + 1
                tables.stops += stops_of(equipment.down, self.span)
            ready = 0.0 if isinstance(equipment, Junction) else float(equipment.ready)
            row = rows.Unit(ready, calendars[key], appends_only=False)
            if isinstance(equipment, Unit):
                row.cleaning = self._add_cleaning(equipment)
                row.appends_only = row.cleaning != NONE or self._appends_only(name)
            tables.units.append(row)

    def _add_cleaning(self, unit: Unit) -> int:
        rule, tables = unit.cleaning, self.tables
        if rule is None:
            return NONE
        gap = self._changeover_number(Changeover(rule.time, rule.cost, uses=rule.uses))
        has_price = any(self.plant.utilities[name].has_price for name, _ in rule.uses)
        is_dear = "cost" in self.plant.terms_used and (rule.cost or has_price)
        early_from = _limit(rule.running) / 2 if rule.uses else 0.0
        row = rows.Cleaning(
            gap=gap,
            running=_limit(rule.running),
            idle=_limit(rule.idle),
            early_from=inf if is_dear or rule.running is None else early_from,
            is_dear=bool(is_dear),
            worked=float(unit.worked),
            idle_since=float(unit.ready if unit.idle_since is None else unit.idle_since),
            free_from=tables.settings.now,
        )
        tables.cleanings.append(row)
        return len(tables.cleanings) - 1

    def _appends_only(self, unit: str) -> bool:
        """A batch in a gap would upset the count of a campaign, or a changeover's utilities."""
        choices = self.choices.on[unit]
        if any(choice.campaign for choice in choices):
            return True
        gaps = (gap for choice in choices for gap in self.choices.gaps_into(choice))
        return self.plant.changeovers_use_utilities and any(gap.cleaning for gap in gaps)

    def _add_material(self, material: Material) -> None:
        tables, name, index = self.tables, material.name, len(self.tables.materials)
        orders = self.numbers.open_orders.get(name, [])
        makers, takers = self.numbers.makers[name], self.numbers.takers[name]
        amounts = [tables.variants[at].most * part for at, part in makers.items()]
        releases = {order.release for order in orders}
        stock = float(sum(o.quantity for o in orders) if material.stock is None else material.stock)
        is_limited, is_reservoir = material.stock is not None, self._is_reservoir(material)
        is_shared = is_reservoir or (material.has_lots and bool(takers))
        has_own_starts = bool(self.plant.fixed_ids)
        has_releases = any(releases) and (is_shared or len(releases) > 1 or has_own_starts)
        has_releases |= bool(orders) and material.shelf_life is not None
        supplies = (each for each in self.plant.supplies_of[name] if not each.for_orders)
        supplied = 0 if material.has_lots else sum(each.quantity for each in supplies)
        needs_batches = self.plant.shortfall[name] or self.plant.prices_amounts
        row = rows.Material(
            stock=stock,
            capacity=_limit(material.capacity) if is_limited else inf,
            price=float(material.price) if is_limited else 0.0,
            supplied=float(supplied) if is_limited else 0.0,
            typical=fmean(amounts or [stock / 10]) or 1.0,
            release=float(max(releases)) if orders and needs_batches and not has_releases else 0.0,
            orders=len(tables.orders),
            orders_end=len(tables.orders) + len(orders),
            makers=len(tables.makers),
            makers_end=len(tables.makers) + len(makers),
            takers=len(tables.takers),
            takers_end=len(tables.takers) + len(takers),
            profile=tables.settings.profiles if is_reservoir else NONE,
            serves_in_list_order=is_shared or has_releases,
            has_releases=has_releases,
            has_free_turns=len(orders) > 1 and not self.demands[name].is_queue,
            has_ramps=is_reservoir and any(tables.variants[v].is_line for v in (*makers, *takers)),
        )
        tables.settings.profiles += is_reservoir
        if material.has_lots:
            storage.describe_lots(tables, self.numbers, material, row)
        tables.materials.append(row)
        tables.makers += makers
        tables.takers += takers
        tables.orders += (self._order(index, order) for order in orders)

    def _is_reservoir(self, material: Material) -> bool:
        """Whether its stock both rises and falls."""
        plant, name = self.plant, material.name
        if material.has_lots:  # its lots tell what can be drawn
            return not material.tanks and material.capacity is not None
        if name in plant.pickups:
            return True
        if material.stock is None or not plant.takers_of[name]:
            return False
        is_overfull = material.capacity is not None and material.stock > material.capacity
        return bool(plant.makers_of[name] or plant.supplies_of[name] or is_overfull)

    def _order(self, material: int, order: Order) -> rows.Order:
        is_priced = order.due is not None and self.plant.prices_amounts
        penalty = order.shortage * order.quantity if order.penalty is None else order.penalty
        least_delivery = float(self.plant.quantity_resolution or _LEAST_DELIVERY * order.quantity)
        return rows.Order(
            material=material,
            quantity=float(order.quantity),
            release=float(order.release),
            due=_limit(order.due),
            deadline=_limit(order.deadline),
            date=_limit(order.date),
            weight=float(order.weight),
            holding=float(order.holding) if is_priced else 0.0,
            backlog=float(order.backlog) if is_priced else 0.0,
            penalty=float(penalty),
            stays_until=float(order.stays_until),
            is_optional=order.is_optional or order.least == 0,
            least=min(float(order.least_quantity) or least_delivery, float(order.quantity)),
            shortage=float(order.shortage),
        )
