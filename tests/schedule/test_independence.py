"""What decides that a schedule is valid is not the code that produced it."""

import ast
from fnmatch import fnmatch

import pytest

from plantc import Allocation, Batch, StepRun, parse
from plantc.backends.finishing.allocation import completions
from plantc.schedule import utility_draws
from plantc.schedule.types import Schedule

from ..support import ROOT
from .test_shop_floor_rules import BOTH, CREW, verdict

FOR_EVERY_BACKEND = {"types", "tolerances", "checker"}
"""The result types, the tolerances, and the verdict."""
ALSO_FOR = {
    # These propose a plainer schedule, which is then checked in full.
    "finishing/idle_batches.py": {"timeline"},
    "finishing/late_moves.py": {"timeline", "stops"},
    "finishing/lots/*": {"timeline", "materials"},
    "finishing/lp/*": {"timeline", "changes", "materials", "utility_uses"},
    "finishing/pruning.py": {"materials"},
    "finishing/retiming.py": {"timeline", "changes"},
    "finishing/smaller_batches.py": {"stops"},
    "finishing/stock_levels.py": {"timeline", "materials"},
    "finishing/tidy.py": {"timeline", "materials", "utility_draws"},
    "finishing/trimming.py": {"changes", "materials"},
    "finishing/unit_stops.py": {"stops"},
    # These read a known schedule or an earlier plan, to start from it.
    "formulations/precedence/constraints/fixed/settled_uses.py": {"elapsed", "utility_draws"},
    "formulations/precedence/constraints/storage/excused.py": {"elapsed"},
    "formulations/precedence/warm_start.py": {"changes"},
    "undoing.py": {"changes"},
    "native/search/lowering/earlier_plan.py": {
        "timeline",
        "elapsed",
        "materials",
        "stops",
        "utility_draws",
    },
}


def schedule_modules_imported(path):
    names = []
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    return {name.split(".")[2] for name in names if name.startswith("plantc.schedule.")}


def test_a_backend_imports_only_the_listed_modules_of_schedule():
    seen, unlisted = set(), {}
    for path in (ROOT / "backends").rglob("*.py"):
        name = path.relative_to(ROOT / "backends").as_posix()
        allowed = set(FOR_EVERY_BACKEND)
        for pattern, modules in ALSO_FOR.items():
            if fnmatch(name, pattern):
                allowed |= modules
        imported = schedule_modules_imported(path)
        seen |= imported
        if imported - allowed:
            unlisted[name] = imported - allowed
    assert {"types", "checker"} <= seen
    assert unlisted == {}


def all_at_once(gaps, bookings):
    for gap in gaps:
        bookings.add_changeover(gap, gap.free)


def outside_their_windows(gaps, bookings):
    for position, gap in enumerate(gaps):
        bookings.add_changeover(gap, 100 + 10 * position)


def not_at_all(gaps, bookings):
    pass


@pytest.mark.parametrize("faulty_search", [all_at_once, outside_their_windows, not_at_all])
def test_a_faulty_search_for_changeovers_gets_no_overload_accepted(faulty_search, monkeypatch):
    monkeypatch.setattr(utility_draws, "place_changeovers", faulty_search)
    found = verdict([*BOTH, ("B", "U", 5), ("B", "V", 5)], CREW)
    assert len(found.violations) == 1
    assert "`C` must give 2" in found.violations[0]


def test_faulty_readings_get_no_overload_accepted(monkeypatch):
    monkeypatch.setattr(utility_draws.UtilityDraws, "readings", lambda *_: [])
    found = verdict([*BOTH, ("B", "U", 5), ("B", "V", 5)], CREW)
    assert "`C` must give 2" in found.violations[0]


def test_the_search_finds_room_for_changeovers_with_no_stated_start():
    assert verdict([*BOTH, ("B", "U", 6), ("B", "V", 6)], CREW).ok


def test_methods_work_out_completions_by_themselves():
    plant = parse(
        "material A: stock 5\nunit U\ntask T { makes A after 3; on U: size 10, time 2 }\n"
        "order Stocked: 5 of A\norder Made: 20 of A\nminimize makespan"
    )._plant
    batches = tuple(
        Batch(name, "T", 10, {}, {"A": 10}, (StepRun("T", "U", start, start + 2),))
        for name, start in (("late", 4), ("early", 0))
    )
    given = (
        Allocation("Stocked", None, 5),
        Allocation("Made", "late", 10),
        Allocation("Made", "early", 10),
    )
    assert completions(plant, Schedule(batches, given)) == {"Stocked": 0, "Made": 7}
