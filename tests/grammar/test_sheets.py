"""Orders and changeovers from spreadsheets, as people save them."""

import io
import zipfile
from datetime import datetime, time
from fractions import Fraction

import openpyxl
import pytest

import plantc

PLANT = """start 2026-03-02 06:00
material Grün, Белый, Blue
unit U, V
task Grün { makes Grün; on U, V: size 10..5000, time 1 }
task Белый { makes Белый; on U: size 10..5000, time 1 }
task Blue { makes Blue; on U, V: size 10..5000, time 1 }
minimize makespan
"""
WANTED = [("A1", "Grün", Fraction(2501, 2), 56), ("A2", "Blue", 40, 266)]


@pytest.fixture
def read(tmp_path):
    def read(content, options="", name="orders.csv", statement="orders", extra=""):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        text = f'{PLANT}{statement} from "{name}"{options}\n{extra}'
        (tmp_path / "site.plant").write_text(text, encoding="utf-8")
        return plantc.load(tmp_path / "site.plant")

    return read


def orders(model):
    return [(o.name, o.material, o.quantity, o.due) for o in model._plant.orders.values()]


def refusal(read, *arguments, **options):
    with pytest.raises(plantc.ModelError) as caught:
        read(*arguments, **options)
    return str(caught.value)


def workbook(*sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets:
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


CLEAN = (
    "order,material,quantity,due\nA1,Grün,1250.5,2026-03-04 14:00\nA2,Blue,40,2026-03-13 08:00\n"
)
SAVED = {
    "clean": CLEAN,
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16 and tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r").encode("mac_roman"),
    "dos": CLEAN.encode("cp850"),
    "german": "Aufträge KW 10;;;\n;;;\nAuftrag;Artikel;Menge (kg);Liefertermin\n"
    "A1;Grün;1.250,5;04.03.2026 14:00\n;;;\nA2;Blue;40;13.03.26 08:00\n",
    "declared": "sep=|\n" + CLEAN.replace(",", "|"),
    "american": "Due Date, Customer, QTY, Product, ID\n"
    '3/4/2026 2:00 PM, "Acme, Inc", "1,250.50", Grün, A1\n'
    '3/13/2026 8:00 AM, "two\nlines", 40, Blue, A2\n',
    "measures": "id,product,qty [t],due (h)\nA1,Grün,1.2505,56\nA2,Blue,40 kg,15960 min\n",
    "measure column": "id,product,qty,uom,due\nA1,Grün,1.2505,t,56\nA2,Blue,40,KG,266\n",
    "spaces": "id;product;qty;due\nA1;Grün;1\u00a0250,5;Wed 4 Mar 2026 14:00\n"
    'A2;Blue;40;"March 13th, 2026 at 8am"\n',
    "format in the header": "id,product,qty,due (dd/mm/yyyy)\nA1,Grün,1'250.5,04/03/2026 14:00\n"
    "A2,Blue,4e1,2026-03-13T08:00:00\n",
    "workbook": workbook(
        ("Notes", [["Call the customer"]]),
        (
            "Orders",
            [
                ["Week 10"],
                [],
                [None, "Order no.", "Product", "Quantity", "Due"],
                [None, "A1", "Grün", 1250.5, datetime(2026, 3, 4, 14)],
                [None, "A2", "Blue ", "40", "13/03/2026 08:00"],
            ],
        ),
    ),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_gives_the_same_orders(read, form):
    model = read(SAVED[form])
    assert (orders(model), model.warnings) == (WANTED, ())


def test_the_models_names_tell_the_code_page(read):
    assert orders(read("id,product,qty\nЗаказ,Белый,5\n".encode("cp1251")))[0][:2] == (
        "Заказ",
        "Белый",
    )
    guessed = read("id,product,qty\nŁódź,Blue,5\n".encode("cp1250"))
    assert "read as Windows-1252" in guessed.warnings[0].message
    stated = read("id,product,qty\nŁódź,Blue,5\n".encode("cp1250"), ', encoding "cp1250"')
    assert orders(stated)[0][0] == "Łódź"


def test_every_property_has_a_column(read):
    model = read(
        "id,product,qty,release,due,deadline,weight,holding (EUR/t/d),backlog,penalty,pickup\n"
        '"2"" pipe",Blue,5,2026-02-01,8,9,2,48,0.5,"€1,200.00",yes\nB,Blue,5,,-,n/a,,,,,no\n'
    )
    first, second = model._plant.orders.values()
    assert (first.name, first.release, first.due, first.deadline, first.weight) == (
        '2" pipe',
        0,
        8,
        9,
        2,
    )
    assert (first.holding, first.backlog, first.penalty) == (
        Fraction(2, 1000),
        Fraction(1, 2),
        1200,
    )
    assert (first.pickup, second.pickup, second.due, second.penalty) == (True, False, None, None)


@pytest.mark.parametrize(
    ("content", "words", "option", "value"),
    [
        (
            "id,product,qty,due\nA,Blue,5,03/04/2026\n",
            "cell D2: `03/04/2026` is ambiguous",
            "month first",
            (5, 42),
        ),
        ("id,product,qty,due\nA,Blue,5,03/04/2026\n", "`, day first`", "day first", (5, 762)),
        (
            "id\tproduct\tqty\nA\tBlue\t1.250\n",
            "cell C2: `1.250` is ambiguous",
            "decimal comma",
            (1250, None),
        ),
        (
            "id,product,Offen\nA,Blue,5\n",
            "no column for the quantity",
            "column Offen as quantity",
            (5, None),
        ),
    ],
)
def test_what_is_ambiguous_names_its_cell_and_an_option(read, content, words, option, value):
    assert words in refusal(read, content)
    assert orders(read(content, f", {option}"))[0][2:] == value


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("A,Blue,,5\n", "cell C2: expected a number, found an empty cell"),
        ("A,,5,5\n", "cell B2: row 2 names no material"),
        ("A,Bleu,5,5\n", "did you mean `Blue`?"),
        ("A,Blue,5,5\n\nA,Blue,5,5\n", "cell A4: `A` is declared twice"),
        ("A,Blue,1,200,5\n", "cell E2: this row has more cells than the header"),
        (
            'A,Blue,5,"soon\nB,Blue,5,5\n',
            "orders.csv:2:1: error: a quote in this row is never closed",
        ),
        ("A,Blue,5,31/02/2026\n", "cell D2: expected a number, or a date"),
        ("A,Blue,5 h,5\n", "wrong dimension"),
        ("A,Blue,5,46085\n", "this may be a time, or the date 2026-03-04"),
        ("A,Blue,-5,5\n", "must be above 0"),
    ],
)
def test_a_bad_row_is_located(read, rows, words):
    assert words in refusal(read, f"id,product,qty,due\n{rows}")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("id,product,qty\nA,Blue,5\nTotal,,5\n", "row 3 is not read, as it is a total"),
        ("id,product,qty\nA,Blue,5\nid,product,qty\n", "repeats the header"),
        ("id,product,qty\nA,Blue,5\nB\n", "row 3 is not read"),
        ("id,product,qty,dedline\nA,Blue,5,3\n", "the column `dedline` is not read"),
        ("id,product,qty,wanted\nA,Blue,5,2026-03-04\n", "the column `wanted` is not read"),
        ("id,product,qty,weight (kg)\nA,Blue,5,3\n", "the column `weight (kg)` is not read"),
        ("id,product,qty,wanted\nA,Blue,5,12\n", "no due dates, and `wanted` is not read"),
        ("id,product,qty,KW,Kunde\nA,Blue,5,12,X\n", "`KW` and `Kunde` are not read"),
        ("id,product,qty,Priorität\nA,Blue,5,1\n", "the column `Priorität` is not read"),
        ("id;product;qty\nA;Blue;5,000\n", "`5,000` is read as 5.000"),
    ],
)
def test_nothing_is_passed_over_in_silence(read, content, words):
    model = read(content)
    assert orders(model) == [("A", "Blue", 5, None)]
    assert [words in warning.message for warning in model.warnings] == [True]


