"""Orders from ERP exports and planners' workbooks. Time 0 is 2 March, 06:00."""

from datetime import date, datetime, time

import pytest

from .sheet_rig import assert_warnings, book, load, only_error, rewritten

HEAD = ["Order", "Material", "Qty", "Due"]
AT_56, DAY = datetime(2026, 3, 4, 14), date(2026, 3, 4)
ONE = [("a", "White", 2500, 56)]
TWO = [*ONE, ("b", "Blue", 3000, 56)]
ERP = (
    "Production order,Material Number,Material description,Order quantity (BUOM),"
    "Basic start date,Basic finish date,System status,Plant\n"
    "7001,White,Wall paint,400,2026-03-02,2026-03-04,REL,1000\n"
    "7002,Blue,Wall paint,250,2026-02-20,2026-02-24,CNF,1000\n"
    "7003,Red,Wall paint,100,2026-03-03,2026-03-06, rel ,2000\n"
)


def orders(model):
    return [(o.name, o.material, o.quantity, o.due) for o in model._plant.orders.values()]


def cases(table):
    return pytest.mark.parametrize("case", table.values(), ids=list(table))


def shown_as(value, code):
    return book([HEAD, ["a", "White", value, AT_56]], formats={"C2": code}), ONE


READ_WITHOUT_A_WORD = {
    "merged dates and measures": (
        book(
            [[*HEAD, "UoM"], ["a", "White", 2.5, AT_56, "t"], ["b", "Blue", 3]], ["D2:D3", "E2:E3"]
        ),
        TWO,
    ),
    "every cell merged over two rows": (
        book(
            [[*HEAD, "Note"], ["a", "White", 2500, AT_56, "x"], [None] * 4 + ["y"]],
            ["A2:A3", "B2:B3", "C2:C3", "D2:D3"],
        ),
        ONE,
    ),
    "columns merged for width": (
        book(
            [
                ["Plan"],
                ["Order", "Material", None, "Qty", "Due"],
                ["a", "White", None, 2500, AT_56],
            ],
            ["A1:E1", "B2:C2", "B3:C3"],
        ),
        ONE,
    ),
    "a header of two rows": (
        book(
            [
                ["Order", "Material", "Quantity", None, "Due"],
                [None, None, "Value", "Unit", "Date", "Time"],
                ["a", "White", 2.5, "t", DAY, time(14)],
            ],
            ["A1:A2", "B1:B2", "C1:D1", "E1:F1"],
        ),
        ONE,
    ),
    "groups over a header": (
        book(
            [
                ["What", None, None, "Delivery"],
                ["Order", "Material", "Qty", "Date", "Time"],
                ["a", "White", 2500, DAY, time(14)],
            ],
            ["A1:C1", "D1:E1"],
        ),
        ONE,
    ),
    "one header over two columns": (
        book(
            [["Order", "Material", "Qty", None, "Due"], ["a", "White", 2.5, "t", DAY, time(14)]],
            ["C1:D1", "E1:F1"],
        ),
        ONE,
    ),
    "two rows in CSV": (
        "Order,Material,Quantity,,Due,\n,,Value,Unit,Date,Time\na,White,2.5,t,2026-03-04,14:00\n",
        ONE,
    ),
    "format in quotes": shown_as(2.5, '0.0 "t"'),
    "format with escapes": shown_as(2.5, r"#,##0.00\ \t;[Red]\-#,##0.00\ \t"),
    "format with no quotes": shown_as(2500000, "0 g"),
    "format in thousands": shown_as(2500, '0.0,"t"'),
    "format with a condition": shown_as(2500, '[<1000]0" kg";0.0," t"'),
    "general format": shown_as(2.5, 'General" Tonnen"'),
    "accounting format": shown_as(2500, '_(* #,##0_);_(* \\(#,##0\\);_(* "-"??_);_(@_)'),
    "due in a format": (book([HEAD, ["a", "White", 2500, 3360]], formats={"D2": '0 "min"'}), ONE),
    "a formula with its result": (
        book([HEAD, ["a", "White", 2500, "=7*8"]], formula_value=56),
        ONE,
    ),
    "a formula in an unread column": (book([[*HEAD, "X"], ["a", "White", 2500, 56, "=1"]]), ONE),
    "date and time": (book([[*HEAD, "Time"], ["a", "White", 2500, DAY, time(14)]]), ONE),
    "time before the date": ("id,item,qty,Time,Due\na,White,2500,2 PM,2026-03-04\n", ONE),
    "due date and due time": ("id,item,qty,Due time,Due date\na,White,2500,1400,2026-03-04\n", ONE),
    "the time of another date": (
        "id,item,qty,Created,Time,Liefertermin,Uhrzeit\n"
        "a,White,2500,01.03.2026,09:00,04.03.2026,14.00 Uhr\n",
        ONE,
    ),
    "a row of measures": ("id,item,qty,due\n,,t,min\na,White,2.5,3360\n", ONE),
    "a labelled row of measures": ("id,item,qty,due\nUnit,-,[t],hours\na,White,2.5,56\n", ONE),
    "measures over the header": (",,t,\nid,item,qty,due\na,White,2.5,56\n", ONE),
    "a measure in the title": ("All quantities in tonnes\nid,item,qty,due\na,White,2.5,56\n", ONE),
    "a measure in a joined word": ("OrderId,ItemId,QtyTonnes,DueDate\na,White,2.5,56\n", ONE),
    "SAP": (
        "Sales Document;Item;Material;Order Quantity (GMEIN);SU;Basic finish date;"
        "Basic finish time\na;10;white;2,5;TO;04.03.2026;14:00:00\n",
        ONE,
    ),
    "wide digits": ("id,item,qty,due\na,White,\uff12\uff15\uff10\uff10,56\n", ONE),
    "leading zeros": ("id,matnr,qty,due\na,000000000000001010,5,56\n", [("a", "1010", 5, 56)]),
    "Dynamics": (
        "Production number,Item number,Product name,Quantity,Unit of Measure Code,Delivery date\n"
        "a,FG-1,White,2.5,T,3/4/2026 2:00 PM\nb,FG-2,Blue,3000,KG,3/14/2026 2:00 PM\n",
        [*ONE, ("b", "Blue", 3000, 296)],
    ),
    "NetSuite": ("Document Number,Item,Qty Ordered,Ship Date\na,Paint : White,2500,56\n", ONE),
    "Odoo": (
        "Reference,Product,Quantity To Produce,Product Unit of Measure,Due Date\n"
        "a,[FG-1] White,2.5,t,2026-03-04 14:00:00\n",
        ONE,
    ),
}


