"""What each keyword and each term of an objective means."""

from plantc.compiler.lowering.properties.table import ALL_PROPERTIES

_OTHER_KEYWORDS = {
    "and": '`where Plant = 1000 and Status != "CNF"`: a row is read if it passes every test.',
    "any": "`on any glass reactor`: each unit that has all of these types. "
    "In a changeover, every process, or those that have the types after it.",
    "as": '`column "Qty" as quantity`: what a column of the sheet means, or `ignored`.',
    "batch": "`batch Trial { of White; size 500; on M1; start 10 }`: a batch that the schedule "
    "has, with pins or with facts about it.",
    "by": "Part of `fill by due date`.",
    "changeover": "What lies between two consecutive batches on a unit: a table of times, "
    "in which a row is 'from' and a column 'to', or lines such as `A -> B: time 1`.",
    "column": '`column "Qty" as quantity`: says what a column of the sheet means.',
    "comma": "`decimal comma`: the sheet writes one and a half as 1,5.",
    "date": "Part of `fill by due date`.",
    "day": "`day first`: the sheet writes 2 March as 02/03. Also part of `end of day`.",
    "decimal": "`decimal comma` or `decimal point`: how the sheet writes numbers.",
    "encoding": '`encoding "cp1250"`: the encoding of a CSV file.',
    "end": "`end of day`: in the sheet, a due date or deadline with no time means 24:00.",
    "fewest": "No more batches than the orders need at the largest size.",
    "fill": "`fill by due date`: an order is complete no later than those for the same "
    "material with a later date.",
    "first": "`day first` or `month first`: how the sheet writes dates.",
    "calendar": "`calendar Shifts: Mon..Fri 06:00..22:00`: weekly hours, for `works` and `during`.",
    "cleaning": "`cleaning on L1: time 2, after 16 h running`: a cleaning that time makes due.",
    "except": "`except 2026-12-24..2026-12-26`: these days or times are not in the calendar.",
    "other": "In a changeover, `any` but for the same process or material.",
    "running": "`after 16 h running`: the longest that the unit works between two cleanings.",
    "tank": "Declares vessels that hold one lot of a material at a time.",
    "for": '`for n in 1..12 { unit "F{n}" }`: repeats its body for each number, name or row of a '
    "sheet. `row.Column` is a cell.",
    "in": "`time in min`, `quantity in t`: the measure of a bare number. Also part of a `for`.",
    "include": "Reads the statements of another file. The path is relative to this one.",
    "junction": "Piping between units. It carries one transfer at a time.",
    "material": "Declares materials. Default: stock 0, no limit to storage, price 0.",
    "maximize": "The objective: a weighted sum of terms, to be as large as possible.",
    "minimize": "The objective: a weighted sum of terms, to be as small as possible.",
    "month": "`month first`: the sheet writes 2 March as 03/02.",
    "none": "`storage none`: a load holds its unit until it has moved to the next.",
    "of": "Names the material of an order or a supply, or the utility that is used. "
    "Also part of `end of day`.",
    "on": "The units that this applies to. A unit goes by the first `on` line that covers it.",
    "orders": '`orders from "orders.csv"`: reads an order from each row of a CSV or XLSX file.',
    "param": "A named number, which `--set NAME=VALUE` overrides.",
    "plant": "A title for reports.",
    "point": "`decimal point`: the sheet writes one and a half as 1.5.",
    "recipe": "A process of several steps, each on one unit.",
    "resolution": "`resolution time 0.5, quantity 10`: starts and sizes are multiples of these.",
    "sheet": '`sheet "Orders"`: the sheet of the workbook to read.',
    "skip": "`skip unknown`: passes over the rows and columns of the sheet that name nothing "
    "in the model, with one warning.",
    "step": "A part of a recipe. It follows the one above, unless it has `from` or `share`. "
    "In a `batch`, what is stated of that step.",
    "task": "A process of one step.",
    "then": "Starts a rank of the objective that only breaks ties.",
    "unit": "Declares equipment that holds one batch at a time.",
    "unknown": "Part of `skip unknown`.",
    "unlimited": "A stock that never runs out, or storage between steps that is never full.",
    "utility": "Something shared and limited at each instant, such as steam or a crew.",
    "where": '`where Status != "CNF"`: reads only the rows whose cell equals (`=`) or differs '
    "from (`!=`) a value, ignoring case.",
}
"""The keywords that start no property. The table of properties explains the rest."""


def _keywords() -> dict[str, str]:
    """A word that starts several properties gets the meaning of each.

    A later word of a property, such as the `time` of `setup time`, gets that property's meaning
    only if it has none of its own.
    """
    meanings = {word: [meaning] for word, meaning in _OTHER_KEYWORDS.items()}
    for row in ALL_PROPERTIES:
        if row.keyword:
            first_word = row.keyword.split()[0]
            meanings.setdefault(first_word, []).append(row.meaning)
    for row in ALL_PROPERTIES:
        for word in row.keyword.split()[1:]:
            meanings.setdefault(word, [row.meaning])
    return {word: " ".join(dict.fromkeys(meanings[word])) for word in sorted(meanings)}


KEYWORDS = _keywords()

TERMS = {
    "makespan": "The end of the last step.",
    "tardiness": "For each order, its `weight` times the time from `due` to completion.",
    "late_orders": "The `weight` of the orders that are complete after `due`.",
    "holding": "Rate times amount times the time before `due`. In a cycle, the cost of stock.",
    "backlog": "Rate times amount times the time after `due`.",
    "earliness": "For each order, its `weight` times the time from its first amount to `due`.",
    "unmet": "The `penalty` of the orders that are dropped, and the `shortage` of the others.",
    "cost": "The costs of batches, setups, changeovers, cleanings and utilities.",
    "value": "`price` times closing stock, for each stock that is not unlimited.",
    "profit": "`value - cost`.",
    "rework": "In a cycle, the expected cost of campaigns that are out of tolerance.",
    "disposal": "The cost of what is thrown away: when it expires, or in a cycle.",
}
