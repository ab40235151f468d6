"""Plants with schedules that are written out in full."""

from dataclasses import replace

import plantc
from plantc.schedule.parts import CleaningRun, Lot, LotFlow
from plantc.schedule.types import Allocation, Batch, Change, Result, StepRun

from ..support import DATA, MODELS

FLOOR = """
plant "Works"
start 2026-03-02 06:00
material Feed: stock 100, capacity 120
material Dark, Light
unit Mixer: ready 1, down 10..14
unit Spare
utility Steam: capacity 10, capacity 6 during 20..24
utility Crew: capacity 1
task Dark { takes Feed; makes Dark; on Mixer: size 1..50, time 4, setup time 1; uses 5 of Steam }
task Light { takes Feed; makes Light; on Mixer, Spare: size 1..50, time 6, pausable }
changeover { Dark -> Light: time 1, uses 1 of Crew; Light -> Dark: time 2 }
order Early: 30 of Dark, due 8
order Tardy: 20 of Light, due 12
order Lost: 40 of Light, due 2, penalty 500
minimize tardiness + unmet
"""
HOSTILE = {
    "Works": "</title></script><script>document.title='hacked'</script>",
    "Mixer": "<img src=x onerror=document.title='hacked'>",
    "Dark": "' onfocus='document.title=1 {{7*7}} ]]> <!--",
    "Feed": "</svg></style><img src=x> &amp;",
    "Steam": "</text><img src=x>",
    "Tardy": "=1+1 <img src=x> ']",
}


def batch(process, number, size, unit, start, end, changeover=None):
    run = StepRun(process, unit, start, end, changeover)
    return Batch(f"{process}#{number}", process, size, {}, {}, (run,))


def floor(names=None, dated=True):
    """`Light#1` pauses, is late, and follows a changeover that ends before it starts."""
    names, text = names or {}, FLOOR if dated else FLOOR.replace("start 2026-03-02 06:00", "")
    for old, new in names.items():
        text = text.replace(f'"{old}"', old).replace(old, f'"{new}"')
    dark, mixer, tardy = (names.get(name, name) for name in ("Dark", "Mixer", "Tardy"))
    batches = (
        batch(dark, 1, 30, mixer, 2, 6),
        batch("Light", 1, 20, mixer, 8, 18, changeover=6),
        batch(dark, 2, 10 / 3, mixer, 36, 40),
    )
    served = Allocation("Early", batches[0].id, 30), Allocation(tardy, "Light#1", 20)
    result = Result(batches, served, status="feasible", objective=506, bound=253)
    return plantc.parse(text)._plant, result


def rescheduled(names=None):
    plant, result = floor(names)
    first, _, last = result.batches
    changes = (
        Change("Light#1", "changed", batch("Light", 1, 20, "Spare", 0, 6)),
        Change(last.id, "added"),
        Change("Gone#1", "removed", replace(first, id="Gone#1")),
    )
    return plant, replace(result, changes=changes)


def stored(name):
    return plantc.load(MODELS / f"{name}.plant")._plant, plantc.load_result(DATA / f"{name}.json")


CREAMERY = """
tank T1: capacity 200, down 19..30
tank T2: capacity 50, holds 10 of Syrup
material Mix: in T1, rest 2, shelf life 10
material Syrup: in T2
material Cups: rest 7
unit Heater, Line
junction Pipe: from Heater, to Line, down 3..5
utility Power: price 3, price -1 during 6..12
utility CIP: capacity 1
task Heat { makes Mix; on Heater: size 1..200, rate 50, uses 2 of Power }
task Fill { takes Mix; makes Cups; on Line: size 1..200, rate 25 }
changeover on T1 { any -> any: time 1 }
cleaning on Line: time 2, uses 1 of CIP, after 4 h running
supply 5 of Cups at 1, for orders
order Short: 90..120 of Cups, due 15, shortage 1
order Rested: 30 of Cups, due 14
order Nothing: 0..10 of Cups, due 5, shortage 1
minimize tardiness + unmet + cost
"""


def creamery():
    """Half of `Mix/2` expires, and `Rested` is late only because its cups must rest."""
    batches = (
        batch("Heat", 1, 100, "Heater", 0, 2),
        batch("Heat", 2, 50, "Heater", 9, 10),
        batch("Fill", 1, 100, "Line", 4, 8),
        batch("Fill", 2, 25, "Line", 12, 13),
    )
    served = (
        Allocation("Short", "Fill#1", 100),
        Allocation("Rested", "Fill#2", 25),
        Allocation("Rested", None, 5, supply=0),
    )
    lots = (
        Lot("Mix/1", "Mix", "T1", (LotFlow("Heat#1", 100),), (LotFlow("Fill#1", 100),)),
        Lot("Mix/2", "Mix", "T1", (LotFlow("Heat#2", 50),), (LotFlow("Fill#2", 25),)),
    )
    cleanings = (CleaningRun("Line", 8, 10),)
    result = Result(batches, served, lots=lots, cleanings=cleanings, status="feasible")
    return plantc.parse(CREAMERY)._plant, result
