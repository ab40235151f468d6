"""Writes the statements of a `.plant` file from Python values."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import NamedTuple

from plantc.building import words
from plantc.building.parts import On, Step
from plantc.building.phrases import Arguments, phrases
from plantc.building.tables import call
from plantc.compiler.lowering.properties.rows import Kind
from plantc.compiler.lowering.properties.table import PROPERTIES
from plantc.grammar.diagnostics import wrong_argument


class _Statement(NamedTuple):
    paragraph: str
    """Neighbours with the same value stand together. For a changeover, it is its block's head."""
    text: str


class Writer:
    """Collects statements. A method takes the arguments of its namesake in `plantc.Builder`.

    A value of the wrong kind raises ModelError. What the values mean is checked only when the text
    is parsed.
    """

    def __init__(self, arguments: Arguments) -> None:
        self._statements: list[_Statement] = []
        self._ranks: list[str] = []
        self._add("plant", *_settings(arguments))

    def param(self, name: object, value: object) -> None:
        """Write a `param`."""
        self._add("param", f"param {words.name('name', name)} = {words.number('value', value)}")

    def material(self, name: object, arguments: Arguments) -> None:
        """Write a `material`."""
        parts = [*_types(arguments), *_stock(arguments["stock"], arguments["since"])]
        if tanks := words.selection("tanks", arguments["tanks"]):
            parts.append(f"in {tanks}")
        self._declare("material", name, parts + phrases("material", arguments))

    def supply(self, material: object, quantity: object, at: object, arguments: Arguments) -> None:
        """Write a `supply`."""
        head = f"supply {_amount(quantity, material)} at {words.number('at', at)}"
        self._add("supply", ", ".join([head, *phrases("supply", arguments)]))

    def unit(self, name: object, arguments: Arguments) -> None:
        """Write a `unit`."""
        parts = [*_types(arguments), *phrases("unit", arguments), *_works(arguments)]
        if tanks := words.selection("tanks", arguments["tanks"]):
            parts.append(f"tanks {tanks}")
        self._declare("unit", name, parts)

    def tank(self, name: object, arguments: Arguments) -> None:
        """Write a `tank`."""
        parts = [*_types(arguments), *phrases("tank", arguments), *_works(arguments)]
        lots = words.pairs("holds", arguments["holds"] or {})
        if not lots and not words.is_missing(arguments["since"]):
            raise wrong_argument("since", "left out where there is no `holds`", arguments["since"])
        for material, quantity in lots:
            amount = f"{words.number('holds', quantity)} of {material}"
            parts.append(f"holds {amount}{_since(arguments['since'])}")
        self._declare("tank", name, parts)

    def junction(self, name: object, arguments: Arguments) -> None:
        """Write a `junction`."""
        sources = words.selection("sources", arguments["sources"])
        targets = words.selection("targets", arguments["targets"])
        parts = [f"from {sources}", f"to {targets}", *phrases("junction", arguments)]
        self._declare("junction", name, parts + _works(arguments))

    def calendar(self, name: object, shifts: object, exceptions: object) -> None:
        """Write a `calendar`."""
        listed = shifts.split(",") if isinstance(shifts, str) else words.items("shifts", shifts)
        parts = [words.shift("shifts", shift) for shift in listed]
        for exception in words.items("exceptions", exceptions):
            parts.append(f"except {words.days('exceptions', exception)}")
        self._declare("calendar", name, parts)

    def down(self, equipment: object, stops: object) -> None:
        """Write a `down` statement, unless there are no stops."""
        if windows := [words.window("stops", stop) for stop in words.items("stops", stops)]:
            self._add(
                "down", _line(f"down {words.selection('equipment', equipment, ', ')}", windows)
            )

    def cleaning(self, arguments: Arguments) -> None:
        """Write a `cleaning`."""
        head = f"cleaning on {_selection(arguments['units'], arguments['types'])}"
        self._add("cleaning", _line(head, phrases("cleaning", arguments) or ["time 0"]))

    def utility(self, name: object, arguments: Arguments) -> None:
        """Write a `utility`."""
        parts = []
        for keyword, timed in (("capacity", "during"), ("price", "price_during")):
            if not words.is_missing(arguments[keyword]):
                parts.append(f"{keyword} {words.number(keyword, arguments[keyword])}")
            parts += _timed(keyword, timed, arguments[timed])
        self._declare("utility", name, parts)

    def task(self, name: object, arguments: Arguments) -> None:
        """Write a `task` with its `on` lines."""
        lines = _process_lines(arguments)
        head = f"task {words.name('name', name)}"
        self._add("process", *_block(head, [*lines, *_on_lines(arguments["on"])]))

    def recipe(self, name: object, arguments: Arguments) -> None:
        """Write a `recipe` with its steps."""
        storage = arguments["storage"]
        if storage not in ("unlimited", "none"):
            raise wrong_argument("storage", '"unlimited" or "none"', storage)
        lines = _process_lines(arguments)
        if storage == "none":
            lines.append("storage none")
        lines += _wait(arguments["wait"]) + phrases("recipe", arguments)
        lines += _step_lines(arguments["steps"])
        self._add("process", *_block(f"recipe {words.name('name', name)}", lines))

    def changeover(self, before: object, after: object, arguments: Arguments) -> None:
        """Write one line of a `changeover` block."""
        parts = phrases("changeover", arguments) or ["time 0"]
        selection = _selection(arguments["units"], arguments["types"])
        head = f"changeover on {selection}".removesuffix(" on any")
        pair = f"{_side('before', before)} -> {_side('after', after)}"
        self._add(head, _line(pair, parts))

    def order(self, name: object, material: object, quantity: object, arguments: Arguments) -> None:
        """Write an `order`."""
        amount = f"{words.interval('quantity', quantity)} of {words.name('material', material)}"
        self._declare("order", name, [amount, *phrases("order", arguments)])

    def batch(self, name: object, arguments: Arguments) -> None:
        """Write a `batch`, on one line."""
        self._add("batch", batch_line(name, arguments))

    def rank(self, sense: str, terms: object) -> None:
        """Write the next rank of the objective. `sense` is "minimize" or "maximize"."""
        if not isinstance(terms, str):
            weights = words.pairs("terms", terms)
            terms = " + ".join(_weighted(term, weight) for term, weight in weights)
        self._ranks.append(f"{sense} {words.number('terms', terms)}")

    def text(self) -> str:
        """The statements so far, in paragraphs, with the objective last."""
        paragraphs = []
        for paragraph, statements in groupby(self._statements, lambda each: each.paragraph):
            texts = [statement.text for statement in statements]
            if paragraph == "process":
                paragraphs += texts
            elif paragraph.startswith("changeover"):
                paragraphs.append("\n".join(_block(paragraph, texts)))
            else:
                paragraphs.append("\n".join(texts))
        if self._ranks:
            paragraphs.append(" then ".join(self._ranks))
        return "\n\n".join(paragraphs) + "\n"

    def _declare(self, keyword: str, name: object, parts: list[str]) -> None:
        self._add(keyword, _line(f"{keyword} {words.name('name', name)}", parts))

    def _add(self, paragraph: str, *lines: str) -> None:
        self._statements.append(_Statement(paragraph, "\n".join(lines)))


