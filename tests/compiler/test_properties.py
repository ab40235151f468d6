"""The table of properties drives its users, and what is spelt out elsewhere agrees with it."""

import inspect
import json
import re
import shutil
import subprocess
import sys
from dataclasses import fields
from datetime import datetime
from fractions import Fraction

import pytest
from lark import Lark

import plantc
from plantc import Builder, On, Step
from plantc.compiler.lowering.properties.rows import Kind
from plantc.compiler.lowering.properties.table import ALL_PROPERTIES, PROPERTIES
from plantc.compiler.plant import calendars, stated, types

from ..support import ROOT

GRAMMAR = Lark(
    (ROOT / "grammar/plant.lark").read_text(encoding="utf-8"), lexer="basic", keep_all_tokens=True
)
SPELLINGS = {terminal.name: terminal.pattern.value for terminal in GRAMMAR.terminals}


def rule_name(rule):
    return rule.alias or rule.origin.name


def alternatives(name):
    """The rules that a list of alternatives such as `unit_part` stands for."""
    found = []
    for rule in GRAMMAR.rules:
        if rule.origin.name == name:
            only_refers = not rule.alias and len(rule.expansion) == 1
            if only_refers and not rule.expansion[0].is_term:
                found += alternatives(rule.expansion[0].name)
            else:
                found.append(rule)
    return found


def leading_keywords(rule):
    words = []
    for symbol in rule.expansion:
        if not SPELLINGS.get(symbol.name, "").isalpha():
            break
        words.append(SPELLINGS[symbol.name])
    return words


# For each list of parts in the grammar: the statements of the table that fill it, and the rules
# by which it differs from them.
PARTS = {
    "resolution_part": (["resolution"], set()),
    "material_part": (["material"], set()),
    "unit_part": (["unit"], set()),
    "tank_part": (["tank"], set()),
    "cleaning_part": (["cleaning"], set()),
    "utility_part": (["utility"], set()),
    "junction_part": (["junction"], set()),
    "task_part": (["process"], {"on"}),
    "recipe_part": (["process", "recipe"], {"step"}),
    "quality_part": (["quality"], set()),
    "step_part": (["step"], {"on"}),
    "on_part": (["on"], set()),
    "pair_part": (["changeover"], set()),
    "order_part": (["order"], {"order"}),
    "batch_part": (["batch", "batch step"], {"batch_step"}),
    "run_part": (["batch step"], set()),
}


@pytest.mark.parametrize("part", PARTS)
def test_a_statement_takes_the_same_properties_in_the_grammar(part):
    statements, others = PARTS[part]
    in_table = {row.rule for statement in statements for row in PROPERTIES[statement]}
    in_grammar = {rule_name(rule) for rule in alternatives(part)}
    in_grammar = {"use" if name == "usage" else name for name in in_grammar}  # a line of `uses`
    assert in_table ^ in_grammar == others


def test_each_rule_starts_with_the_keyword_of_its_property():
    for row in ALL_PROPERTIES:
        starts = [leading_keywords(rule) for rule in GRAMMAR.rules if rule_name(rule) == row.rule]
        if row.keyword != "during":  # which stands within the rule for a utility's capacity
            assert row.keyword.split() in starts, row.keyword


def test_rows_that_share_a_rule_check_their_numbers_alike():
    checks = {}
    for row in ALL_PROPERTIES:
        if row.dimension is not None:
            is_point = row.kind is Kind.POINT_IN_TIME
            own = row.dimension, row.sign, row.label, is_point, row.earlier_date_is_start
            assert checks.setdefault(row.rule, own) == own, row.rule