@cases(READ_WITHOUT_A_WORD)
def test_a_sheet_is_read_as_a_person_sees_it(tmp_path, case):
    model = load(tmp_path, case[0])
    assert orders(model) == case[1]
    assert_warnings(model)


LIST = "id,item,qty,due\na,White,2500,56\n"
ROWS = [HEAD, ["a", "White", 2500, 56], ["b", "Blue", 3000, 56]]
READ_WITH_A_WARNING = {
    "lines": (
        "Order,Line,Product,Qty\nS1,10,White,4\nS1,20,White,5\nS2,10,Red,6\nS2,20,Red,7\n",
        [
            ("S1/10", "White", 4, None),
            ("S1/20", "White", 5, None),
            ("S2/10", "Red", 6, None),
            ("S2/20", "Red", 7, None),
        ],
        "`S1` has several rows",
    ),
    "a merged order": (
        book([HEAD, ["a", "White", 4, 56], [None, "Blue", 5, 56]], ["A2:A3"]),
        [("a row 2", "White", 4, 56), ("a row 3", "Blue", 5, 56)],
        "`a` has several rows",
    ),
    "Odoo's lines": (
        "Order Reference,Delivery Date,Order Lines/Product,Order Lines/Quantity\n"
        "a,2026-03-04 14:00:00,White,4\n,,Blue,5\n",
        [("a row 2", "White", 4, 56), ("a row 3", "Blue", 5, 56)],
        "`a` has several rows",
    ),
    "a band": (book([HEAD, ["Week 10"], ROWS[1]], ["A2:D2"]), ONE, "is a heading"),
    "a subtotal": (LIST + "Total White,White,2500,\n", ONE, "is a total"),
    "a total at the end": (LIST + ",White Total,2500,\n,Grand Total,2500,\n", ONE, "is a total"),
    "a sum with no label": (LIST + "b,Blue,3000,56\n,,5500,\n", TWO, "is a total"),
    "a sum that is not calculated": (book([*ROWS, ["Total", None, "=SUM(C2:C3)"]]), TWO, "total"),
    "nothing left to make": (LIST + "b,Blue,0,56\nc,Red,0.0,56\n", ONE, "quantity is 0"),
    "hidden rows": (book(ROWS, hidden=[2, 3]), TWO, "hidden or filtered out, but is read"),
    "a hidden column": (book(ROWS, hidden=["D"]), TWO, "cell D1: this column is hidden"),
    "struck out": (book(ROWS, struck=["A3", "B3"]), TWO, "cell A3: this cell is struck out"),
    "a date that is not set": (
        "id,item,qty,due\na,White,5,00.00.0000\nb,White,5,1900-01-01\n",
        [("a", "White", 5, None), ("b", "White", 5, None)],
        "is read as no date",
    ),
    "a number under Time": (
        "id,item,qty,due,Time\na,White,2500,2026-03-04 14:00,2.5\n",
        ONE,
        'column "Time" as "due time"',
    ),
    "a month": (
        book([HEAD, ["a", "White", 2500, AT_56]], formats={"D2": "mmm-yy"}),
        ONE,
        "shown with no day",
    ),
    "a gap in a grid": (
        "Date,White,Blue\n2026-03-04 14:00,5,NaN\n",
        [("White 2026-03-04 14:00", "White", 5, 56)],
        "`NaN` is read as no order",
    ),
    "day numbers in a grid": (
        "Date,White\n46085.25,5\n",
        [("White 46085.25", "White", 5, 48)],
        "read as the date 2026-03-04 06:00",
    ),
    "a start date": (
        "id,item,qty,Basic start date\na,White,5,2026-03-04\n",
        [("a", "White", 5, None)],
        'add `, column "Basic start date" as release` or `, column "Basic start date" as ignored`',
    ),
    "an amount of money": (
        "Document Number,Item,Amount,Qty Ordered,Due\na,White,99.5,2500,56\n",
        ONE,
        "`Qty Ordered` and `Amount` may both be the quantity",
    ),
}