def batch_line(name: object, arguments: Arguments) -> str:
    """A `batch` statement. An argument that is left out is not stated."""
    given = defaultdict(lambda: None, arguments)
    parts = []
    if not words.is_missing(given["process"]):
        parts.append(f"of {words.name('process', given['process'])}")
    parts += phrases("batch", given) + _stated_step(given)
    known = [row.argument for row in PROPERTIES["batch step"]]
    for step, own in words.pairs(
        "steps", {} if words.is_missing(given["steps"]) else given["steps"]
    ):
        if not isinstance(own, Mapping) or not all(key in known for key in own):
            raise wrong_argument("steps", f"made of mappings with the keys {known}", own)
        parts.append(f"step {step} {_braces(_stated_step(defaultdict(lambda: None, own)))}")
    return f"batch {words.name('name', name)} {_braces(parts)}"


def _stated_step(arguments: Arguments) -> list[str]:
    unit = arguments["on"]
    on = [] if words.is_missing(unit) else [f"on {words.name('on', unit)}"]
    return on + phrases("batch step", arguments)


def _braces(parts: list[str]) -> str:
    return f"{{ {'; '.join(parts)} }}" if parts else "{}"


def _settings(arguments: Arguments) -> list[str]:
    """The lines at the top of a file."""
    resolutions = []
    for row in PROPERTIES["resolution"]:
        if row.argument and arguments[row.argument] is not None:
            step = words.number(row.argument, arguments[row.argument])
            resolutions.append(f"{row.keyword} {step}")
    lines = [
        f"plant {words.name('title', arguments['title'])}",
        f"time in {_measure('time_in', arguments['time_in'])}",
        f"quantity in {_measure('quantity_in', arguments['quantity_in'])}",
        *_start(arguments),
        *phrases("plant", arguments),
    ]
    if resolutions:
        lines.append(f"resolution {', '.join(resolutions)}")
    cycle = arguments["cycle"]
    if cycle is True:
        lines.append("cycle")
    elif cycle is not False and not words.is_missing(cycle):
        lines.append(f"cycle {words.number('cycle', cycle)}")
    if words.flag("fill_by_due_date", arguments["fill_by_due_date"]):
        lines.append("fill by due date")
    return lines


