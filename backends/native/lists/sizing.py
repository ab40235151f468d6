"""The best sizes for a list of tasks, as a linear program, with its sequences and turns kept."""

from __future__ import annotations

from collections import defaultdict

from plantc.backends.native.lists.listing import Listing
from plantc.backends.native.lists.records import BEST, SMALL
from plantc.compiler.bounds.material_balance import SmallProgram, Term


def resize(listing: Listing) -> bool:
    """Returns whether it changed the best list, which must then be timed again."""
    t, plant = listing.tables, listing.layout.plant
    is_stepped = t.time_step or t.size_step or plant.prices_amounts
    if (
        listing.routes
        or is_stepped
        or listing.state.drops.size
        or not len(listing)
        or (t.ways["least"] == t.ways["most"]).all()
    ):
        return False
    sizing = _Sizing(listing)
    if not sizing.solve():
        return False
    values = sizing.program.highs.getSolution().col_value
    listing.state.rows[BEST, : len(listing)]["size"] = [values[size.index] for size in sizing.sizes]
    return True


class _Sizing:
    def __init__(self, listing: Listing) -> None:
        self._listing, self._tables = listing, listing.tables
        self._rows = listing.state.rows[BEST, : len(listing)]
        self.program = SmallProgram()
        self.program.highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
        self.sizes: list[Term] = []
        self._starts: list[Term] = []
        self._terms: dict[str, list[Term]] = defaultdict(list)
        self._flows: dict[int, dict[int, tuple[float, Term]]] = defaultdict(dict)
        """By material and row: the part, and the arrival."""
        self._batches()
        self._orders()

    def solve(self) -> bool:
        program = self.program
        for objective in self._listing.layout.plant.objectives:
            penalties = objective.penalties.items()
            goal = program.sum(
                float(weight) * x for term, weight in penalties for x in self._terms[term]
            )
            if not program.minimise(goal):
                return False
            value = program.value(goal)
            program.require(goal <= value + 1e-9 * (1 + abs(value)))
        return program.minimise(program.sum(self.sizes))

    def _batches(self) -> None:
        t, program = self._tables, self.program
        makespan, last = program.real(t.horizon), dict[int, tuple[Term, int]]()
        self._terms["makespan"].append(makespan)
        for at, row in enumerate(self._rows):
            way = t.ways[row["way"]]
            size, start = program.highs.addVariable(way["least"], way["most"]), program.real()
            end = start + float(way["time_slope"]) * size + float(way["time"])
            free, column = last.get(way["unit"], (0.0, 0))
            program.require(start >= free + float(t.gap_times[way["kind"], column]))
            last[way["unit"]] = end, t.kinds[way["kind"]]["column"]
            self.sizes.append(size)
            self._starts.append(start)
            self._terms["cost"].append(float(way["cost_slope"]) * size)
            process = t.processes[way["process"]]
            for material, part, after in t.flows[process["flows"] : process["flows_end"]].tolist():
                self._flows[material][at] = part, end if after < 0 else start + after
        for end, _ in last.values():
            program.require(makespan >= end)
        for index, flows in self._flows.items():
            material = t.materials[index]
            change = program.sum(part * self.sizes[at] for at, (part, _) in flows.items())
            program.require(change >= float(material["ordered"] - material["stock"]))
            program.require(
                change <= float(material["capacity"] + material["ordered"] - material["stock"])
            )
            self._terms["value"].append(float(material["price"]) * change)

    def _orders(self) -> None:
        """An order may take from any batch that arrives by its completion, and is released."""
        t, program, work = self._tables, self.program, self._listing.work
        ends = self._rows["end"].tolist()
        complete, stocked = defaultdict[int, float](float), defaultdict[int, float](float)
        for order, row, amount, _ in work.shares[: work.sizes[1]].tolist():
            complete[order] = max(complete[order], ends[row] if row >= 0 else 0)
            stocked[order] += amount * (row < 0)
        given: dict[tuple[int, int], list[Term]] = defaultdict(list)
        for own, when in complete.items():
            material, quantity, release, due, deadline, _, weight, *_ = t.orders[own].tolist()
            rows = [
                at
                for at, (part, _) in self._flows[material].items()
                if part > 0
                and ends[at] <= when + SMALL
                and self._rows[at]["start"] >= release - SMALL
            ]
            end, amounts = program.real(deadline), [program.real() for _ in rows]
            for at, amount in zip(rows, amounts, strict=True):
                given[material, at].append(amount)
                program.require(end >= self._flows[material][at][1])
                if release:
                    program.require(self._starts[at] >= release)
            program.require(program.sum(amounts) >= quantity - stocked[own])
            is_held = when <= due + SMALL and "late_orders" in self._listing.layout.plant.terms_used
            tardiness = program.real(0 if is_held else float("inf"))
            program.require(end - tardiness <= due)
            self._terms["tardiness"].append(weight * tardiness)
        for (material, at), amounts in given.items():
            program.require(program.sum(amounts) <= self._flows[material][at][0] * self.sizes[at])
