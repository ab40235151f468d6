"""A small plant that reads one sheet, and workbooks to feed it."""

import io
import zipfile

import openpyxl
from openpyxl.styles import Font

import plantc

COLOURS = ("White", "Blue", "Red")
PLANT = """start 2026-03-02 06:00
material White, Blue, Red, 1010
unit U, V
task White { makes White; on U, V: size 1..5000, time 2 }
task Blue { makes Blue; on U, V: size 1..5000, time 2 }
task Red { makes 50% Red, 50% "1010"; on U, V: size 1..5000, time 2 }
minimize makespan
"""


def book(rows, merged=(), formats=None, hidden=(), struck=(), formula_value=None):
    """`formats` are by range, and `hidden` holds row numbers and column letters."""
    workbook, data = openpyxl.Workbook(), io.BytesIO()
    sheet = workbook.active
    for row in rows:
        sheet.append(row)
    for area in merged:
        sheet.merge_cells(area)
    for area, code in (formats or {}).items():
        for row in sheet[area if ":" in area else f"{area}:{area}"]:
            for cell in row:
                cell.number_format = code
    for line in hidden:
        dimensions = sheet.row_dimensions if isinstance(line, int) else sheet.column_dimensions
        dimensions[line].hidden = True
    for name in struck:
        sheet[name].font = Font(strike=True)
    workbook.save(data)
    if formula_value is None:
        return data.getvalue()
    return rewritten(data.getvalue(), b"</f><v />", f"</f><v>{formula_value}</v>".encode())


def rewritten(content, old, new):
    """A workbook with a piece of its XML replaced."""
    data = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(data, "w") as target:
        parts = {name: source.read(name) for name in source.namelist()}
        parts = {name: part.replace(b"<v></v>", b"<v />") for name, part in parts.items()}
        assert any(old in part for part in parts.values())
        for name, part in parts.items():
            target.writestr(name, part.replace(old, new))
    return data.getvalue()


def load(folder, content, options="", statement="orders", before=""):
    path = folder / ("sheet.csv" if isinstance(content, str) else "sheet.xlsx")
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    text = f'{PLANT}{before}\n{statement} from "{path.name}"{options}\n'
    (folder / "site.plant").write_text(text, encoding="utf-8")
    return plantc.load(folder / "site.plant")


def only_error(folder, *arguments, **options):
    """The text of the one error that a sheet gives."""
    try:
        load(folder, *arguments, **options)
    except plantc.ModelError as fault:
        errors = [str(found) for found in fault.diagnostics if found.severity == "error"]
        assert len(errors) == 1, errors
        return errors[0]
    raise AssertionError("the sheet was read")


def assert_warnings(model, *wanted):
    """There is one warning for each of these texts, in their order, and no other."""
    found = [str(warning) for warning in model.warnings]
    assert len(found) == len(wanted), found
    for words, warning in zip(wanted, found, strict=True):
        assert words in warning