def _start(arguments: Arguments) -> list[str]:
    start, zone = arguments["start"], arguments["zone"]
    if words.is_missing(start):
        if not words.is_missing(zone):
            raise wrong_argument("zone", "left out where there is no `start`", zone)
        return []
    line = f"start {words.number('start', start)}"
    return [line if words.is_missing(zone) else f"{line}, zone {words.name('zone', zone)}"]


def _wait(wait: object) -> list[str]:
    return [] if words.is_missing(wait) else [f"wait {words.interval('wait', wait)}"]


def _measure(argument: str, value: object) -> str:
    """A measure needs none of the quotes that it would have as a name."""
    name = words.name(argument, value)
    return name.strip('"') if str(value).isalnum() else name


def _amount(quantity: object, material: object) -> str:
    return f"{words.number('quantity', quantity)} of {words.name('material', material)}"


def _side(argument: str, side: object) -> str:
    if isinstance(side, Mapping):
        return words.by_type(argument, side, ("any", "other"))
    return "any" if side is None else words.name(argument, side)


def _types(arguments: Arguments) -> list[str]:
    types = words.names("types", arguments["types"])
    return [f"type {' '.join(types)}"] if types else []


def _works(arguments: Arguments) -> list[str]:
    calendar = arguments["works"]
    return [] if words.is_missing(calendar) else [f"works {words.name('works', calendar)}"]


def _stock(stock: object, since: object) -> list[str]:
    """A `stock` for one quantity, or one for each lot of a list of (quantity, since)."""
    is_one = not isinstance(stock, Iterable) or isinstance(stock, str)
    if is_one and not words.is_missing(stock):
        return [f"stock {words.number('stock', stock)}{_since(since)}"]
    if not words.is_missing(since):
        raise wrong_argument("since", "left out unless `stock` is one quantity", since)
    parts = []
    for lot in [] if is_one else words.items("stock", stock):
        if not isinstance(lot, tuple | list) or len(lot) != 2:
            raise wrong_argument("stock", "a quantity, or made of (quantity, since)", lot)
        parts.append(f"stock {words.number('stock', lot[0])}{_since(lot[1])}")
    return parts


def _since(since: object) -> str:
    return "" if words.is_missing(since) else f" since {words.interval('since', since)}"


