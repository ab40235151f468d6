"""A schedule of a tiny process plant, and its form in a result's JSON.

A *source* of an amount is ("batch", id), ("supply", index) or ("opening", index).
"""

from collections import namedtuple

from ..drawing.process_plants import JUNCTION

Run = namedtuple("Run", "unit start end changeover", defaults=(None,))
# `move` is the (start, end) of the load's way from a recipe's first step to its second.
Batch = namedtuple("Batch", "id process size runs move", defaults=(None,))
# `inflows` and `outflows` have (source, quantity).
Lot = namedtuple("Lot", "material tank inflows outflows changeover", defaults=((), None))
Allocation = namedtuple("Allocation", "order source quantity")
CleaningRun = namedtuple("CleaningRun", "unit start end")
Plan = namedtuple("Plan", "batches allocations lots cleanings", defaults=((), (), (), ()))

DECIMALS = 5
"""A solver's times are rounded to so many places, and then compared exactly."""


class Broken(Exception):
    """A plan breaks the rule that the message names."""


def require(condition, rule):
    if not condition:
        raise Broken(rule)


def to_json(plant, plan):
    return {
        "format": 1,
        "batches": [_batch_json(plant, batch) for batch in plan.batches],
        "allocations": [
            {"order": entry.order, **_amount_json(entry.source, entry.quantity)}
            for entry in plan.allocations
        ],
        "lots": [_lot_json(index, lot) for index, lot in enumerate(plan.lots, 1)],
        "cleanings": [cleaning._asdict() for cleaning in plan.cleanings],
    }


def _batch_json(plant, batch):
    names = plant.named[batch.process].step_names
    steps = [{"step": name, **run._asdict()} for name, run in zip(names, batch.runs, strict=True)]
    transfers = []
    if batch.move and (plant.junction or batch.move[0] != batch.runs[1].start):
        route = {"from": names[0], "to": names[1], "junction": JUNCTION if plant.junction else None}
        transfers.append({**route, "start": batch.move[0], "end": batch.move[1]})
    head = {"id": batch.id, "process": batch.process, "size": batch.size}
    return {**head, "steps": steps, "transfers": transfers}


def _amount_json(source, quantity):
    kind, name = source
    return {"batch": None, "quantity": quantity} | ({} if kind == "opening" else {kind: name})


def _lot_json(index, lot):
    return {
        "id": f"{lot.material}/{index}",
        "material": lot.material,
        "tank": lot.tank,
        "in": [_amount_json(*flow) for flow in lot.inflows],
        "out": [_amount_json(*flow) for flow in lot.outflows],
        "changeover": lot.changeover,
    }


def fits_json(plant):
    """Whether JSON says all of a plan. It does not say which opening lot an order gets."""
    return all(len(plant.named[order.material].openings) < 2 for order in plant.orders)


def from_json(plant, result):
    return Plan(
        tuple(map(_read_batch, result["batches"])),
        tuple(
            Allocation(entry["order"], _read_source(entry, 0), entry["quantity"])
            for entry in result.get("allocations", ())
        ),
        tuple(_read_lot(plant, lot) for lot in result.get("lots", ())),
        tuple(
            CleaningRun(entry["unit"], *_times(entry, "start", "end"))
            for entry in result.get("cleanings", ())
        ),
    )


def _times(entry, *keys):
    return tuple(entry.get(key) and round(entry[key], DECIMALS) for key in keys)


def _read_batch(batch):
    steps = sorted(batch["steps"], key=lambda step: step["start"])
    runs = tuple(Run(step["unit"], *_times(step, "start", "end", "changeover")) for step in steps)
    moves = [_times(transfer, "start", "end") for transfer in batch.get("transfers", ())]
    moves += [(run.start, run.start) for run in runs[1:]]
    size = round(batch["size"], DECIMALS)
    return Batch(batch["id"], batch["process"], size, runs, moves[0] if moves else None)


def _read_source(entry, opening):
    if entry.get("batch") is not None:
        return "batch", entry["batch"]
    return ("opening", opening) if entry.get("supply") is None else ("supply", entry["supply"])


def _read_lot(plant, lot):
    """The opening lots of a material differ in their tank or their quantity."""
    openings = [(each.tank, each.quantity) for each in plant.named[lot["material"]].openings]

    def read(entry):
        key = lot["tank"], round(entry["quantity"], DECIMALS)
        opening = openings.index(key) if key in openings else None
        return _read_source(entry, opening), entry["quantity"]

    flows = (tuple(map(read, lot.get(side, ()))) for side in ("in", "out"))
    return Lot(lot["material"], lot["tank"], *flows, *_times(lot, "changeover"))