def test_a_german_weight_is_read_only_on_request(read):
    content = "Auftragsnummer;Artikel;Menge;Lieferdatum;Gewicht\n1;Blue;10;03.03.2026 00:00;3\n"
    model = read(content)
    assert orders(model) == [("1", "Blue", 10, 18)] and model._plant.orders["1"].weight == 1
    assert [warning.message for warning in model.warnings] == ["the column `Gewicht` is not read"]
    model = read(content, ', column "Gewicht" as weight')
    assert model._plant.orders["1"].weight == 3 and not model.warnings
    assert not read(content.replace("Gewicht", "Gewicht (kg)")).warnings


def test_dates_are_noticed_below_an_empty_cell(read):
    content = "id,product,qty,KW,wanted\nA,Blue,5,1,\nB,Blue,5,1,2026-03-04\n"
    assert [w.message for w in read(content).warnings] == ["the column `wanted` is not read"]
    assert not read(content, ', column "wanted" as ignored, column "KW" as ignored').warnings


def test_a_workbook_that_cannot_be_read_is_refused(read):
    rows = [["id", "product", "qty", "due"], ["A", "Blue", 5, "=1+1"]]
    sound, bomb = workbook(("One", rows)), io.BytesIO()
    with zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(101 * 2**20))
    for content, words in (
        (sound, "cell D2: expected a number, or a date such as 2026-03-02 06:00, found `=1+1 (not"),
        (sound[:-200], "site.plant:8:13: error: "),
        (b"id,product", "is damaged"),
        (bomb.getvalue(), "larger than the limit of 100 MiB"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "old .xls"),
        (workbook(("One", rows[:1]), ("Two", rows[:1])), "several sheets"),
    ):
        assert words in refusal(read, content, name="orders.xlsx")
    both = workbook(("One", rows), ("Two", [rows[0], [1001, "Blue", 5]]))
    assert orders(read(both, ", sheet Two", name="orders.xlsx")) == [("1001", "Blue", 5, None)]