@cases(READ_WITH_A_WARNING)
def test_what_may_surprise_gets_one_warning(tmp_path, case):
    model = load(tmp_path, case[0])
    assert orders(model) == case[1]
    assert_warnings(model, case[2])


def many(row, header="id,item,qty,due"):
    return header + "\n" + "".join(row.format(n=n) + "\n" for n in range(1, 81))


FORMULA = [HEAD, ["a", "White", 5, "=1+1"], ["b", "White", 5, "=1+2"]]
REFUSED = {
    "no result": (book(FORMULA), "found `=1+1 (not calculated)`"),
    "0 for a result": (book(FORMULA, formula_value=0), "not calculated"),
    "0 for a date": (book(FORMULA, formats={"D2:D3": "d-mmm"}, formula_value=0), "not calculated"),
    "0 for a name": (book([HEAD, ["=A1", "White", 5]], formula_value=0), "not calculated"),
    "a percentage": (shown_as(0.5, "0%")[0], "shown with `%`, which is no measure"),
    "bags": (shown_as(5, '0 "bags"')[0], "shown with `bags`"),
    "thousands of nothing": (shown_as(2500, "#,##0,")[0], "shown with `/ 1000`"),
    "two measures": (
        book([[*HEAD, "UoM"], ["a", "White", 5, 56, "kg"]], formats={"C2": '0 "t"'}),
        "shown in `t`, but its row says `kg`",
    ),
    "a scale": (many("a{n},White,5,5", "id,item,qty (1000 kg),due"), "`1000 kg` is no measure"),
    "cases": (many("a{n},White,5,5", "id,item,qty (cases),due"), "`cases` is no measure"),
    "tons": ("id,item,qty\n,,tons\na,White,5\n", "`tons` is no measure"),
    "a scale in the title": ("Orders in 1000 kg\n" + LIST, "may scale the quantities"),
    "whose time": (
        "id,item,qty,Time,release,due\na,White,5,14:00,2026-03-03,2026-03-04\n",
        'column "Time" as "due time"',
    ),
    "two times": (
        "id,item,qty,due date,due time\na,White,5,2026-03-04 09:00,14:00\n",
        "the date says `09:00`",
    ),
    "an order twice": (LIST + "a,White,5,56\n", "`a` is declared twice"),
    "unknown materials": (many("a{n},X{n},5,5"), "skip unknown"),
    "no dates": (many("a{n},White,5,KW{n}"), "(likewise D3, D4,"),
    "wrong dimension": (many("a{n},White,{n} h,5"), "and 71 more)"),
    "unknown measure": (many("a{n},White,5,BAG", "id,item,qty,uom"), "found `BAG`"),
    "no names": (many(",White,5,{n}"), 'column "id" as ignored'),
    "weeks": ("Product,Week 10,Week 11\nWhite,5,6\n", "write the date on which each amount is due"),
    "a bad date in a grid": ("Product,2026-03-04,2026-03-32\nWhite,5,6\n", "is no date"),
    "an unknown column of a grid": ("Date,White,Green\n2026-03-04,5,6\n", "skip unknown"),
    "a row that is no part of the header": (
        book([HEAD, ["Order", None, None, "Date"], ["a", "White", 5, 5]], ["A2:C2"]),
        "cell B2: unknown material `Order`",
    ),
    "an unknown header": ("id,Farbe,qty\na,White,5\n", 'column "Farbe" as material'),
}


