"""The highlighters and the glossary keep up with the grammar."""

import json
import re

import pytest
from pygments.token import Comment, Error, Keyword, Literal, Name, Number, String

from plantc.editor import glossary
from plantc.editor.highlighting import PlantLexer
from plantc.editor.names.symbols import ALL_TERMS
from plantc.grammar.measures import MEASURES

from ..support import ROOT
from .samples import DAIRY, EXAMPLES

KEYWORDS = set(re.findall('"([a-z]+)"', (ROOT / "grammar/plant.lark").read_text(encoding="utf-8")))
TEXTMATE = json.loads((ROOT / "plantc/editor/plant.tmLanguage.json").read_text(encoding="utf-8"))
RULES = [(re.compile(rule["match"]), rule) for rule in TEXTMATE["patterns"]]


def scopes(line):
    """By text. The grammar has only `match` rules, so the first that fits a place wins."""
    found, at = {}, 0
    while line[at:].strip():
        at = len(line) - len(line[at:].lstrip())
        fits = [(match, rule) for pattern, rule in RULES if (match := pattern.match(line, at))]
        assert fits, line[at:]
        match, rule = fits[0]
        captures = rule.get("captures", {"0": rule})
        found |= {match[int(group)]: own["name"] for group, own in captures.items()}
        at = match.end()
    return found


def tokens(text):
    return {value: kind for kind, value in PlantLexer().get_tokens(text)}


def test_the_glossary_has_every_keyword_and_term():
    assert (set(glossary.KEYWORDS), set(glossary.TERMS)) == (KEYWORDS, set(ALL_TERMS))


def test_every_keyword_is_coloured_in_any_case():
    for word in [*KEYWORDS, *map(str.upper, KEYWORDS)]:
        assert tokens(word)[word] in Keyword
        assert scopes(word)[word].startswith("keyword")


def test_textmate_lists_no_keyword_that_the_language_lacks():
    (rule,) = (rule for _, rule in RULES if rule.get("name") == "keyword.control.plant")
    assert set(re.search(r"\(\?:(.*)\)", rule["match"])[1].split("|")) == set(glossary.KEYWORDS)


def test_every_measure_and_term_is_coloured():
    for measure in MEASURES:
        assert tokens(f"2 {measure}")[measure] is Keyword.Type
        assert scopes(f"2 {measure}")[measure].startswith("keyword.other.unit")
    for term in set(ALL_TERMS) - KEYWORDS:
        assert tokens(term)[term] is Name.Builtin
        assert scopes(term)[term].startswith("support")


@pytest.mark.parametrize(
    ("text", "kind", "scope"),
    [
        ("Time", Name.Class, "entity.name"),
        ("unit_é2", Name, "variable"),
        ('"a # b"', String, "string"),
        ("1.5", Number, "constant.numeric"),
        ("20", Number, "constant.numeric"),
        ("kg/min", Keyword.Type, "keyword.other.unit"),
        ("2026-03-02 06:00", Literal.Date, "constant.numeric.date"),
        ("# on", Comment.Single, "comment"),
    ],
)
def test_each_kind_of_word_has_its_colour(text, kind, scope):
    line = 'task Time { on unit_é2, "a # b": size 1.5..20 kg/min, due 2026-03-02 06:00 } # on'
    assert tokens(line)[text] is kind
    assert scopes(line)[text].startswith(scope)


def test_a_column_is_coloured_as_one_though_it_is_spelt_like_a_keyword():
    line = 'task order.time { on "F{n}": time r."kg per hour" }'
    for column in ("order.time", 'r."kg per hour"'):
        name = column.partition(".")[2]
        assert tokens(f"task {column}")[name] is Name.Attribute
        assert scopes(f"task {column}")[name].startswith("variable.other.property")
    assert tokens(line)["{n}"] is String.Interpol


def test_nothing_in_the_examples_is_left_out():
    text = "\n".join(path.read_text(encoding="utf-8") for path in EXAMPLES) + DAIRY
    assert Error not in {kind for kind, _ in PlantLexer().get_tokens(text)}
    assert all(scopes(line) for line in text.splitlines() if line.strip())