def _timed(keyword: str, argument: str, values: object) -> Iterator[str]:
    """A phrase such as `capacity 6 during 5..8` for each pair of a value and when it holds."""
    for pair in words.items(argument, values):
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            wanted = f"made of ({keyword}, (start, end)) or ({keyword}, calendar)"
            raise wrong_argument(argument, wanted, pair)
        value, when = pair
        write = words.name if isinstance(when, str) else words.window
        yield f"{keyword} {words.number(argument, value)} during {write(argument, when)}"


def _weighted(term: str, weight: object) -> str:
    factor = words.number("terms", weight)
    if factor == "1":
        return term
    if " " in factor:
        return f"({factor}) * {term}"
    return f"{factor} * {term}"


def _selection(units: object, types: object) -> str:
    """What follows `on`: the names of units, or `any` and some types."""
    unit_names = words.names("units", units)
    type_names = words.names("types", types)
    if unit_names and type_names:
        raise wrong_argument("types", "left out where `units` are named", types)
    if unit_names:
        return ", ".join(unit_names)
    return " ".join(["any", *type_names])


def _process_lines(arguments: Arguments) -> list[str]:
    """The lines that tasks and recipes have in common."""
    lines = _types(arguments)
    if takes := _flows("takes", arguments["takes"], after=None):
        lines.append(f"takes {', '.join(takes)}")
    if makes := _flows("makes", arguments["makes"], after=arguments["after"]):
        lines.append(f"makes {', '.join(makes)}")
    lines += phrases("process", arguments)
    if arguments["quality"] is not None:
        lines.append(_quality_line(arguments["quality"]))
    return lines


def _flows(side: str, flows: object, after: object) -> list[str]:
    """A phrase such as `40% Cream after 1` for each material."""
    delays = dict(words.pairs("after", after or {}))
    parts: list[tuple[str, object]]
    if isinstance(flows, str):
        parts = [(words.name(side, flows), 1)]
    else:
        parts = words.pairs(side, flows or {})
    if unknown := delays.keys() - dict(parts):
        raise wrong_argument("after", "by a material that is made", min(unknown))
    written = []
    for material, part in parts:
        phrase = material
        if part != 1:
            phrase = f"{words.interval(side, part, as_percent=True)} {material}"
        if material in delays:
            phrase += f" after {words.number('after', delays[material])}"
        written.append(phrase)
    return written


def _quality_line(quality: object) -> str:
    rows = {row.argument: row for row in PROPERTIES["quality"]}
    parts = []
    for key, value in words.pairs("quality", quality):
        row = rows.get(key)
        keyword = row.keyword if row else key  # the parser reports one that is unknown
        write = words.percent if row and row.kind is Kind.PERCENTAGE else words.number
        parts.append(f"{keyword} {write('quality', value)}")
    return f"quality {', '.join(parts)}"


def _on_lines(lines: object) -> Iterator[str]:
    if isinstance(lines, On | Mapping):
        lines = [lines]
    for given in words.items("on", lines):
        on = call(On, "on", given) if isinstance(given, Mapping) else given
        if not isinstance(on, On):
            raise wrong_argument("on", "made of `plantc.On`s", given)
        parts = phrases("on", vars(on))
        yield _line(f"on {_selection(on.units, on.types)}", parts)


def _step_lines(steps: object) -> Iterator[str]:
    for given in words.items("steps", steps):
        step = call(Step, "steps", given) if isinstance(given, Mapping) else given
        if not isinstance(step, Step):
            raise wrong_argument("steps", "made of `plantc.Step`s", given)
        lines = []
        if predecessors := words.names("after", step.after):
            lines.append(f"from {', '.join(predecessors)}")
        lines += phrases("step", vars(step)) + _wait(step.wait)
        lines += _on_lines(step.on)
        yield from _block(f"step {words.name('name', step.name)}", lines)


def _line(head: str, parts: list[str]) -> str:
    return f"{head}: {', '.join(parts)}" if parts else head


def _block(head: str, lines: Iterable[str]) -> list[str]:
    indented = [f"  {line}" for line in lines]
    return [f"{head} {{", *indented, "}"]
