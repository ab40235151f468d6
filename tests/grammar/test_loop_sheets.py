"""`for` over the rows of a sheet."""

import csv
import io
from datetime import datetime, timedelta
from fractions import Fraction

import openpyxl
import pytest

import plantc
from plantc.grammar.sheets.files import delimited
from plantc.grammar.sheets.loops.rows import LoopSheet

from .sheet_rig import book

BASE = """start 2026-03-02; material Z; unit L1, L2; utility Steam: capacity 9; minimize makespan
task Z { makes Z; on any: size 1, time 1; uses 1 of Steam }
"""
PRODUCTS = 'Product,Family,Active\nMilk,plain,yes\nOld,plain,no\nCocoa,"dark, sweet", YES \n'
RATES = "Product,Line,Most,kg per hour\nMilk,L1,500,250\nmilk,L2,400,100\nCocoa,L2,300,50\n"
SITE = """for row in "products.csv" where Active = "yes" {
  material row.Product
  task row.Product {
    type row.Family
    makes row.Product
    for r in "rates.csv" where Product = row.Product {
      on r.Line: size 1..r.Most, time size / r."kg per hour"
    }
  }
}
"""


def load(folder, text, **sheets):
    for stem, content in sheets.items():
        if isinstance(content, str):
            (folder / f"{stem}.csv").write_text(content, encoding="utf-8")
        else:
            (folder / f"{stem}.xlsx").write_bytes(content)
    (folder / "site.plant").write_text(BASE + text, encoding="utf-8")
    return plantc.load(folder / "site.plant")


def only_error(folder, text, **sheets):
    with pytest.raises(plantc.ModelError) as caught:
        load(folder, text, **sheets)
    (found,) = [each for each in caught.value.diagnostics if each.severity == "error"]
    return str(found).replace(f"{folder}/", "")


def assert_means(model, text, *warnings):
    assert model.to_text() == plantc.parse(BASE + text, name="site.plant").to_text()
    assert len(model.warnings) == len(warnings), list(map(str, model.warnings))
    for words, found in zip(warnings, model.warnings, strict=True):
        assert words in str(found)


def test_two_sheets_make_the_tasks_of_a_site(tmp_path):
    model = load(tmp_path, SITE, products=PRODUCTS, rates=RATES)
    assert_means(
        model,
        """material Milk, Cocoa
        task Milk { type plain; makes Milk
          on L1: size 1..500, time size / 250; on L2: size 1..400, time size / 100 }
        task Cocoa { type dark sweet; makes Cocoa; on L2: size 1..300, time size / 50 }""",
    )
    assert model.files == (str(tmp_path / "products.csv"), str(tmp_path / "rates.csv"))


