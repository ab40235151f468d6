"""Tiny plants that mix every kind of construct, as text.

Each plant has a few *traits*, and is plain in all else. The traits are those that have defeated an
argument, or could: a proof is most often wrong where two of them meet.
"""

from contextlib import suppress
from random import Random

import plantc

TRAITS = [
    *("changeover times", "changeover costs", "forbidden", "rinse", "setups", "last"),
    *("by-product", "negative costs", "empty batches", "sized times", "sized costs", "no largest"),
    *("time resolution", "quantity resolution", "fill by due date", "priced amounts", "releases"),
    *("deadlines", "stock", "tank", "feed", "batches", "two units", "ranks", "campaign", "stops"),
    *("utility", "cleaning", "supply", "penalty", "pickup", "network", "ranges", "delays"),
    *("recipe", "blocking", "wait", "junction", "no horizon"),
]
PROCESS_TRAITS = [
    *("lines", "rest", "shelf life", "vessels", "vessel changeovers", "least wait"),
    *("junction stops", "running time", "idle time", "prices", "negative prices"),
    *("short deliveries", "earliness", "order supply"),
]
"""Most arguments are off for these. So they are drawn at large only for a kind that has some."""
_NEEDS = {
    "vessel changeovers": {"vessels", "network"},
    "vessels": {"network"},
    "least wait": {"recipe"},
    "junction stops": {"recipe", "junction"},
    "negative prices": {"prices"},
}
KINDS = {
    "bridges": ["changeover costs", "changeover times", "rinse", "by-product", "sized times"],
    "pooling": ["changeover times", "changeover costs", "sized times", "sized costs", "last"],
    "timing": ["priced amounts", "sized times", "time resolution", "quantity resolution"],
    "waiting": ["fill by due date", "releases", "priced amounts", "sized times", "stock"],
    "campaigns": ["campaign", "setups", "empty batches", "supply", "releases"],
    "money": ["negative costs", "by-product", "empty batches", "network", "tank"],
    "tanks": ["network", "tank", "ranges", "delays", "empty batches"],
    "recipes": ["recipe", "blocking", "wait", "junction", "sized times"],
    "floor": ["stops", "utility", "cleaning", "changeover times", "pickup"],
    "anything": [],
    "lines": ["lines", "network", "tank", "stops"],
    "lots": ["rest", "shelf life", "network", "stock"],
    "vessels": ["vessels", "vessel changeovers", "rest", "lines"],
    "holds": ["least wait", "junction stops", "blocking", "wait"],
    "hygiene": ["running time", "idle time", "empty batches", "releases"],
    "tariffs": ["prices", "no horizon", "stops"],
    "deliveries": ["short deliveries", "earliness", "order supply", "deadlines"],
}
"""Traits that are likely together, on top of a few that are drawn at large."""


def mixed_plant(random: Random, kind=None):
    """The text of a model that has no errors, and its plant. `kind` lists likely traits."""
    while True:
        likely = kind or random.choice(list(KINDS.values()))
        traits = {trait for trait in likely if random.random() < 0.7}
        traits |= set(random.sample(TRAITS, random.randint(1, 5)))
        if traits.intersection(PROCESS_TRAITS):
            traits |= set(random.sample(PROCESS_TRAITS, random.randint(0, 2)))
            traits = traits.union(*(_NEEDS.get(trait, ()) for trait in traits))
        text = _Writer(random, traits).text()
        with suppress(plantc.ModelError):
            return text, plantc.parse(text)._plant


