"""Changeovers from matrices and lists, as planners lay them out."""

from datetime import time, timedelta

import pytest

from .sheet_rig import COLOURS, assert_warnings, book, load, only_error

F = "forbidden"
TIMES = [[0, 15, 30], [90, 0, 30], [F, F, 0]]
"""In minutes, from each colour to each."""
BANS = [[0, 0, 0], [F, 0, 0], [F, F, 0]]
ACROSS = "White,Blue,Red\n"
BY_FROM = "White,0,15,30\nBlue,90,0,30\nRed,forbidden,forbidden,0\n"
BY_TO = "White,0,90,forbidden\nBlue,15,0,forbidden\nRed,30,30,0\n"
PAIRS = "White,Blue,15\nWhite,Red,30\nBlue,White,90\nBlue,Red,30\nRed,White,never\nRed,Blue,never\n"
YES_NO = "White,Yes,Yes,Yes\nBlue,No,Yes,Yes\nRed,No,No,Yes\n"


def minutes(model, unit="U"):
    found = [[model._plant.changeover(unit, a, b) for b in COLOURS] for a in COLOURS]
    return [[F if each.forbidden else each.time * 60 for each in row] for row in found]


def read(folder, content, options="", **others):
    return load(folder, content, options, **{"statement": "changeover", **others})


def rows(table, convert=lambda value: value, left=()):
    return [
        [*left, name, *(value if value == F else convert(value) for value in row)]
        for name, row in zip(COLOURS, table, strict=True)
    ]


def cases(table):
    return pytest.mark.parametrize("case", table.values(), ids=list(table))


@pytest.mark.parametrize(
    "corner",
    ["", "From", "from\\to", "From / To", "From -> To", "To → / From ↓", "Von\\Nach", "From To"],
)
def test_a_row_is_from(tmp_path, corner):
    assert minutes(read(tmp_path, f"Minutes\n{corner},{ACROSS}{BY_FROM}")) == TIMES


@pytest.mark.parametrize(
    "corner",
    [
        *(
            "to\\from",
            "TO / FROM",
            "to_from",
            "To product \\ From product (min)",
            "Nach\\Von",
            "next|previous",
        ),
        *("From → / To ↓", "To ↓", "From (columns) / To (rows)", "rows: to; columns: from"),
    ],
)
def test_a_corner_may_say_that_a_row_is_to(tmp_path, corner):
    assert minutes(read(tmp_path, f'Minutes\n"{corner}",{ACROSS}{BY_TO}')) == TIMES


