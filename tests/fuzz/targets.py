"""What must hold for any bytes at all: they give a result, or an error that says where."""

from contextlib import suppress
from functools import cache

import plantc
from plantc.building.printing import to_text
from plantc.compiler.lowering.statements import compile_plant
from plantc.grammar.files import Files
from plantc.grammar.formatter import format_text
from plantc.grammar.source import Source, decode
from plantc.schedule.reader import from_json

from ..support import DATA, MODELS

HOST = """start 2026-03-02; material White, Grey, Primer, Red; unit U; utility Crew: capacity 1
task White { makes White, Grey, Primer, Red; on U }; task Grey { on U }; task Red { on U }
"""
ROWS = {"rows.csv": b'Name,Number,Due,Empty,Mixed\nA,2,2026-03-04,,"U, 5%"\n'}


class NoFiles(Files):
    """Random text must not read the disk."""

    def read(self, name):
        if name.text not in self.contents:
            raise plantc.ModelError([plantc.Diagnostic("error", "no such file", name.span)])
        return name.text, self.contents[name.text]


def located(fault):
    str(fault)
    first = next(found for found in fault.diagnostics if found.severity == "error")
    assert first.line and first.column, first


def model(data):
    source = Source(decode(data), "fuzz.plant")
    try:
        plant, warnings = compile_plant(source, {}, NoFiles(ROWS))
    except plantc.ModelError as fault:
        return located(fault)
    list(map(str, warnings))
    printed = to_text(plant)
    assert plantc.parse(printed).to_text() == printed
    tidy = Source(format_text(source), "fuzz.plant")
    assert format_text(tidy) == tidy.text
    assert to_text(compile_plant(tidy, {}, NoFiles(ROWS))[0]) == printed
    return True


def sheet(data):
    loop = 'for r in "s.csv" { order r.Order: r.Quantity of r.Product, due r."Due date" }'
    for statement in ('orders from "s.csv"', 'changeover from "s.csv"', loop):
        try:
            compile_plant(Source(HOST + statement, "fuzz.plant"), {}, NoFiles({"s.csv": data}))
        except plantc.ModelError as fault:
            located(fault)


@cache
def plants():
    return [plantc.load(MODELS / f"{path.stem}.plant") for path in sorted(DATA.glob("*.json"))] + [
        plantc.load(MODELS / "paint_works.plant")
    ]


def result(data):
    try:
        found = from_json(Source(decode(data), "fuzz.json"))
    except plantc.ModelError as fault:
        assert "fuzz.json" in str(fault)
        return
    assert from_json(Source(found.to_json(), "again.json")) == found
    for plant in plants():
        with suppress(plantc.UnsupportedError):
            plant.verify(found)


def seeds():
    """For each target."""
    return {
        model: [
            path.read_bytes()
            for path in sorted(MODELS.glob("*.plant"))
            if path.stat().st_size < 4000
        ],
        sheet: [path.read_bytes()[:600] for path in sorted(MODELS.glob("*.csv"))],
        result: [path.read_bytes() for path in sorted(DATA.glob("*.json"))],
    }