@cases(REFUSED)
def test_one_cause_gets_one_error(tmp_path, case):
    assert case[1] in only_error(tmp_path, case[0])


def test_a_formula_that_a_spreadsheet_worked_out_may_be_0(tmp_path):
    saved = rewritten(book(FORMULA[:2], formula_value=0), b' fullCalcOnLoad="1"', b"")
    assert orders(load(tmp_path, saved)) == [("a", "White", 5, 0)]


GRIDS = {
    "dates down": "Date,White,Blue,Red\n2026-03-04,400,,100\n2026-03-05,0,250,-\n",
    "dates across": "Product,Text,04.03.2026,05.03.2026\nWhite,x,400,0\nBlue,y,,250\nRed,z,100,\n",
    "measures in headers": "Week,Day,White (t),Blue [kg],Red\n10,4 Mar 2026,0.4,,100\n"
    "10,5 Mar 2026,,250,\n",
    "a row of measures": "Due,White,Blue,Red\n,t,kg,t\n2026-03-04,0.4,,0.1\n2026-03-05,,250,\n",
    "measures down": "SKU,UoM,2026-03-04,2026-03-05\nWhite,t,0.4,\nBlue,kg,,250\nRed,t,0.1,\n",
    "merged dates": book(
        [
            ["Item", DAY, None, date(2026, 3, 5)],
            ["White", 400],
            ["Blue", 0, 0, 250],
            ["Red", 0, 100],
        ],
        ["B1:C1", "B2:C2"],
    ),
    "a workbook with a title": book(
        [
            ["Demand in t"],
            ["Printed", date(2026, 3, 1)],
            [None, DAY, date(2026, 3, 5)],
            ["White", 0.4],
            ["Blue", None, 0.25],
            ["Red", 0.1],
        ],
        ["A1:C1"],
    ),
}


@cases(GRIDS)
def test_a_grid_has_an_order_in_each_cell(tmp_path, case):
    model = load(tmp_path, case, ", end of day")
    assert sorted(orders(model)) == [
        ("Blue 2026-03-05", "Blue", 250, 90),
        ("Red 2026-03-04", "Red", 100, 66),
        ("White 2026-03-04", "White", 400, 66),
    ]
    assert_warnings(model)


def test_a_grid_takes_options_and_leaves_out_totals(tmp_path):
    content = (
        "Customer,Product,2026-03-04 14:00,Total\nA,White,4,4\nB,White,5,5\nC,White,6,6\n"
        "A,Green,1,1\n,Total,16,16\n"
    )
    model = load(tmp_path, content, ", skip unknown, where Customer != C")
    name = "White 2026-03-04 14:00"
    assert orders(model) == [(f"{name} C2", "White", 4, 56), (f"{name} C3", "White", 5, 56)]
    assert_warnings(model, "column `Total` is not read", "`Green` is not in", "is a total")
    model = load(tmp_path, "Date,Time,White\n2026-03-04,14:00,5\n", ", column Date as deadline")
    assert [(o.due, o.deadline) for o in model._plant.orders.values()] == [(None, 56)]


def test_an_erp_export_is_read_with_warnings(tmp_path):
    model = load(tmp_path, ERP)
    assert orders(model) == [
        ("7001", "White", 400, 42),
        ("7002", "Blue", 250, -150),
        ("7003", "Red", 100, 90),
    ]
    assert_warnings(model, "`BUOM` is no measure", 'where "System status" != "CNF"', "`end of day`")