@pytest.mark.parametrize(
    ("body", "sheet", "meaning"),
    [
        ("order r.A: 5 of Z, due r.B, weight r.C", "O,,2", "order O: 5 of Z, weight 2"),
        ("order r.A: 5 of Z, due r.B, weight r.C", "O,n/a,-", "order O: 5 of Z"),
        ("task r.A { on L1: size 1..r.B, time r.C }", "T,,2", "task T { on L1: time 2 }"),
        ("task r.A { on r.B: time 1; on L2: time 2 }", "T,,", "task T { on L2: time 2 }"),
        ("task r.A { on any r.B: time 1; on L2: time 2 }", "T,,", "task T { on L2: time 2 }"),
        ("task r.A { on r.B, r.C }", "T,,L2", "task T { on L2 }"),
        ("task r.A { type r.B; takes r.C% Z; on L1 }", "T,,", "task T { on L1 }"),
        ("task r.A { makes Z after r.B, r.C; on L1 }", "T,,", "task T { makes Z; on L1 }"),
        ("unit r.A: down 1..2 every r.B, down r.C..9; task T { on any }", "V,,",
         "unit V: down 1..2; task T { on any }"),
        ("changeover { Z -> Z: time 1; r.A -> r.A: time r.B }", "Z,,",
         "changeover { Z -> Z: time 1 }"),
        ("changeover { r.A -> r.A: time r.B }", "Z,forbidden,", "changeover { Z -> Z: forbidden }"),
        ("material r.A: stock r.B", "None,Unlimited,", 'material "None": stock unlimited'),
        ('material "{r.A} {r.B}"', "Milk,1.5%,", 'material "Milk 1.5%"'),
        ("material r.A", '"Milk, whole",,', 'material "Milk, whole"'),
        ("material r.A: stock r.B", "Total Care,1,", 'material "Total Care": stock 1'),
        ("task r.A { on r.B }", 'T,"L1; l2",', "task T { on L1, L2 }"),
        ("task r.A { on r.B }", "T,L1 L2,", "task T { on L1, L2 }"),
        ("task r.A { for u in r.B { on u: time r.C } }", 'T,"L1, L2",3',
         "task T { on any: time 3 }"),
        ('for n in 1..r.B { material "{r.A}{n}" }', "M,2,", "material M1, M2"),
        ("calendar C: r.A r.B..r.C; unit V: works C", '"Mon-Wed, Fri",6 AM,14:30:00',
         "calendar C: Mon..Wed Fri 06:00..14:30; unit V: works C"),
        ("calendar C: Mon..r.A, Sat r.B..12:00, except r.C; unit V: works C", "Friday,,04.03.2026",
         "calendar C: Mon..Fri, except 2026-03-04; unit V: works C"),
        ("supply r.A of Z at r.B", '2.5 t,1:30,', "supply 2500 of Z at 1.5"),
        ("supply r.A t of Z at r.B min", '"1,200.5",2 h,', "supply 1200500 of Z at 2"),
        ("supply r.A of Z at r.B + r.C", "1,3 Mar 2026,06:00", "supply 1 of Z at 30"),
        ("task r.A { makes Z; on L1: size 1..9, rate r.B }", "T,2 t/h,",
         "task T { makes Z; on L1: size 1..9, rate 2000 }"),
        ("task r.A { makes r.B% Z; on L1: size 10 * r.C }", "T,95%,50 %",
         "task T { makes 95% Z; on L1: size 5 }"),
    ],
)  # fmt: skip
def test_a_cell_is_read_as_its_place_needs(tmp_path, body, sheet, meaning):
    model = load(tmp_path, f'for r in "s.csv" {{ {body} }}', s=f"A,B,C\n{sheet}\n")
    assert model.to_text() == plantc.parse(BASE + meaning, name="site.plant").to_text()


@pytest.mark.parametrize(
    ("header", "time", "hours", "warning"),
    [
        ("Time (min)", "r.Time", 2, None),
        ("Time [min]", "r.Time min", 2, None),
        ("Minutes", "r.Minutes", 2, "is read in min, and converted"),
        ("Minutes", "r.Minutes min", 2, None),
        ("Time min,Time max", 'r."Time min"', 120, None),
        ("Line D", "r.LineD", 120, None),
        ("Rate (t/h)", "240 t / r.Rate", 2, None),
        ("kg per hour", '240 / r."kg per hour"', 2, None),
        ("kg per hour", '(240 / r."kg per hour") min', Fraction(1, 30), None),
        ("kg per min", '7200 kg / r."kg per min"', 1, "is read in kg/min, and converted"),
        ("Speed (cups/h)", "240 / r.Speed", 2, None),
        ("Time (1000 s)", "r.Time", 120, "is no measure"),
    ],
)
def test_a_header_may_state_the_measure(tmp_path, header, time, hours, warning):
    text = f'for r in "s.csv" {{ task T {{ on L1: time {time} }} }}'
    model = load(tmp_path, text, s=f"{header}\n120\n")
    assert_means(model, f"task T {{ on L1: time {hours} }}", *filter(None, [warning]))


