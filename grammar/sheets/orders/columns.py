"""Chooses the columns of a list of orders, by their headers and by what they hold."""

from __future__ import annotations

import re
from collections.abc import Collection

from plantc.grammar.diagnostics import listing
from plantc.grammar.sheets.cells import Body, Cell, filled
from plantc.grammar.sheets.headers import Candidate, Candidates, Column, Headers, column_at, split
from plantc.grammar.sheets.orders.times_of_day import Clocks, holds_dates
from plantc.grammar.sheets.request import SheetRequest
from plantc.grammar.sheets.values.names import Declared
from plantc.grammar.sheets.values.numerals import MEASURE_WORDS, measure_named, numeral
from plantc.grammar.sheets.vocabulary import FURTHER, GIVEN, Meaning, key

_IMPORTANCE = {
    *("priority", "prio", "prioritat", "prioritaet", "priorite", "prioridad", "priorita"),
    *("prioridade", "prioriteit", "importance", "gewicht", "poids", "peso"),
}
"""Each may be the `weight`, but may as well be a mass, or a rank in which 1 comes first."""
_STATUS = re.compile(
    r".*(?:status|statut)|(?:order)?state|estado|stato|etat|cancell?ed|closed|completed|done"
    r"|onhold|deleted|deletion(?:flag|indicator)|(?:reasonfor)?rejection(?:reason)?|erledigt"
)
_OVER = re.compile(
    r"cnf|teco|dlv|clsd|clos|compl|done|cancel|finish|ended|shipp|deliv|billed|yes|^x$"
)
"""Parts of the statuses of orders that need no more work."""
_START = re.compile("start|begin|debut|inicio|inizio|anfang|release|earliest")
_PAST = re.compile(
    "creat|enter|orderdate|ordered|document|posting|changed|modified|updated|actual|invoice"
    "|erfass|angelegt|auftragsdatum|bestelldatum|belegdatum"
)


def choose(
    request: SheetRequest, headers: Headers, body: Body, names: Declared
) -> dict[str, Column]:
    """The column for each property that a list of orders has."""
    candidates = headers.candidates(body.header)
    if "material" in candidates:
        _keep_materials(candidates, body, names)
    if "quantity" in candidates:
        _keep_measures(candidates, headers, body)
    _drop_outranked(candidates)
    Clocks(request, headers, body).assign(candidates)
    columns = headers.choose(candidates)
    if "weight" in columns and columns["weight"].remark.casefold() in MEASURE_WORDS:
        cell = columns.pop("weight").header
        hint = "an order's `weight` is its importance, and has no measure"
        request.report.warn(f"the column `{cell.text}` is not read", cell.span, hint)
    return columns


def _keep_materials(candidates: Candidates, body: Body, names: Declared) -> None:
    """Keep the columns for the material that hold the model's names.

    Of a code and a description, the model may use either. An `Item` may number the lines.
    """
    materials = candidates["material"]
    if materials[0].meaning.tier == GIVEN:
        return
    found = [[names.find(row.at(column.at).text) for row in body.rows] for _, column in materials]
    fitting = [index for index in range(len(materials)) if any(found[index])] or [0]
    best = found[fitting[0]]
    rivals = [
        index
        for index in fitting[1:]
        if any(name and name != chosen for name, chosen in zip(found[index], best, strict=True))
    ]
    candidates["material"] = [materials[index] for index in (fitting[0], *rivals)]
    for index, (meaning, column) in enumerate(materials):
        is_numbered = all(cell.text.isdigit() for cell in filled(body.rows, column.at))
        if index not in fitting and is_numbered and key(column.header.text).startswith("item"):
            candidates.setdefault("line", [Candidate(meaning, column)])


def _keep_measures(candidates: Candidates, headers: Headers, body: Body) -> None:
    """A column of measures just after the quantity is the quantity's, whatever its header."""
    quantity = candidates["quantity"][0].column
    measures = candidates.get("measure", [])
    if measures and measures[0].meaning.tier == GIVEN:
        return
    beside = column_at(body.header, quantity.at + 1)
    meaning = headers.meaning(beside.header.text)
    cells = filled(body.rows, beside.at)
    has_measures = bool(cells) and all(measure_named(cell.text) for cell in cells)
    is_stated = measure_named(quantity.remark) is not None
    may_be_measure = meaning.name == "measure" if meaning else not measures and not is_stated
    if has_measures and may_be_measure:
        measures = [Candidate(meaning or Meaning(FURTHER, 0, "measure"), beside)]
    candidates["measure"] = [
        Candidate(meaning, column)
        for meaning, column in measures
        if not (is_stated and meaning.tier == FURTHER and column.at != beside.at)
    ]


