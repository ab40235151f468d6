"""The rules for the stocks, lots, tanks and orders of a tiny process plant.

Each function raises `Broken`, or returns what its part adds. The readings are:

- A level is within its limits just before each instant, and once all of that instant is netted,
  which includes what is thrown away.
- An order's share of a line's output leaves evenly, over all the time that the line works. With
  `pickup`, what has been made by `due` leaves then.
- A supply may be split among lots, as a batch's output may. No `release` binds it.
- A lot that is emptied as it is filled needs its tank for that instant.
- A tank's changeover may overlap its stop, as a unit's may.
- A unit's `tanks` bind a recipe's first step in what it takes, and its last in what it makes.
"""

from collections import Counter, defaultdict, namedtuple
from math import inf

from .process_equipment import change_between, check_change, is_down
from .process_plans import require

TOLERANCE = 1e-4

# What a source brings or takes, evenly over `periods`. Those of an instant are ((time, time),).
# `begun` is the start of its batch, `unit` the one at the tank, and `is_whole` forbids a split.
Flow = namedtuple("Flow", "quantity periods begun unit is_whole", defaults=(inf, None, False))
# A signed change of a level. Until `held`, none of it shows.
_Shift = namedtuple("_Shift", "quantity periods held", defaults=(-inf,))
# The time for which a lot has its tank.
Stay = namedtuple("Stay", "start end lot")


def _at(time):
    return ((time, time),)


def flows_of(plant, material, visits):
    """The inflows and the outflows of a material, each by source. `visits` is by batch."""
    inflows, outflows = {}, {}
    for index, opening in enumerate(material.openings):
        inflows["opening", index] = Flow(
            opening.quantity, (opening.since or (0, 0),), is_whole=True
        )
    for index, supply in enumerate(plant.supplies):
        if supply.material == material.name:
            inflows["supply", index] = Flow(supply.quantity, _at(supply.time))
    for batch, (first, *later) in visits.items():
        process, last = plant.named[batch.process], [first, *later][-1]
        is_line, begun = first.line.rate is not None, first.run.start
        if material.name in process.takes:
            periods = first.work if is_line else _at(begun)
            outflows["batch", batch.id] = Flow(batch.size, periods, begun, first.run.unit, is_line)
        if material.name in process.makes:
            arrival = last.run.end if process.after is None else last.run.start + process.after
            periods = last.work if is_line else _at(arrival)
            inflows["batch", batch.id] = Flow(batch.size, periods, begun, last.run.unit, is_line)
    return inflows, outflows


def _shown(shift, time, just_before):
    """How much of a shift has happened by a time."""
    quantity, periods, held = shift
    start, end = periods[0][0], periods[-1][1]
    begins = max(start, held)
    if time < begins or (just_before and time == begins):
        return 0
    if time >= end:
        return quantity
    done = sum(min(time, until) - since for since, until in periods if since < time)
    return quantity * done / sum(until - since for since, until in periods)


def _levels(shifts):
    """The level at and just before each time at which it can turn, from 0 on."""
    times = {time for shift in shifts for period in shift.periods for time in period}
    for time in times.union([0], (shift.held for shift in shifts)):
        if time >= 0:
            yield sum(_shown(shift, time, False) for shift in shifts)
        if time > 0:
            yield sum(_shown(shift, time, True) for shift in shifts)


def _check_levels(shifts, capacity):
    for level in _levels(shifts):
        require(level >= -TOLERANCE, "a stock falls below 0")
        require(capacity is None or level <= capacity + TOLERANCE, "a stock overflows")


def _batch_shifts(inflows, outflows):
    shifts = [_Shift(flow.quantity, flow.periods) for flow in inflows.values()]
    return shifts + [_Shift(-flow.quantity, flow.periods) for flow in outflows.values()]


def check_enough(inflows, outflows):
    """No more is ever drawn than has flowed in, whatever the lots and the orders."""
    _check_levels(_batch_shifts(inflows, outflows), None)