def test_a_utility_ignores_the_measure_of_a_column(tmp_path):
    text = 'for r in "s.csv" { task T { on L1: time 1, uses r.Steam of Steam } }'
    model = load(tmp_path, text, s="Steam (t/h)\n2\n")
    assert_means(model, "task T { on L1: time 1, uses 2 of Steam }")


def test_a_workbook_is_read_as_it_is_shown(tmp_path):
    rows = [
        ["Plan for March"],
        ["Id", "Qty", "Due", "Yield", "Takes", "Wait"],
        [None, None, None, None, None, "min"],
        [1010, 2, datetime(2026, 3, 3), 0.95, timedelta(minutes=90), 30],
        ["Total", 2],
    ]
    text = """for r in "s.xlsx", end of day {
      order r.Id: r.Qty of Z, due r.Due, release r.Wait
      task r.Id { makes r.Yield% Z; on L1: time r.Takes }
    }"""
    formats = {"B4": '0 "t"', "C4": "yyyy-mm-dd", "D4": "0%"}
    assert_means(
        load(tmp_path, text, s=book(rows, formats=formats)),
        "order 1010: 2000 of Z, due 48, release 0.5; task 1010 { makes 95% Z; on L1: time 1.5 }",
        "is a total",
    )


def test_the_columns_of_a_loop_choose_its_sheet_in_a_workbook(tmp_path):
    workbook, data = openpyxl.Workbook(), io.BytesIO()
    for title, text in (("Products", PRODUCTS), ("Rates", RATES)):
        sheet = workbook.create_sheet(title)
        for row in csv.reader(io.StringIO(text)):
            sheet.append(row)
    workbook.save(data)
    text = SITE.replace("products.csv", "site.xlsx").replace("rates.csv", "site.xlsx")
    expected = load(tmp_path, SITE, products=PRODUCTS, rates=RATES).to_text()
    assert load(tmp_path, text, site=data.getvalue()).to_text() == expected
    found = only_error(tmp_path, 'for r in "site.xlsx" { material r.Product }')
    assert "several sheets of site.xlsx fit: Products and Rates" in found


def test_a_sheet_takes_its_options(tmp_path):
    text = """for r in "s.csv", decimal comma, day first, column "Offene Menge" as Open,
      where Werk = 1000 and r.Status != "cnf" { supply r.Open of Z at r.Tag }
      task T { takes Z; on L1 }"""
    sheet = "Werk;Status;Offene Menge;Tag\n1000;REL;1,250;04/03/2026\n1000;CNF;1;\n2000;REL;1;\n"
    assert_means(load(tmp_path, text, s=sheet), "supply 1.25 of Z at 48; task T { takes Z; on L1 }")


def test_a_test_may_use_any_outer_variable(tmp_path):
    text = """for n in 1..2 { for u in L1, L2 {
      for r in "s.csv" where No = n and Line != u { material "{r.Name}{u}" } } }"""
    sheet = "No,Line,Name\n1.0,l1,A\n2,L2,B\n3,L1,C\n"
    assert_means(load(tmp_path, text, s=sheet), "material AL2, BL1")


def test_a_column_may_be_named_by_a_variable(tmp_path):
    text = """for r in "s.csv" { task r.Name { for u in L1, L2 {
      for time in r."{u}" { on u: time time } } } }"""
    model = load(tmp_path, text, s="Name,L1,L2\nA,1,2\nB,,3\n")
    assert_means(model, "task A { on L1: time 1; on L2: time 2 }; task B { on L2: time 3 }")


def test_a_loop_may_read_sheets_of_orders(tmp_path):
    text = 'for w in 1..2 { orders from "o.csv", where Week = w }'
    model = load(tmp_path, text, o="Order,Material,Qty,Week\nA,Z,1,2\nB,Z,2,1\nC,Z,3,3\n")
    assert list(model._plant.orders) == ["B", "A"]


