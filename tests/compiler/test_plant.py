"""What statements mean, and what is wrong with those that mean nothing."""

from fractions import Fraction

import networkx as nx
import pytest

import plantc
from plantc.compiler.plant.types import Changeover, Range

from ..support import MODELS, errors

BASE = "material A, B\nunit U\ntask T { makes A; on U: time 1 }\n"


@pytest.mark.parametrize("path", sorted(MODELS.glob("*.plant")), ids=lambda path: path.stem)
def test_every_example_is_clean(path):
    assert plantc.load(path).warnings == ()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("order O: 5 of a", "did you mean `A`?"),
        ("material A", "first declared here"),
        ("junction U: from U, to U", "declared twice"),
        ("junction J: from U, to J", "`J` is a junction, not a unit"),
        ("junction J: from U", "has no `to`"),
        ("order O: 5 of B", "no process makes `B`"),
        ("task S { on U: cost 100 * 3 h }", "`100 / 1 h * 3 h` is a cost of 300"),
        ("order O: 0 of A", "must be above 0"),
        ("order O: 1 of A, holding -1", "cannot be negative"),
        ("task S { makes A }", "no unit to run on"),
        ("task S { on any mixer }", "no unit has the type `mixer`"),
        ("task S { size 5; on U: size 6..7 }", "no size of `S` fits"),
        ("task S { batches 1.5; on U }", "whole number"),
        ("task S { makes 10%..20% A, 50% B; on U }", "add up to at most 70%"),
        ("task S { takes A after 1; on U }", "belongs to `makes`"),
        ("task S { makes A, A; on U }", "listed twice"),
        ("recipe R { makes A }", "has no steps"),
        ("recipe R { step a { from b; on U }; step b { on U } }", "form a cycle: a -> b -> a"),
        ("recipe R { step a { on U }; step b { from c; on U } }", "unknown step `c`"),
        ("recipe R { step a { share 50%; on U }; step b { on U } }", "add up to 50%, not 100%"),
        ("recipe R { step a { on U }; step b { share 5%; on U } }", "do not merge"),
        ("recipe R { step a { on U }; step b { on U }; step c { from a; on U } }", "cannot split"),
        ("changeover { T; T 1 2 }", "2 values, but the table has 1"),
        ("changeover { T -> X: time 1 }", "unknown process `X`"),
        ("material C: demand 5", "needs a cyclic plant"),
        ("order O: 1 of A\ncycle", "cannot have orders"),
        ("maximize profit", "needs a horizon"),
        ("minimize rework", "no term `rework`"),
        ("minimize tardyness", "did you mean `tardiness`?"),
        ("minimize cost * makespan", "not linear"),
        ("time in kg", "not a measure of time"),
    ],
)
def test_a_fault_has_one_located_error(line, words):
    [found] = errors(BASE + line)
    assert words in str(found)
    assert found.line == 4


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("unit V", "unit `V` is never used"),
        ("task S { makes A, B; on U }", "add up to 200%"),
        ("task S { on U; on U: time 2 }", "`on` line is never used"),
    ],
)
def test_a_doubt_is_a_warning(line, words):
    [found] = plantc.parse(f"{BASE}{line}\nminimize makespan").warnings
    assert words in found.message
    assert found.line == 4


def test_a_unit_goes_by_the_first_line_that_covers_it():
    modes = plantc.parse("""
        unit A: type steel mixer, capacity 7
        unit B, C: type glass mixer
        unit D: type glass tank
        task T { on B: time 1; on any mixer: size 5..10, time 2 }
    """)._plant.processes["T"].last_step.modes  # fmt: skip
    assert {unit: mode.time.fixed for unit, mode in modes.items()} == {"B": 1, "A": 2, "C": 2}
    assert modes["A"].load == Range(5, 7)


def test_later_changeovers_replace_earlier_ones():
    plant = plantc.parse("""
        unit U, V
        task A { on U, V }
        task B { on U, V }
        changeover {
             A       B
          A  0       30 min
          B  2 * 3   forbidden
        }
        changeover on V { any -> A: time 9; A -> any: cost 4 }
    """)._plant
    assert plant.changeover("U", "A", "B") == Changeover(Fraction(1, 2))
    assert plant.changeover("U", "B", "A") == Changeover(6)
    assert plant.changeover("V", "B", "B") == Changeover(forbidden=True)
    assert plant.changeover("V", "B", "A") == Changeover(9)
    assert plant.changeover("V", "A", "A") == Changeover(cost=4)


def test_branches_merge_and_shares_add_up():
    steps = plantc.load(MODELS / "headers.plant")._plant.processes["C1"].steps
    assert [step.share for step in steps.values()] == [0.5, 0.5, 0.5, 0.5, 1, 1]
    assert steps["premix_b"].predecessors == ("draw_b",)
    assert steps["react"].predecessors == ("premix_a", "premix_b")


def test_the_graph_is_frozen_and_its_cycles_are_the_recycles():
    graph = plantc.load(MODELS / "kondili.plant").graph
    assert nx.is_frozen(graph)
    [cycle] = nx.simple_cycles(graph)
    assert {node.name for node in cycle} == {"IntAB", "Reaction3", "ImpureE", "Separation"}
    assert {graph.nodes[node]["kind"] for node in cycle} == {"material", "process"}