def life_of(material, inflows):
    """When a lot with these inflows is usable, and when it expires."""
    born = min(flow.periods[0][0] for flow in inflows.values())
    expires = inf if material.shelf_life is None else born + material.shelf_life
    if material.rest is None:
        return born, expires
    has_rested = [("opening", n) for n, each in enumerate(material.openings) if not each.since]
    ends = [flow.periods[-1][1] for source, flow in inflows.items() if source not in has_rested]
    return max(ends, default=-inf) + material.rest, expires


def can_draw(flow, life):
    return life[0] <= flow.periods[0][0] and flow.periods[-1][1] <= life[1]


def reaches(plant, flow, tank):
    tanks = flow.unit and plant.named[flow.unit].tanks
    return tank is None or tanks is None or tank in tanks


def check_material(plant, material, flows, lots, allocations):
    """(terms, the stays of its lots in tanks), given the allocations to this material's orders."""
    inflows, outflows = flows
    terms, deliveries = _check_orders(plant, material, inflows, allocations)
    if not material.has_lots:
        require(not lots, "a material has no lots")
        shifts = _batch_shifts(inflows, outflows)
        shifts += [shift for of_source in deliveries.values() for shift in of_source]
        stays = []
    else:
        _check_parts(material, inflows, [lot.inflows for lot in lots], bool(material.tanks))
        _check_parts(material, outflows, [lot.outflows for lot in lots], True)
        shifts, stays = [], []
        for lot in lots:
            of_lot, disposed, stay = _check_lot(plant, material, flows, lot, deliveries)
            shifts += of_lot
            terms["disposal"] += disposed * material.disposal
            stays += [stay] if lot.tank else []
    _check_levels(shifts, material.capacity)
    terms["value"] += material.price * sum(shift.quantity for shift in shifts)
    return terms, stays


def _check_parts(material, flows, parts_by_lot, may_split):
    """The lots account for each flow, and for nothing else."""
    parts = defaultdict(list)
    for of_lot in parts_by_lot:
        for source, quantity in of_lot:
            require(source in flows and quantity > 0, f"a lot of {material.name} has a stray flow")
            parts[source].append(quantity)
    for source, flow in flows.items():
        require(abs(sum(parts[source]) - flow.quantity) < TOLERANCE, "lots miss a part of a flow")
        require(len(parts[source]) == 1 or (may_split and not flow.is_whole), "a flow is split")


def _parts(flows, parts):
    totals = Counter()
    for source, quantity in parts:
        totals[source] += quantity
    return {source: flows[source]._replace(quantity=total) for source, total in totals.items()}


def _check_lot(plant, material, flows, lot, deliveries):
    """(the shifts of a lot, what is thrown away, its stay)."""
    inflows, outflows = _parts(flows[0], lot.inflows), _parts(flows[1], lot.outflows)
    require(lot.tank in (material.tanks or [None]), "a lot is in the wrong place")
    require(inflows and (lot.tank or len(inflows) == 1), "outside a tank, a lot has one source")
    for kind, index in inflows:
        require(kind != "opening" or material.openings[index].tank == lot.tank, "a lot has moved")
    for flow in [*inflows.values(), *outflows.values()]:
        require(reaches(plant, flow, lot.tank), "a unit does not reach a tank")
    life = _, expires = life_of(material, inflows)
    require(all(can_draw(flow, life) for flow in outflows.values()), "a lot is not usable")
    require(all(flow.periods[-1][1] <= expires for flow in inflows.values()), "an inflow is late")
    shifts = _batch_shifts(inflows, outflows)
    shifts += [shift for source in inflows for shift in deliveries[source]]
    left = sum(shift.quantity for shift in shifts)
    require(left >= -TOLERANCE, "a lot is overdrawn")
    disposed = left if expires < inf else 0
    if disposed:
        shifts.append(_Shift(-disposed, _at(expires)))
    _check_levels(shifts, plant.named[lot.tank].capacity if lot.tank else None)
    start = min(flow.periods[0][0] for flow in inflows.values())
    emptied = max((flow.periods[-1][1] for flow in outflows.values()), default=inf)
    return shifts, disposed, Stay(start, expires if left > TOLERANCE else emptied, lot)