def test_skip_unknown_passes_over_rows_and_what_needs_them(tmp_path):
    text = """for r in "s.csv", skip unknown {
      material r.Name; task r.Name { makes r.Name; on r.Line } }
    for r in "o.csv", skip unknown { order r.Name: 1 of r.Name }"""
    model = load(tmp_path, text, s="Name,Line\nA,L1\nB,L8\nC,L9\n", o="Name\nA\nB\n")
    meaning = "material A; task A { makes A; on L1 }; order A: 1 of A"
    assert_means(model, meaning, "has no `L8` or `L9`", "has no `B`")


@pytest.mark.parametrize(
    ("body", "sheet", "words"),
    [
        ("order r.A: r.B of Z", "O,,", "cell B2: the cell is empty, so this `order` is left out"),
        ("task r.A { on L1: time r.B }", "T,,", "cell B2: the cell is empty, so the work takes no"),
        ("order r.A: 1 of Z, due r.B", "O,2026-03-04,", "has no time, so it means 00:00"),
        ("task r.A { type r.B; on L1 }", "S,Dark,\nT,dark,", "`dark` and `Dark` are different"),
        ("task r.A { type r.B; on L1 }; changeover { any dark -> Z: time 1 }",
         "S,dark,\nT,dark gloss,", "write `dark, gloss`"),
    ],
)  # fmt: skip
def test_a_surprising_reading_gets_a_warning(tmp_path, body, sheet, words):
    model = load(tmp_path, f'for r in "s.csv" {{ {body} }}', s=f"A,B,C\n{sheet}\n")
    (warning,) = model.warnings
    assert words in str(warning)


@pytest.mark.parametrize(
    ("old", "new", "head", "words"),
    [
        ("L2,400", "L9,400", "9:10: error: rates.csv, cell B3: unknown unit `L9`",
         "rates.csv:3:6: note: cell B3: the value is from here"),
        ("400", "lots", "9:26: error: rates.csv, cell C3: expected a number, found `lots`", ""),
        ("400,100", "400,0", "9:46: error: rates.csv, cell D3: division by zero", ""),
        ("400", "0.5", "9:23: error: rates.csv, cell C3: this range is reversed", ""),
        ("400", "4 h", "9:26: error: rates.csv, cell C3: wrong dimension", ""),
        ("Most", "Mots", "9:26: error: rates.csv has no column `Most`", "did you mean `Mots`?"),
        ("Cocoa", "Cacao", "5:8: error: products.csv, cell A4: task `Cocoa` has no unit", ""),
    ],
)  # fmt: skip
def test_an_error_names_the_line_and_the_cell(tmp_path, old, new, head, words):
    found = only_error(tmp_path, SITE, products=PRODUCTS, rates=RATES.replace(old, new))
    assert found.startswith(f"site.plant:{head}")
    assert words in found


def many(count):
    products = "".join(f"P{n},plain,yes\n" for n in range(count))
    rates = "".join(f"P{n},L1,500,250\n" for n in range(count))
    return {
        "products": PRODUCTS.split("Milk")[0] + products,
        "rates": RATES.split("Milk")[0] + rates,
    }


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("makes row.Product", 'makes "{row.Product}x"', "(likewise A3, A4,"),
        ("on r.Line", "on L3", "products.csv, row 2; rates.csv, row 2: unknown unit `L3`"),
        ("1..r.Most", "1..r.Line", "expected a number, found `L1` (likewise B3,"),
        ("1..r.Most", "1..rr.Most", "did you mean `r`?"),
        ("1..r.Most", "1..r", "`r` is a whole row"),
    ],
)
def test_one_mistake_in_many_rows_is_one_error(tmp_path, old, new, words):
    assert words in only_error(tmp_path, SITE.replace(old, new), **many(200))


def test_an_inner_sheet_is_read_once_and_its_rows_are_looked_up(tmp_path, monkeypatch):
    calls = []

    def count(owner, name):
        function = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given: calls.append(name) or function(*given))

    count(delimited, "read")
    count(LoopSheet, "_compared")
    assert len(load(tmp_path, SITE, **many(100))._plant.processes) == 101
    assert (calls.count("read"), calls.count("_compared")) == (2, 100)
