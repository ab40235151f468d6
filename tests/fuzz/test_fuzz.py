"""Seeded mutation of real files, and sentences drawn from the grammar itself."""

import io
import json
import os
import re
import zipfile
from collections import defaultdict
from random import Random

import pytest

from plantc.grammar.parser import _lark, _literals

from ..grammar.test_sheets import SAVED
from . import targets

ROUNDS = 250 * int(os.environ.get("PLANTC_FUZZ", "1"))
ODD = [
    *(
        "0",
        "-1",
        "1e12",
        "1e-12",
        "1e999",
        "1/3",
        "0..0",
        "%",
        "size",
        "null",
        "NaN",
        "[]",
        "{}",
        "true",
    ),
    *(
        '"',
        "'",
        "{",
        "}",
        ",",
        ";",
        "\n",
        "\r",
        "\0",
        "\ufeff",
        "\u202e",
        "é",
        "２",
        "\\ud800",
        "2026-03-02 24:00",
    ),
]


def mutated(random, data):
    tokens = re.findall(rb"[\w.]+|\s+|.", data, re.DOTALL)
    for _ in range(random.choice([1, 1, 1, 2, 5])):
        at, move = random.randrange(len(tokens)), random.random()
        if move < 0.5:
            alike = [each for each in tokens if each[:1].isdigit() == tokens[at][:1].isdigit()]
            tokens[at] = random.choice(alike)
        elif move < 0.75:
            tokens[at] = random.choice(ODD).encode()
        elif move < 0.95:
            other = random.randrange(len(tokens))
            tokens[at : at + random.randrange(4)] = tokens[other : other + random.randrange(1, 12)]
        else:
            tokens[at] = random.randbytes(2)
    return b"".join(tokens)


@pytest.mark.parametrize("target", targets.seeds(), ids=lambda target: target.__name__)
def test_a_mutated_file_gives_a_result_or_a_located_error(target):
    random, seeds = Random(1), targets.seeds()[target]
    if target is targets.sheet:
        seeds = seeds + [each.encode() for each in SAVED.values() if isinstance(each, str)]
    for _ in range(ROUNDS):
        print(data := mutated(random, random.choice(seeds)))
        target(data)


def test_a_mutated_workbook_gives_orders_or_a_located_error():
    random, source = Random(2), zipfile.ZipFile(io.BytesIO(SAVED["workbook"]))
    for _ in range(ROUNDS // 5):
        data, victim = (
            io.BytesIO(),
            random.choice([*source.namelist(), *["xl/worksheets/sheet2.xml"] * 9]),
        )
        with zipfile.ZipFile(data, "w") as archive:
            for name in source.namelist():
                archive.writestr(
                    name,
                    mutated(random, source.read(name)) if name == victim else source.read(name),
                )
        targets.sheet(data.getvalue())


def test_a_result_with_any_value_in_any_place_is_read_or_refused():
    random, values = (
        Random(3),
        [None, True, -1, 0, 1e99, -1e99, 1e-300, "", "x", [], {}, [[]], {"a": 1}],
    )
    for _ in range(ROUNDS):
        root = node = json.loads(random.choice(targets.seeds()[targets.result]))
        while True:
            key = random.choice(list(node) if isinstance(node, dict) else range(len(node)))
            if not isinstance(node[key], dict | list) or not node[key] or random.random() < 0.1:
                break
            node = node[key]
        node[key] = random.choice(values)
        print(text := json.dumps(root))
        targets.result(text.encode())


WORDS = {
    "WORD": ["A", "B", "U", "T", "S", "p", "size", "cost", "makespan", "Mon"],
    "STRING": ['"A"', '"U"', "'T'"],
    "NUMBER": ["0", "1", "2", "2.5", "40", "100", "1e9"],
    "MEASURE": ["h", "kg", "kg/h"],
    "MOMENT": ["2026-03-02", "2026-03-03 06:00"],
    "SHEET": ['"rows.csv"'],
    "VARIABLE": ["p", "A.Due"],
    "_END": ["\n"],
}
DECLARED = """start 2026-03-02; material A; unit U; utility S: capacity 9; param p = 3
task T { makes A; on U: size 1..9, time 1 }
"""


def sentences(random, start, words):
    rules = defaultdict(list)
    for rule in _lark().rules:
        rules[rule.origin.name].append([symbol.name for symbol in rule.expansion])
    words = words | {terminal: [text] for text, terminal in _literals().items()}

    def sentence(symbol, depth):
        if symbol in words:
            return random.choice(words[symbol])
        ways = sorted(rules[symbol], key=lambda way: (len(way), "loop" in "".join(way)))
        is_number = re.search("sum|product|signed|operand|atom", symbol)
        is_plain = depth > 14 or (is_number and random.random() < 0.85)
        return " ".join(
            sentence(each, depth + 1) for each in (ways[0] if is_plain else random.choice(ways))
        )

    return (sentence(start, 0) for _ in range(4 * ROUNDS))


def test_a_sentence_of_the_grammar_gives_a_plant_or_a_located_error():
    valid = 0
    for sentence in sentences(Random(4), "statement", WORDS):
        print(text := DECLARED + sentence)
        valid += bool(targets.model(text.encode()))
    assert valid > ROUNDS // 5


def test_a_sentence_within_a_loop_gives_a_plant_or_a_located_error():
    fields = ["r.Name", "r.Number", "r.Due", "r.Empty", "r.Mixed", "x"]
    words = WORDS | {
        "WORD": [*WORDS["WORD"], *fields * 2],
        "STRING": ['"A"', '"N{x}"', '"{r.Mixed}"', 'r."{x}"'],
        "VARIABLE": fields,
    }
    valid = 0
    for sentence in sentences(Random(5), "statement", words):
        print(text := f'{DECLARED}for r in "rows.csv" {{ for x in Number {{ {sentence} }} }}')
        valid += bool(targets.model(text.encode()))
    assert valid > ROUNDS // 5