def _drop_outranked(candidates: Candidates) -> None:
    """A planned finish is no due date beside a deadline, and one number is enough for a name."""
    if "deadline" in candidates:
        candidates["due"] = [
            each for each in candidates.get("due", []) if each.meaning.tier != FURTHER
        ]
    orders = candidates.get("order", [])
    candidates["order"] = orders[:1] + [each for each in orders[1:] if each.meaning.tier != FURTHER]
    candidates["line"] = candidates.get("line", [])[:1]


def warn_of_unread(
    request: SheetRequest,
    headers: Headers,
    body: Body,
    columns: dict[str, Column],
    used: Collection[int],
) -> None:
    """Warns of columns that may matter. Those that are `used` in other ways need no warning."""
    is_undated = not columns.keys() & {"due", "deadline"}
    taken = {*used, *(column.at for column in columns.values())}
    meanings = set()
    others = []
    for at, cell in headers.unknown(body.header):
        if at in taken:
            continue
        if warn_of_status(request, cell, filled(body.rows, at)):
            continue
        if meaning := _possible_meaning(request, headers, body, at, columns):
            meanings.add(meaning)
            hint = request.how_to_say(
                *(f'column "{cell.text}" as {x}' for x in (meaning, "ignored"))
            )
            if meaning == "weight":
                hint += "; a `weight` is no mass or rank: the higher, the more the order matters"
            request.report.warn(f"the column `{cell.text}` is not read", cell.span, hint)
        elif filled(body.rows, at) and not _is_no_due(cell.text) and not _is_mass(cell.text):
            others.append(cell)
    if is_undated and others and not meanings & {"due", "deadline"}:
        names = listing(f"`{cell.text}`" for cell in others)
        verb = "are" if len(others) > 1 else "is"
        message = f"these orders have no due dates, and {names} {verb} not read"
        name = "NAME" if len(others) > 1 else others[0].text
        hint = request.how_to_say(*(f'column "{name}" as {x}' for x in ("due", "ignored")))
        request.report.warn(message, others[0].span, hint)


def _possible_meaning(
    request: SheetRequest, headers: Headers, body: Body, at: int, columns: dict[str, Column]
) -> str | None:
    text = body.header.at(at).text
    cells = filled(body.rows, at)
    if key(split(text)[0]) in _IMPORTANCE:
        return None if "weight" in columns or _is_mass(text) else "weight"
    meaning = headers.resembled(text, columns)
    if meaning in ("due", "deadline") and _is_no_due(text):
        meaning = None
    if meaning:
        return meaning
    if "measure" not in columns and cells and all(measure_named(cell.text) for cell in cells):
        return None if measure_named(columns["quantity"].remark) else "measure"
    if columns.keys() & {"due", "deadline"}:
        return None
    if _START.search(key(text)):
        is_point = holds_dates(body.rows, at, request.year) or any(numeral(c.text) for c in cells)
        return "release" if is_point and "release" not in columns else None
    return "due" if holds_dates(body.rows, at, request.year) and not _is_no_due(text) else None


def _is_no_due(header: str) -> bool:
    """Whether a header names a start, or a day on which something has happened."""
    return bool(_START.search(key(header)) or _PAST.search(key(header)))


def _is_mass(header: str) -> bool:
    name, remark = split(header)
    return key(name) in _IMPORTANCE and remark.casefold() in MEASURE_WORDS


def warn_of_status(request: SheetRequest, header: Cell, cells: list[Cell]) -> bool:
    """Warns if a column says which orders are open. Returns whether it does."""
    if not cells or not _STATUS.fullmatch(key(split(header.text)[0])):
        return False
    over = (cell.text for cell in cells if _OVER.search(cell.text.casefold()))
    choice = f'where "{header.text}" != "{next(over, "VALUE")}"'
    hint = request.how_to_say(choice, f'column "{header.text}" as ignored')
    message = f"the column `{header.text}` is not read, so orders of every status are planned"
    request.report.warn(message, header.span, hint)
    return True