def is_opening(lot):
    return any(kind == "opening" for (kind, _), _ in lot.inflows)


def tank_gaps(plant, tank, stays):
    """(stay, its changeover, when the tank falls free) for each lot that is new in a tank."""
    free, last = tank.ready, tank.last
    there = (stay for stay in stays if stay.lot.tank == tank.name)
    for stay in sorted(there, key=lambda stay: (not is_opening(stay.lot), stay.start, stay.end)):
        if not is_opening(stay.lot):
            yield stay, change_between(plant.tank_changes, last, stay.lot.material), free
        free, last = max(free, stay.end), stay.lot.material


def check_tanks(plant, stays):
    """(cost, draws) of the tanks."""
    cost, draws = 0, []
    for stay in stays:
        # A stop that repeats has done so within twice the horizon.
        until = stay.end if stay.end < inf else 2 * plant.horizon
        require(not is_down(plant.named[stay.lot.tank], stay.start, until), "a tank is down")
    for tank in plant.tanks:
        for stay, change, free in tank_gaps(plant, tank, stays):
            draws += check_change(change, free, stay.start, stay.lot.changeover)
            cost += change.cost
    return cost, draws


def _check_orders(plant, material, inflows, allocations):
    """(terms, the shifts by which each source's allocations leave stock)."""
    terms, deliveries, given = Counter(), defaultdict(list), Counter()
    for order in plant.orders:
        if order.material != material.name:
            continue
        arrivals = []
        for _, source, quantity in (each for each in allocations if each.order == order.name):
            require(source in inflows and quantity > 0, "an allocation has no source")
            arrival, shift = _delivery(plant, material, order, source, inflows[source])
            given[source] += quantity
            require(given[source] <= inflows[source].quantity + TOLERANCE, "a source is overdrawn")
            deliveries[source].append(shift._replace(quantity=-quantity))
            arrivals.append((arrival, quantity))
        terms.update(_order_terms(order, arrivals))
    return terms, deliveries


def _delivery(plant, material, order, source, flow):
    """When an amount counts for an order, and how it leaves stock."""
    kind, index = source
    require(kind != "supply" or plant.supplies[index].for_orders, "a supply is not for orders")
    require(flow.begun >= order.release, "a batch starts before a release")
    usable, expires = life_of(material, {source: flow})
    arrival = max(0, usable, flow.periods[-1][1])
    require(expires >= max(arrival, order.due or 0), "an order gets what has expired")
    require(order.deadline is None or arrival <= order.deadline, "a deadline is missed")
    periods = flow.periods if material.rest is None and kind == "batch" else _at(arrival)
    return arrival, _Shift(None, periods, order.due if order.pickup else -inf)


def _order_terms(order, arrivals):
    if not arrivals and order.penalty is not None:
        return {"unmet": order.penalty}
    missing = order.quantity - sum(quantity for _, quantity in arrivals)
    allowed = 0 if order.least is None else order.quantity - order.least
    require(-TOLERANCE <= missing <= allowed + TOLERANCE, "an order gets the wrong quantity")
    terms = {"unmet": order.shortage * missing}
    if not arrivals or order.due is None:
        return terms
    first, last = min(arrivals)[0], max(arrivals)[0]
    return terms | {
        "earliness": order.weight * max(0, order.due - first),
        "tardiness": order.weight * max(0, last - order.due),
        "late_orders": order.weight * (last > order.due),
        "holding": order.holding * sum(n * max(0, order.due - time) for time, n in arrivals),
        "backlog": order.backlog * sum(n * max(0, time - order.due) for time, n in arrivals),
    }
