"""A model means the same however it was saved or laid out."""

import codecs
import unicodedata

import pytest

import plantc

from ..support import errors

MODEL = """\
plant "Crème brûlée line"  # 5 € a tray
material "Crème A": stock 10
unit Oven: capacity 50
task Bake {
  makes "Crème A"
  on Oven: size 5..20, time 2 + 0.1 * size
}
order O1: 30 of "Crème A", due 8
minimize tardiness
"""
SAVED = {
    "byte-order mark": MODEL.encode("utf-8-sig"),
    "UTF-16": MODEL.encode("utf-16"),
    "UTF-16 big-endian": codecs.BOM_UTF16_BE + MODEL.encode("utf-16-be"),
    "UTF-16 with no mark": MODEL.encode("utf-16-le"),
    "UTF-32": MODEL.encode("utf-32"),
    "Windows-1252": MODEL.encode("cp1252"),
    "CRLF": MODEL.replace("\n", "\r\n").encode(),
    "CR": MODEL.replace("\n", "\r").encode(),
    "tabs": MODEL.replace("  ", "\t").replace(": ", ":\t").encode(),
    "no-break spaces": MODEL.replace(" ", "\u00a0").encode(),
    "curly quotes": MODEL.replace(' "', " “").replace('"', "”").encode("cp1252"),
    "decomposed accents": unicodedata.normalize("NFD", MODEL).encode(),
    "no last newline": MODEL.strip().encode(),
    "upper-case keywords": MODEL.replace("task", "TASK").replace("size", "Size").encode(),
    "continued lines": MODEL.replace(", ", ",  # more\n\n    ").encode(),
    "brace on its own line": MODEL.replace(" {", "\n{").encode(),
}


@pytest.mark.parametrize("saved", SAVED)
def test_a_file_as_people_save_it_compiles_to_the_same_program(saved, tmp_path):
    (path := tmp_path / "model.plant").write_bytes(SAVED[saved])
    assert plantc.load(path).emit("lp") == plantc.parse(MODEL).emit("lp")


@pytest.mark.parametrize(
    "name",
    ["316L", "1001", "1e3", "反应釜", "रिएक्टर", "time", "t", "size", "unit", '"any"', '"a # {b};"'],
)
def test_any_name_works_in_every_place(name):
    plant = plantc.parse(f"""
        material {name}
        unit {name}
        task {name} {{ makes 50% {name}; on {name}: time 1 }}
        changeover on {name} {{
          {name}
          {name} 2
        }}
        order {name}: 5 of {name}
    """)._plant
    text = name.strip('"')
    assert plant.changeover(text, text, text).time == 2
    assert plant.orders[text].material == text


def test_a_keyword_needs_a_word_boundary():
    assert errors("unitA")[0].message == "expected a statement, found `unitA`"


@pytest.mark.parametrize("number", ["time 1,5", "size 1,5..3", "time 2 + 0,1 * size", "time 1,5h"])
def test_a_decimal_comma_is_named(number):
    [found] = errors(f"unit U\ntask T {{ on U: {number} }}")
    assert "decimal comma" in found.message


def test_a_list_of_numeric_names_is_no_decimal_comma():
    assert list(plantc.parse("unit 1,2\ntask T { on 1,2 }")._plant.units) == ["1", "2"]