# For each entry of the builder: the statements that it writes, and its other arguments.
SIGNATURES = {
    Builder: (["plant", "resolution"], "title time_in quantity_in fill_by_due_date"),
    Builder.material: (["material", "opening lot"], "name"),
    Builder.tank: (["tank", "opening lot"], "name"),
    Builder.cleaning: (["cleaning"], "units types"),
    Builder.supply: (["supply"], "material"),
    Builder.unit: (["unit"], "name"),
    Builder.junction: (["junction"], "name"),
    Builder.utility: (["utility"], "name"),
    Builder.task: (["process", "flow"], "name on"),
    Builder.recipe: (["process", "flow", "recipe"], "name steps"),
    Builder.changeover: (["changeover"], "before after units types"),
    Builder.order: (["order"], "name material"),
    Builder.batch: (["batch", "batch step"], "name steps"),
    On: (["on"], "units types"),
    Step: (["step"], "name on"),
}


@pytest.mark.parametrize("function", SIGNATURES, ids=lambda function: function.__name__)
def test_the_builder_has_an_argument_for_each_property_and_no_other(function):
    statements, others = SIGNATURES[function]
    rows = [row for statement in statements for row in PROPERTIES[statement]]
    wanted = {row.argument for row in rows if row.argument} | set(others.split())
    assert set(inspect.signature(function).parameters) - {"self"} == wanted


HOLDERS = {
    "plant": types.Plant,
    "resolution": types.Plant,
    "material": types.Material,
    "supply": types.Supply,
    "unit": types.Unit,
    "tank": types.Tank,
    "opening lot": types.OpeningLot,
    "cleaning": types.Cleaning,
    "window": calendars.Window,
    "junction": types.Junction,
    "utility": types.Utility,
    "process": types.Process,
    "flow": types.Flow,
    "quality": types.Quality,
    "recipe": types.Process,
    "step": types.Step,
    "on": types.Mode,
    "changeover": types.Changeover,
    "order": types.Order,
    "batch": stated.StatedBatch,
    "batch step": stated.StatedStep,
}


@pytest.mark.parametrize("statement", PROPERTIES)
def test_the_plant_has_an_attribute_for_each_property(statement):
    attributes = {row.attribute for row in PROPERTIES[statement] if row.attribute}
    assert attributes <= {field.name for field in fields(HOLDERS[statement])}


SAMPLES = {
    Kind.NUMBER: (7, "7"),
    Kind.POINT_IN_TIME: (7, "7"),
    Kind.WHOLE_NUMBER: (7, "7"),
    Kind.LINEAR: ("7 + 2 * size", "7 + 2 * size"),
    Kind.RANGE: ((2, 7), "2..7"),
    Kind.FLAG: (True, ""),
    Kind.DATE: (datetime(2026, 3, 2), "2026-03-02"),
    Kind.PROCESS: ("R", "R"),
    Kind.MATERIAL: ("A", "A"),
    Kind.WINDOWS: ([(2, 7)], "2..7"),
    Kind.USES: ({"Steam": 7}, "7 of Steam"),
}
"""For each kind of value: one as an argument, and as it is printed."""
ORDINARY = [
    pytest.param(statement, row, id=f"{statement} {row.keyword}")
    for statement, rows in PROPERTIES.items()
    for row in rows
    if not row.special
    # These are legal only in a cycle or among branches. The examples print them back.
    if statement != "quality" and row.keyword not in ("demand", "share")
    # A recipe has no line. `test_process_text.py` prints one back.
    if (statement, row.keyword) != ("on", "rate")
]


@pytest.mark.parametrize(("statement", "row"), ORDINARY)
def test_a_property_goes_from_the_builder_through_the_plant_to_the_text(statement, row):
    value, printed = SAMPLES[row.kind]
    given = {name: {} for name in PROPERTIES}
    given["on"]["time"] = given["changeover"]["time"] = given["cleaning"]["time"] = 1
    given["order"]["due"] = 5
    given[statement][row.argument] = value
    builder = Builder(**given["plant"]).material("A", **given["material"]).utility("Steam", 9)
    builder.unit("U", capacity=50).unit("V", **given["unit"])
    builder.tank("T", **given["tank"]).supply("A", 5, 1, **given["supply"])
    builder.cleaning("U", **given["cleaning"])
    builder.junction("J", "U", "V", **given["junction"])
    steps = [Step("a", On("U", **given["on"]), **given["step"]), Step("b", On("V", time=1))]
    builder.recipe("R", steps, makes="A", **given["process"], **given["recipe"])
    builder.batch("B", "R", **given["batch"], steps={"a": given["batch step"]})
    builder.changeover(**given["changeover"]).order("O", "A", 5, **given["order"])
    assert f"{row.keyword} {printed} {row.closing_word}".strip() in builder.build().to_text()


