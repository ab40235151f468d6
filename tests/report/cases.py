"""Plants with schedules written by hand."""

from dataclasses import replace

import plantc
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
