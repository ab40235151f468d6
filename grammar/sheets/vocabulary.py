"""The headers that mean each property."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

GIVEN, USUAL, FURTHER, VAGUE = range(4)
"""How sure a meaning is. `GIVEN` is by the option `column`."""


class Meaning(NamedTuple):
    """The property that a header stands for. Of two headers, the lesser meaning is read."""

    tier: int
    rank: int
    name: str


@dataclass(frozen=True)
class Vocabulary:
    """The headers that one kind of sheet may have, and the properties that it needs."""

    usual: Mapping[str, str]
    """For each property, the headers that mean it, apart by commas and the plainest first."""
    further: Mapping[str, str]
    """Likewise, as ERP systems word them."""
    vague: frozenset[str]
    """Usual headers that often mean something else, and so yield to any other."""
    needed: tuple[str, ...]

    @cached_property
    def meanings(self) -> dict[str, Meaning]:
        """The meaning of each header, by its `key`."""
        found: dict[str, Meaning] = {}
        for name, words in self.usual.items():
            for rank, word in enumerate(map(key, [name, *words.split(",")])):
                found.setdefault(word, Meaning(VAGUE if word in self.vague else USUAL, rank, name))
        for name, words in self.further.items():
            for rank, word in enumerate(map(key, words.split(","))):
                found.setdefault(word, Meaning(FURTHER, rank, name))
        found.pop("", None)
        return found

    @property
    def properties(self) -> list[str]:
        """The names of all the properties."""
        return list({**self.usual, **self.further})


def key(text: str) -> str:
    """A header without its case, accents, spaces and punctuation."""
    plain = unicodedata.normalize("NFKD", text.casefold())
    return "".join(c for c in plain if c.isalnum())


def _phrases(*parts: str) -> str:
    """Each phrase of one word from every part. An empty word leaves its part out."""
    return "".join(" ".join(words) + "," for words in product(*(p.split(",") for p in parts)))


_NUMBER = ", number, no, nr, num, id, code, ref, reference, name, nummer"
_QUANTITY = "quantity, qty"
_QUALIFIERS = (
    "order, ordered, total order, target, planned, plan, required, requested, demand, production,"
    "scheduled, open, remaining, outstanding, total, item, product, sales, to produce, to make,"
    "to manufacture, to deliver"
)
_MEASURE = "unit of measure, unit of measurement, uom, unit, u/m, measure"

ORDERS = Vocabulary(
    usual={
        "order": "order id, order no, order nr, order number, order name, order ref, sales order,"
        "work order, id, job, job id, job no, name, po, ref, reference, auftrag, auftragsnummer,"
        "auftragsnr, commande, pedido, ordine, bestellung, bestellnummer, ordernummer",
        "material": "product, material id, material code, material no, material name, product id,"
        "product code, product name, item, sku, article, grade, produkt, artikel, produit,"
        "producto, artikelnummer, artikelnr, materialnummer, prodotto, articolo, artículo",
        "quantity": "qty, order quantity, order qty, ordered, amount, volume, demand, size, menge,"
        "quantité, cantidad, quantità, auftragsmenge, bestellmenge, aantal",
        "measure": "uom, unit of measure, unit, units, einheit, mengeneinheit",
        "release": "release date, release time, released, earliest start, earliest, not before,"
        "ready, available, available from, freigabe, freigabedatum, frühester start",
        "due": "due date, due time, due by, due at, date due, delivery date, delivery, required by,"
        "need by, ship date, fällig, fälligkeit, liefertermin, termin, échéance,"
        "lieferdatum, fälligkeitsdatum, fällig am, wunschtermin, required date, need date,"
        "date de livraison, date d'échéance, fecha de entrega, data di consegna, scadenza,"
        "data de entrega, leverdatum",
        "deadline": "deadline date, hard deadline, latest, latest finish, latest end, frist",
        "weight": "tardiness weight, priority weight, gewichtung",
        "holding": "holding cost, holding rate",
        "backlog": "backlog cost, backlog rate, backorder cost",
        "penalty": "drop penalty, unmet penalty",
        "pickup": "collected, collection, abholung",
    },
    further={
        "order": _phrases(
            "order, production order, prod order, process order, manufacturing order, work order,"
            "works order, batch order, planned order, sales order, customer order, purchase order,"
            "sales document, sales doc, document, job, so, wo, mo, po, fertigungsauftrag,"
            "prozessauftrag, produktionsauftrag, kundenauftrag, verkaufsbeleg, beleg",
            _NUMBER,
        )
        + "production number, prod id, sales id, aufnr, vbeln",
        "line": _phrases(
            "line, order line, line item, order item, sales order item, sales document item,"
            "position, pos",
            ", number, no, nr, num, id",
        )
        + "posnr, zeile, ligne",
        "material": _phrases("material, product, item, article, part, stock item, sku", _NUMBER)
        + _phrases("material, product, item, article", "description, desc, text")
        + "stock code, assembly, assembly item, finished good, source no, product variant, matnr,"
        "materialnr, materialkurztext, artikelbezeichnung, code article, référence article",
        "quantity": _phrases(_QUALIFIERS, _QUANTITY)
        + _phrases(_QUANTITY, _QUALIFIERS)
        + "product uom qty, sollmenge, gesamtmenge, bedarfsmenge, offene menge, gamng, kwmeng,"
        "qté, quantité commandée, quantidade, hoeveelheid",
        "measure": _phrases(
            ", order, quantity, qty, sales, base, product, stock", _MEASURE, ", code"
        )
        + "um, buom, bun, me, basismengeneinheit, meins, gmein, vrkme, unité, unidad, unità",
        "release": "earliest start date, not before date, ready date, available date",
        "due": _phrases(
            "due, requested delivery, req delivery, req deliv, requested ship, requested receipt,"
            "required delivery, required by, need by, requested, request, requirement,"
            "requirements, promised, promise, promised delivery, commitment, confirmed delivery,"
            "confirmed ship, planned delivery, expected ship, deliv, shipment, shipping, despatch,"
            "dispatch, basic finish, basic fin, basic end, scheduled finish, sched finish,"
            "scheduled end, planned finish, planned end, order finish, finish, end, ending",
            "date, date time",
        )
        + "due on, date required, date promised, ship by, deliver by, needed by, basic finish,"
        "requested delivery, eckendtermin, eckende, endtermin, wunschlieferdatum, bedarfstermin,"
        "gltrp",
        "least": "least, least quantity, least qty",
        "shortage": "shortage, shortage cost, shortage price",
        "due time": "",
        "release time": "",
        "deadline time": "",
    },
    vague=frozenset({"name", "amount", "volume", "size"}),
    needed=("material", "quantity"),
)

_PROCESS = (
    ", product, task, process, item, material, sku, article, grade, recipe, colour, color, part,"
    "produkt, artikel"
)
_BEFORE = "from, previous, prev, preceding, predecessor, before, old, current, von, vorgänger"
_AFTER = "to, next, following, succeeding, successor, after, new, nach, nachfolger"
_CODE = ", id, code, no, number, name"

CHANGEOVERS = Vocabulary(
    usual={
        "from": "from product, from task, from process, previous, before, predecessor, von",
        "to": "to product, to task, to process, next, after, successor, nach",
        "time": "duration, changeover time, cleaning time, changeover, cleaning, minutes, hours,"
        "zeit, dauer",
        "cost": "changeover cost, cleaning cost, kosten",
        "forbidden": "not allowed, banned",
        "unit": "on, units, equipment, machine, line",
    },
    further={
        "from": _phrases(_BEFORE, _PROCESS, _CODE)
        + _phrases(_PROCESS, _BEFORE)
        + "source, de, da, van",
        "to": _phrases(_AFTER, _PROCESS, _CODE)
        + _phrases(_PROCESS, _AFTER)
        + "target, vers, naar, zu",
        "time": _phrases(
            "changeover, change, cleaning, clean, cleandown, cleanout, setup, wash, washout, cip,"
            "transition, switch",
            ", time, duration",
        )
        + "min, mins, minuten, hrs, stunden, seconds, rüstzeit, umrüstzeit, reinigungszeit, durée",
        "cost": _phrases("change, clean, setup, wash, cip, transition", "cost") + "costs, coût",
        "forbidden": "prohibited, blocked, verboten",
        "allowed": "allowed, permitted, possible, erlaubt, zulässig",
        "unit": _phrases("work center, work centre, resource, machine, line, equipment", _CODE)
        + "production line, arbeitsplatz, anlage, maschine, linie",
        "measure": "measure, uom, unit of measure, time unit, einheit, zeiteinheit",
    },
    vague=frozenset(),
    needed=("from", "to"),
)