class _Writer:
    def __init__(self, random, traits):
        self.random, self.traits, self.pick = random, traits, lambda *among: random.choice(among)
        self.products = ["A", "B", "C"][: self.pick(1, 1, 2, 2, 3)]
        self.units = ["U", "V"] if traits & {"two units", "recipe"} else ["U"]
        self.processes = [f"Make{name}" for name in self.products]
        self.processes += ["Prepare"] * ("network" in traits) + ["Rinse"] * ("rinse" in traits)

    def has(self, trait, chance=0.7):
        return trait in self.traits and self.random.random() < chance

    def text(self):
        objective = self.objective()
        lines = [
            *self.settings(objective),
            *self.materials(),
            *self.vessels(),
            *self.equipment(),
            *map(self.process, self.processes),
            *self.changeovers(),
            *self.orders(),
            objective,
        ]
        return "\n".join(lines) + "\n"

    def objective(self):
        terms = ["makespan", "tardiness", "tardiness", "late_orders"]
        if self.traits & {"changeover costs", "negative costs", "sized costs", "setups"}:
            terms += ["cost"] * 3
        if self.traits & {"by-product", "ranges", "tank", "feed"}:
            terms += ["cost - value"] * 4
        first = self.pick(*terms)
        if "priced amounts" in self.traits:
            first = self.pick("holding + backlog", "backlog", "holding + 3 * tardiness")
        if self.random.random() < 0.3:
            first += " + " + self.pick("makespan", "0.1 * makespan", "cost", "tardiness")
        if self.traits & {"penalty", "short deliveries"}:
            first += " + unmet"
        first += " + cost" * self.has("prices", 1) + " + earliness" * self.has("earliness", 1)
        first += " + disposal" * self.has("shelf life")
        return f"minimize {first}" + f" then {self.pick(*terms)}" * ("ranks" in self.traits)

    def settings(self, objective):
        if "value" in objective or not self.has("no horizon", 1):
            yield f"horizon {self.pick(8, 10, 12, 14, 16, 20)}"
        steps = [f"time {self.pick(1, 2, 2, 3)}"] * ("time resolution" in self.traits)
        steps += [f"quantity {self.pick(2, 5, 5, 10)}"] * ("quantity resolution" in self.traits)
        if steps:
            yield "resolution " + ", ".join(steps)
        if "fill by due date" in self.traits:
            yield "fill by due date"

    def material(self, name, stock=None, capacity=None, price=None):
        given = {"stock": stock, "capacity": capacity, "price": price}
        if name == "Mid" and "vessels" in self.traits:
            given = {"in": "any vessel", "price": price}
        given |= self.life(name)
        if stock and "shelf life" in given and self.pick(False, True):
            given["stock"] = f"{stock} since {self.pick(-1, '-3..-1')}"
        written = ", ".join(f"{key} {value}" for key, value in given.items() if value is not None)
        return f"material {name}: {written}" if written else f"material {name}"

    def life(self, name):
        chance, given = 0.9 if name == "Mid" else 0.6, {}
        if self.has("rest", chance):
            given["rest"] = self.pick(0, 1, 2, 1.5)
        if self.has("shelf life", chance):
            given["shelf life"] = given.get("rest", 0) + self.pick(0, 1, 2, 4, 8)
            given["disposal"] = self.pick(None, 0.2, 1, -1 if self.has("negative prices") else 1)
        return given

    def vessels(self):
        if "vessels" not in self.traits:
            return
        for name in ["T1", "T2"][: self.pick(1, 1, 2)]:
            parts = ["type vessel", f"capacity {self.pick(10, 15, 20)}"]
            parts += ["holds 5 of Mid"] * self.has("stock", 0.5)
            parts += [self.stop()] * self.has("stops", 0.5)
            yield f"tank {name}: {', '.join(parts)}"
        if "vessel changeovers" in self.traits:
            parts = [f"time {self.pick(1, 2)}", f"cost {self.pick(0, 3)}"]
            parts += ["uses 2 of Power"] * self.has("cleaning")
            yield f"changeover on any vessel {{ any -> any: {', '.join(parts)} }}"

    def stop(self):
        start = self.pick(1, 2, 3, 5)
        return f"down {start}..{start + self.pick(1, 2)}" + self.pick("", " every 6")

    def materials(self):
        pick, has = self.pick, self.has
        for name in self.products:
            yield self.material(
                name,
                stock=pick(3, 5, 10) if has("stock") else None,
                capacity=pick(0, 5, 10) if has("tank", 0.4) or has("pickup") else None,
                price=pick(-1, 0.5, 1) if has("by-product", 0.3) else None,
            )
        if self.traits & {"by-product", "ranges"}:
            capacity = pick(5, 10, 20) if has("tank", 0.5) else None
            yield self.material("Side", capacity=capacity, price=pick(-1, 0.2, 0.5, 1))
        if self.traits & {"feed", "supply"}:
            stock = pick(0, 0, 10) if "supply" in self.traits else pick(20, 30, 45)
            capacity = pick(20, 30) if has("tank", 0.4) else None
            yield self.material("Feed", stock, capacity, pick(None, -1, 1))
        for _ in range(2 * ("supply" in self.traits)):
            yield f"supply {pick(10, 20, 20)} of Feed at {pick(1, 3, 5, 9)}"
        if "order supply" in self.traits:
            yield f"supply {pick(5, 10, 20)} of A at {pick(0, 2, 5, 9)}, for orders"
        if "network" in self.traits:
            capacity = pick(0, 5, 10) if has("tank") else None
            yield self.material("Mid", pick(None, None, 5), capacity, pick(None, None, -1, 1))

    def equipment(self):
        pick, has = self.pick, self.has
        for name in self.units:
            parts = []
            if has("last"):
                parts += [f"last {pick(*self.processes)}", f"ready {pick(0, 0, 1, 2)}"]
            if has("stops"):
                parts.append(self.stop())
            limits = [f"after {pick(3, 4, 6)} h running"] * has("running time", 0.9)
            parts += ["worked 2"] * (bool(limits) and pick(False, True))
            limits += [f"after {pick(0, 1, 2)} h idle"] * has("idle time", 0.9)
            yield f"unit {name}: {', '.join(parts)}" if parts else f"unit {name}"
            if limits:
                needs = [f"time {pick(1, 2, 4)}", f"cost {pick(0, 2, 20)}"]
                needs += ["uses 2 of Power"] * has("cleaning")
                yield f"cleaning on {name}: {', '.join(needs + limits)}"
        if parts := [*self.capacities(), *self.prices()]:
            yield f"utility Power: {', '.join(parts)}"
        if {"recipe", "junction"} <= self.traits:
            parts = ["from U V", "to U V", *pick([], ["rate 10"], ["rate 20"])]
            parts += [self.stop()] if "junction stops" in self.traits else []
            yield f"junction Pipe: {', '.join(parts)}"

    def capacities(self):
        pick = self.pick
        if self.traits & {"utility", "cleaning"}:
            during = pick("", f", capacity {pick(0, 1, 2)} during {pick('2..4', '3..7', '0..3')}")
            yield f"capacity {pick(2, 3, 4)}{during}"

    def prices(self):
        pick = self.pick
        if "prices" in self.traits:
            yield f"price {pick(1, 3)}"
            price = -1 if "negative prices" in self.traits else pick(0, 0.5, 5)
            yield f"price {price} during {pick('2..4', '3..7', '5..7 every 8', '30..36')}"

    def process(self, name):
        is_recipe = self.has("recipe", 1 if name == "MakeA" else 0.3)
        parts = [*self.flows(name)]
        if self.has("batches", 0.5):
            parts.append("batches " + self.pick("0..2", "1..3", "2", "2..4"))
        if self.has("campaign"):
            parts.append(f"campaign {self.pick(1, 2, 2, 3)}")
        if self.has("utility") or self.has("prices", 0.9):
            parts.append(f"uses {self.pick(1, 2, '0.1 * size')} of Power")
        if not is_recipe:
            units = self.random.sample(self.units, self.pick(1, 1, len(self.units)))
            lines = [self.on(unit, is_line=self.has("lines")) for unit in units]
            return f"task {name} {{ {'; '.join(parts + lines)} }}"
        parts += ["storage none"] * self.has("blocking")
        if self.has("least wait", 0.9):
            parts.append("wait " + self.pick("1..1", "1..3", "2..unlimited"))
        else:
            parts += [f"wait {self.pick(0, 0, 1)}"] * self.has("wait")
        size = self.size()
        for step in ["first", "second", "third"][: self.pick(2, 2, 2, 3)]:
            parts.append(f"step {step} {{ {self.on(self.pick(*self.units), size)} }}")
        return f"recipe {name} {{ {'; '.join(parts)} }}"

    def flows(self, name):
        pick, has = self.pick, self.has
        after = f" after {pick(0, 1, 4)}" if has("delays") else ""
        is_fed = self.traits & {"feed", "supply"} and self.random.random() < 0.8
        if name == "Rinse":
            yield from ["makes Side"] * has("by-product")
        elif name == "Prepare":
            yield from ["takes Feed"] * bool(is_fed)
            yield f"makes Mid{after}"
        else:
            product = name.removeprefix("Make")
            if has("network", 1 if product == "A" else 0.5):
                yield "takes " + pick("Mid", "50% Mid")
            elif is_fed:
                yield "takes " + pick("Feed", "Feed", "50% Feed")
            others = [other for other in self.products if other != product]
            if has("ranges"):
                yield f"makes 50%..100% {product}{after}, 0%..50% {pick('Side', *others)}"
            elif has("by-product", 0.4):
                yield f"makes {pick(50, 80)}% {product}{after}, 20% {pick('Side', *others)}"
            else:
                yield f"makes {product}{after}"

    def size(self):
        if self.has("no largest", 0.6):
            return None
        if self.has("empty batches"):
            return self.pick("0..10", "0..20")
        return self.pick("10", "10", "5..10", "10..20", "5..20", "4..20")

    def on(self, unit, size="", is_line=False):
        pick, has = self.pick, self.has
        size = self.size() if size == "" else size
        time = pick(0, 1, 1, 1, 2, 2, 3, 1.5)
        if has("sized times"):
            time = pick("0.1 * size", "0.2 * size", "1 + 0.1 * size", "3 - 0.1 * size")
        cost = pick(0, 0, 1, 3, 12)
        if has("sized costs"):
            cost = pick("size", "1 + 0.5 * size", "10 - 0.5 * size")
        if has("negative costs", 0.5):
            cost = pick(-1, -3, "-2 + 0.5 * size", "3 - 0.5 * size")
        pace = f"rate {pick(5, 10, 20)}" if is_line else f"time {time}"
        parts = [f"size {size}"] * bool(size) + [pace, f"cost {cost}"]
        if has("setups") or has("campaign", 0.9):
            parts += [f"setup time {pick(1, 2, 3)}", f"setup cost {pick(0, 2, 5)}"]
        return f"on {unit}: " + ", ".join(parts + ["pausable"] * has("stops", 0.4))

    def changeovers(self):
        entries = []
        for before in self.processes:
            for after in self.processes:
                chance = 0.1 if "Rinse" in (before, after) else 0.4 if before == after else 0.6
                parts = [f"time {self.pick(1, 2, 3, 5)}"] * self.has("changeover times", chance)
                parts += ["uses 2 of Power"] * (bool(parts) and self.has("cleaning"))
                parts += [f"cost {self.pick(2, 5, 10)}"] * self.has("changeover costs", chance)
                if self.has("forbidden", chance / 2):
                    parts = ["forbidden"]
                entries += [f"{before} -> {after}: {', '.join(parts)}"] * bool(parts)
        if entries:
            yield f"changeover {{ {'; '.join(entries)} }}"

    def orders(self):
        pick, has = self.pick, self.has
        more = pick(1, 1, 2) if "fill by due date" in self.traits else pick(0, 0, 1)
        for index, product in enumerate([*self.products, *["A"] * more], 1):
            parts = [f"{pick(5, 10, 10, 12, 15, 20, 30)} of {product}"]
            if has("short deliveries"):
                parts = [f"{pick(0, 0, 4)}..{parts[0]}", f"shortage {pick(0, 0.2, 1, 3)}"]
            parts.append(f"due {pick(1, 2, 3, 4, 5, 6, 7, 9)}")
            parts += [f"weight {pick(1, 1, 3)}"]
            parts += [f"release {pick(1, 2, 3, 5)}"] * has("releases", 0.6)
            parts += [f"deadline {pick(5, 7, 9, 12)}"] * has("deadlines")
            parts += [f"penalty {pick(2, 6, 20)}"] * has("penalty")
            parts += ["pickup"] * has("pickup")
            if "priced amounts" in self.traits:
                parts += [f"holding {pick(0, 0.1, 1)}", f"backlog {pick(0.1, 1, 5)}"]
            yield f"order O{index}: {', '.join(parts)}"