@pytest.mark.parametrize(
    "content",
    [
        ",Grün,Blue\nGrün,0,1.5\nBlue,forbidden,\n",
        "Grün,Blue\nGrün,0,1.5\nBlue,forbidden,-\n",
        "Cleaning times in minutes\n\nfrom \\ to;Grün;Blue\nGrün;0;90\nBlue;Forbidden;0\n",
        "From,To,Minutes,Forbidden\nGrün,Blue,90,\nBlue,Grün,,x\n",
        "unit;from;to;time\nU V;any;Blue;1:30\nU;Blue;Blue;0\nU;Blue;*;forbidden\nU;Blue;Blue;0\n",
        "Blue,Grün,Time (min)\n90,0,Grün\n0,forbidden,Blue\n",
        "TIME \uff08min\uff09,GRÜN,BLUE,Remarks\nGrün,0,90,checked\nblue,forbidden,0,\n",
        workbook(("S", [[None, "Grün", "Blue"], ["Grün", 0, time(1, 30)], ["Blue", "forbidden"]])),
    ],
)
def test_a_changeover_table_is_a_matrix_or_a_list(read, content):
    extra = "utility Crew: capacity 1"
    plant = read(content, ", uses 1 of Crew", statement="changeover", extra=extra)._plant
    there, back = plant.changeover("U", "Grün", "Blue"), plant.changeover("U", "Blue", "Grün")
    assert (there.time, there.uses, back.forbidden) == (Fraction(3, 2), (("Crew", 1),), True)
    assert plant.changeover("U", "Blue", "Blue").time == 0


def test_a_matrix_entry_that_may_mean_forbidden_gets_a_warning(read):
    model = read(",Grün,Blue\nGrün,n/a,n/a\nBlue,2,-\n", statement="changeover")
    found = [(w.line, w.message) for w in model.warnings if "no entry" in w.message]
    assert found == [(2, "`n/a` is read as no entry")]


def test_a_changeover_sheet_keeps_its_units_and_its_place(read):
    later = "changeover { Blue -> Grün: time 7 }"
    plant = read(
        ",Grün,Blue\nGrün,0,1\nBlue,2,0\n", statement="changeover on V", extra=later
    )._plant
    pairs = [("V", "Grün", "Blue"), ("U", "Grün", "Blue"), ("V", "Blue", "Grün")]
    assert [plant.changeover(*pair).time for pair in pairs] == [1, 0, 7]
    assert "cell C1: unknown process `Bleu`" in refusal(
        read, ",Grün,Bleu\nGrün,0,1\n", statement="changeover"
    )