HEADER = [None, *COLOURS]
TURNED = [list(column) for column in zip(*TIMES, strict=True)]
LAYOUTS = {
    "merged entries": book(
        [["min", *COLOURS], ["White", 0, 15, 30], ["Blue", 90, 0], ["Red", F, None, 0]],
        ["D2:D3", "B4:C4"],
    ),
    "titles of the sides": book(
        [["Minutes", None, "To"], [None, *HEADER], *rows(TIMES, left=["From"])],
        ["A1:B2", "C1:E1", "A3:A5"],
    ),
    "titles of the sides, turned": book(
        [["Minutes", None, "From"], [None, *HEADER], *rows(TURNED, left=["To"])],
        ["A1:B2", "C1:E1", "A3:A5"],
    ),
    "both titles in one row": book(
        [["From", "To (min)"], HEADER, *rows(TIMES)], ["A1:A2", "B1:D1"]
    ),
    "both titles in one row, turned": f"Times in minutes\nTo,From,,\n,{ACROSS}{BY_TO}",
    "a title over the header": f"min,To,,\nFrom,{ACROSS}{BY_FROM}",
    "a title over the header, turned": f"min,From,,\nTo,{ACROSS}{BY_TO}",
    "a note on the sides": f"From the column to the row (min)\n,{ACROSS}{BY_TO}",
    "a diagonal corner": book([["min"], ["        To\nFrom", *COLOURS], *rows(TIMES)]),
    "a diagonal corner, turned": book([["min"], ["      From\nTo", *COLOURS], *rows(TURNED)]),
    "a column merged for width": book(
        [
            ["min", "White", "Blue", "Red"],
            *rows(TIMES),
        ],
        ["D1:E1", "D2:E2", "D3:E3"],
    ),
    "minutes in the format": book([HEADER, *rows(TIMES)], formats={"B2:D4": '0 "min"'}),
    "minutes in a bare format": book([HEADER, *rows(TIMES)], formats={"B2:D4": "0\\ \\m\\i\\n"}),
    "elapsed hours": book(
        [HEADER, *rows(TIMES, lambda m: timedelta(minutes=m))], formats={"B2:D4": "[h]:mm"}
    ),
    "clock times": book([HEADER, *rows(TIMES, lambda m: time(*divmod(m, 60)))]),
    "minutes and seconds": "from,to,time (mm:ss)\n"
    + PAIRS.replace("15", "15:00").replace("30", "30:00").replace("90", "90:00"),
    "a sentence in the corner": f"Minutes to change from product,{ACROSS}{BY_FROM}",
    "families beside the names": "Like,min,"
    + ACROSS
    + "".join(f"Blue,{row}\n" for row in BY_FROM.split()),
    "a row of measures": f",{ACROSS},min,min,min\n{BY_FROM}",
    "measures in the header": f",White (min),Blue (min),Red (min)\n{BY_FROM}",
    "a list in snake case": f"from_item,to_item,clean_min\n{PAIRS}",
    "a list in camel case": f"PreviousSKU,NextSKU,SetupMinutes\n{PAIRS}",
    "a list in German": f"Vorgänger,Nachfolger,Rüstzeit [Min.]\n{PAIRS}",
    "a list with a row of measures": f"from,to,time\n,,min\n{PAIRS}",
    "a list that says its measure twice": f"from,to,clean_min\n,,min\n{PAIRS}",
    "a list with a title": f"Cleaning times in minutes\nfrom,to,time\n{PAIRS}",
    "a list with a column of measures": "from,to,time,unit\n" + PAIRS.replace("\n", ",min\n"),
    "a list with a merged side": book(
        [
            ["From", "To", "Minutes", "Allowed"],
            *(["White", "Blue", 15, "yes"], [None, "Red", 30]),
            *(["Blue", "White", 90], [None, "Red", 30]),
            *(["Red", "White", None, "no"], [None, "Blue"]),
        ],
        ["A2:A3", "A4:A5", "A6:A7", "D6:D7"],
    ),
}


@cases(LAYOUTS)
def test_each_layout_gives_the_same_times(tmp_path, case):
    model = read(tmp_path, case)
    assert minutes(model) == TIMES
    assert_warnings(model)


def test_a_footnote_may_state_the_measure_and_a_letter_does_not(tmp_path):
    assert minutes(read(tmp_path, f",{ACROSS}{BY_FROM}All times in minutes\n")) == TIMES
    assert minutes(read(tmp_path, f"Line D,{ACROSS}{BY_FROM}"))[0][1] == 15 * 60


def test_a_list_warns_of_what_it_does_not_say(tmp_path):
    assert_warnings(read(tmp_path, "from,to,time\nWhite,Blue,n/a\n"), "read as a time of 0")
    assert_warnings(read(tmp_path, "from,to,time\n"), "holds no changeovers")


MARKED = {
    "yes and no": f"From,{ACROSS}{YES_NO}",
    "true and false": book([HEADER, *rows([[each != F for each in row] for row in BANS])]),
    "a title with both words": f"Allowed and forbidden sequences\n,{ACROSS}{YES_NO}",
    "ones and zeros": f"Allowed?,{ACROSS}" + YES_NO.replace("Yes", "1").replace("No", "0"),
    "asked the other way": f"Forbidden?,{ACROSS}White,N,N,N\nBlue,Y,N,N\nRed,Y,Y,N\n",
    "crosses with a legend": f"X = not allowed\n,{ACROSS}White,,,\nBlue,X,,\nRed,x,X,\n",
    "a list": "from,to,allowed\nWhite,Blue,yes\nBlue,White,no\nRed,White,no\nRed,Blue,no\n",
}