@pytest.mark.parametrize(
    ("tests", "names"),
    [
        ('"System status" != "CNF"', ["7001", "7003"]),
        ('"system STATUS" = " Rel"', ["7001", "7003"]),
        ('"System status" = REL and Plant = 1000', ["7001"]),
        ('"System status" != CNF, where Plant != 1000.0', ["7003"]),
        ('"System status" != "" and "Basic finish date" = 2026-02-24', ["7002"]),
    ],
)
def test_where_keeps_the_rows_that_pass(tmp_path, tests, names):
    model = load(tmp_path, ERP, f", end of day, where {tests}")
    assert list(model._plant.orders) == names
    assert_warnings(model, "`BUOM` is no measure")


def test_where_leaves_other_rows_unread_and_says_what_it_cannot_do(tmp_path):
    content = "id,item,qty,Status\na,White,5,REL\nb,Gone,many,CNF\nc,Blue,6,REL CNF\n"
    model = load(tmp_path, content, ", where Status != CNF")
    assert list(model._plant.orders) == ["a", "c"]
    assert_warnings(model, "`REL CNF` is not equal to `CNF`, so this row is read")
    assert "did you mean `Status`?" in only_error(tmp_path, content, ", where Statis = REL")


def test_skip_unknown_passes_over_no_measures(tmp_path):
    content = "item,qty\nmeasured in,t\nWhite,5\n"
    assert "row 2 holds a measure" in only_error(tmp_path, content, ", skip unknown")
    grid = "Date,White\nCode,A7\nUnit,t\n2026-03-04,5\n"
    assert orders(load(tmp_path, grid, ", skip unknown"))[0][2] == 5000


def test_skip_unknown_warns_once(tmp_path):
    model = load(tmp_path, LIST + "b,Green,x,y\nc,Pink,1,1\nd,Green,1,1\n", ", skip unknown")
    assert orders(model) == ONE
    assert_warnings(model, "`Green` and `Pink` are not in the model")


@pytest.mark.parametrize(
    "content",
    [
        "id,item,qty,release,due,deadline\na,White,5,2026-03-03,2026-03-04,5 Mar 2026\n"
        "b,White,5,,2026-03-04 00:00,100\n",
        book(
            [
                ["id", "item", "qty", "release", "due", "deadline"],
                ["a", "White", 5, date(2026, 3, 3), DAY, date(2026, 3, 5)],
                ["b", "White", 5, None, datetime(2026, 3, 4), 100],
            ]
        ),
    ],
    ids=["csv", "xlsx"],
)
def test_end_of_day_moves_only_due_dates_and_deadlines_with_no_time(tmp_path, content):
    def points(model):
        return [(o.release, o.due, o.deadline) for o in model._plant.orders.values()]

    plain, moved = load(tmp_path, content), load(tmp_path, content, ", end of day")
    assert points(plain) == [(18, 42, 66), (0, 42, 100)]
    assert points(moved) == [(18, 66, 90), (0, 42, 100)]
    assert_warnings(plain, "`end of day`")
    assert_warnings(moved)


def test_end_of_day_and_a_column_of_midnights(tmp_path):
    stored = book([HEAD, ["a", "White", 5, datetime(2026, 3, 4)]])
    assert orders(load(tmp_path, stored, ", end of day"))[0][3] == 66
    written = load(tmp_path, "id,item,qty,due\na,White,5,2026-03-04 00:00\n", ", end of day")
    assert orders(written)[0][3] == 42
    assert_warnings(written, "`end of day` changes nothing")


def test_the_words_of_the_options_are_still_names(tmp_path):
    before = """param end = 2
material skip, unknown, where, and
unit and, end: type where and skip
task where { takes and; makes skip after end; on any where and: size 1..5, time end }
changeover { where -> where: time end }
order unknown: end of skip, due end
"""
    content = "id,item,qty,where,and\na,White,5,and,end\nb,White,5,and,day\n"
    model = load(tmp_path, content, ", where where = and and and = end", before=before)
    assert list(model._plant.orders) == ["unknown", "a"]


@pytest.mark.parametrize(
    "content",
    [
        "id,item,qty,shortage\na,White,950..1000,3\nb,White,500,7\n",
        "id,item,qty,shortage\na,White,0.95..1 t,3\nb,White,500,\n",
        "id,item,least,qty (t),shortage cost\na,White,0.95,1,3\nb,White,,0.5,7\n",
    ],
)
def test_an_order_may_have_a_range_of_quantity(tmp_path, content):
    ranged, exact = load(tmp_path, content)._plant.orders.values()
    assert (ranged.least, ranged.quantity, ranged.shortage) == (950, 1000, 3)
    assert (exact.least, exact.quantity, exact.shortage) == (None, 500, 0)