def test_what_is_left_out_has_its_default_or_is_inherited():
    text = "material A: holding 3; unit U; task T { makes A; on U: size 5 }; order O: 5 of A"
    order = plantc.parse(text)._plant.orders["O"]
    assert (order.release, order.due, order.weight, order.holding) == (0, None, 1, 3)


NEW_PROPERTY = {
    "compiler/lowering/properties/table.py": (
        r'    "material": \(\n',
        'Property("drying time", Kind.NUMBER, "How long it dries.", dimension=TIME, '
        'sign="positive"),\n',
    ),
    "grammar/plant.lark": (r"\?material_part:.*\n", '| "drying" "time" sum -> drying_time\n'),
    "compiler/plant/types.py": (
        r"class Material\(Node\):\n",
        "    drying_time: Fraction | None = field(default=None, kw_only=True)\n",
    ),
    "plantc/builder.py": (r"def material\([^*]*\*,\n", "drying_time: Number | None = None,\n"),
}
"""In each file: a place, and the one line that is added after it."""
USE_OF_NEW_PROPERTY = """
import json
import plantc
from pygments.token import Keyword
from plantc.editor.completion import complete
from plantc.editor.documents import Document
from plantc.editor.highlighting import PlantLexer
from plantc.editor.hover import hover
from plantc.editor.models import Models

def build(drying_time):
    builder = plantc.Builder().material("Milk", drying_time=drying_time).unit("U")
    return builder.task("T", plantc.On("U", size=1, time=1), makes="Milk").build()

def fault(drying_time):
    try:
        build(drying_time)
    except plantc.ModelError as error:
        return error.diagnostics[0].message

text = "material Milk: drying time 3 d"
document = Document(text, "untitled:1", "untitled:1")
_, choices = complete(Models(), document, text.index("drying"))
print(json.dumps({
    "held": str(build("3 d")._plant.materials["Milk"].drying_time),
    "printed": build("3 d").to_text(),
    "left out": build(None).to_text(),
    "faults": [fault("3 kg"), fault(0)],
    "hover": hover(Models(), document, text.index("drying"))[1],
    "offered": {choice.label: choice.help for choice in choices},
    "coloured": [word for kind, word in PlantLexer().get_tokens(text) if kind is Keyword],
}))
"""


def test_a_new_row_reaches_every_user_of_the_table(tmp_path):
    for folder in ("grammar", "compiler", "schedule", "backends", "plantc"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    for name, (place, line) in NEW_PROPERTY.items():
        text = (tmp_path / name).read_text(encoding="utf-8")
        at = re.search(place, text).end()
        (tmp_path / name).write_text(text[:at] + line + text[at:], encoding="utf-8")

    command = [sys.executable, "-c", USE_OF_NEW_PROPERTY]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    seen = json.loads(run.stdout)
    assert Fraction(seen["held"]) == 72
    assert "material Milk: drying time 72\n" in seen["printed"]
    assert "material Milk\n" in seen["left out"]
    assert seen["faults"] == [
        "wrong dimension: `drying time` is a time, but this is a mass",
        "`drying time` must be above 0",
    ]
    assert seen["hover"] == "**drying**\n\nHow long it dries."
    assert seen["offered"]["drying"] == "How long it dries."
    assert seen["coloured"] == ["drying", "time"]