@cases(MARKED)
def test_marks_forbid_pairs_and_keep_earlier_times(tmp_path, case):
    model = read(tmp_path, case, before="changeover { White -> Blue: time 1 }")
    assert minutes(model) == [[0, 60, 0], *BANS[1:]]
    assert_warnings(model)


WITH_OTHERS = {
    "rows": f"Minutes,{ACROSS}Code,1010,2040,3070\nFamily,light,dark,dark\n{BY_FROM}",
    "rows over the measures": f",{ACROSS}Code,1,2,3\nUnit,min,min,min\n{BY_FROM}",
    "columns": "Minutes,White,Blue,Red,Green,Code\n" + BY_FROM.replace("\n", ",5,7\n"),
    "a list": f"from,to,minutes\n{PAIRS}Green,White,90\nWhite,Pink,x\n",
    "units": "unit,from,to,minutes\nW,White,Blue,1\n" + "".join(f"U,{x}\n" for x in PAIRS.split()),
}


@cases(WITH_OTHERS)
def test_what_the_model_lacks_is_one_error_or_is_skipped(tmp_path, case):
    assert "`, skip unknown`" in only_error(tmp_path, case, statement="changeover")
    model = read(tmp_path, case, ", skip unknown")
    assert minutes(model) == TIMES
    assert_warnings(model, "not in the model")


def test_where_chooses_the_rows_of_one_line(tmp_path):
    listed = "Line,from,to,minutes\nL2,White,Blue,1\n" + "".join(f"L1,{x}\n" for x in PAIRS.split())
    matrix = f"Line,min,{ACROSS}L2,White,1,1,1\n" + "".join(f"L1,{x}\n" for x in BY_FROM.split())
    for content in (listed, matrix):
        model = read(tmp_path, content, ", where Line = L1", statement="changeover on V")
        assert minutes(model, "V") == TIMES and minutes(model, "U")[0][1] == 0
        assert_warnings(model)


REFUSED = {
    "a corner of one word": (f"To,{ACROSS}{BY_FROM}", "", "does not say whether a row is"),
    "a corner with no divider": (f"To From,{ACROSS}{BY_FROM}", "", "`to \\ from`"),
    "both ways": (f",To,,\nto\\from,{ACROSS}{BY_FROM}", "", "says both"),
    "crosses": (f",{ACROSS}White,,X,X\nBlue,X,,X\n", "", "`X` may mean allowed or forbidden"),
    "cleaning needed": (f"Cleaning required?,{ACROSS}{YES_NO}", "", "or needs cleaning"),
    "a title that may turn it": (f"Forbidden pairs\n,{ACROSS}{YES_NO}", "", "`No = forbidden`"),
    "costs": (f"Cost (EUR),{ACROSS}{BY_FROM}", "", "seems to hold costs"),
    "costs by format": (book([HEADER, *rows(TIMES)], formats={"B2:D4": "0 [$€-407]"}), "", "costs"),
    "percentages": (book([HEADER, *rows(TIMES)], formats={"B2:D4": "0%"}), "", "shown with `%`"),
    "formulas": (book([HEADER, ["White", 0, "=1", "=2"]], formula_value=0), "", "not calculated"),
    "a list with other headers": (f"A,B,C\n{PAIRS}", "", 'column "NAME" as from'),
    "one pair with other headers": ("A,B,C\nWhite,Blue,5\n", ", skip unknown", "holds no table"),
    "a list with one side": ("to,minutes\nBlue,15\nWhite,90\n", "", "holds no table"),
    "a second matrix": (
        ",White,Blue\nWhite,0,1\n,Red,White\nBlue,2,3\n",
        ", skip unknown",
        "a sheet of its own",
    ),
    "an option for orders": (f",{ACROSS}{BY_FROM}", ", end of day", "belongs to a sheet of orders"),
}


@cases(REFUSED)
def test_what_is_in_doubt_is_one_error(tmp_path, case):
    assert case[2] in only_error(tmp_path, case[0], case[1], statement="changeover")
