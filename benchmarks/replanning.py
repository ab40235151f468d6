"""Replanning: a plan after every upset, how soon it comes, and how much it changes.

python benchmarks/replanning.py --plants FOLDER
python benchmarks/replanning.py --only dairy --instants 5

The folder may hold `tablets/`, `yogurt/`, `dairy_1_week`, `site_4_weeks` and `works_4_weeks`, each
with its plan. The exit status is 1 if a bar is missed.
"""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from pathlib import Path
from random import Random
from statistics import median

import click
from measure import MODELS, header, row, run, value
from planted import planted
from upsets import UPSETS, Base, replanned, rush_order

import plantc

EXAMPLES = ("paint_works", "brewery", "dairy", "tablets")
REALISTIC = {
    "tablets/pharma": "tablets/plan.json",
    "yogurt/dairy": "yogurt/plan.json",
    "dairy_1_week": "dairy_1_week.json",
}
PLANTED = ("site_4_weeks", "works_4_weeks")
FIRST_PLAN_SECONDS, RUSH_SECONDS, LONG_PLAN_SECONDS = 5, 10, 2
MOST_HOURS_LATE, MOST_CHANGED, GOAL_CHANGED = 48, 1 / 5, 1 / 10
RUSH_INSTANTS = (0.1, 0.3, 0.5)
"""As parts of the plan's length."""
LONG_PLAN_WEEKS = 34
"""That is about 2,000 batches."""
ROUNDING = 1e-4
MOST_LISTED = 8
"""Of the misses on one plant."""


def base_of(path: Path, plan: Path | None) -> Base:
    model = plantc.load(path)
    return Base(path, model, plantc.load_result(plan) if plan else model.solve(time_limit=10))


def upsets(name: str, base: Base, instants: int) -> Iterator[str]:
    """A row for each kind of upset, and a line for each case that misses the bar."""
    for kind, upset in UPSETS.items():
        seconds, shares, causes = [], [], 0
        for number in range(instants):
            random = Random(f"{name} {number}")
            now = round(random.uniform(0, base.end), 2)
            if (statements := upset(base, now, random)) is None:
                continue
            result, named, spent = replanned(base, statements, now, FIRST_PLAN_SECONDS)
            seconds.append(spent)
            causes += bool(named)
            case = f"{name}, {kind} at {now} ({statements})"
            if result is None and (kind == "nothing" or not named):
                yield f"{case}: no plan"
            elif result:
                shares.append(share_changed(base, result, now))
                if spent > FIRST_PLAN_SECONDS:
                    yield f"{case}: a plan after {spent:.1f} s"
                if kind == "nothing" and is_worse(base, result):
                    yield f"{case}: worse than before"
        if seconds:
            changed = f"{median(shares):.0%}" if shares else None
            times = round(median(seconds), 2), round(max(seconds), 2)
            row(name, kind, len(seconds), len(shares), causes, *times, changed)


def kept(base: Base) -> str:
    """Write a plan to a file, as a miss may not come again with another one."""
    with tempfile.NamedTemporaryFile(
        "w", prefix=f"{base.path.stem}-", suffix=".json", delete=False, encoding="utf-8"
    ) as file:
        file.write(base.plan.to_json())
    return file.name


def is_worse(base: Base, result: plantc.Result) -> bool:
    sign = base.model._plant.objectives[0].sign
    return sign * (value(result) - value(base.plan)) > ROUNDING


def share_changed(base: Base, result: plantc.Result, now: float) -> float:
    """The changes, as a part of the batches that had not started."""
    waiting = sum(batch.start >= now for batch in base.plan.batches)
    return len(result.changes or ()) / max(1, waiting)


def rush_orders(name: str, base: Base) -> Iterator[str]:
    for part in RUSH_INSTANTS:
        now = round(part * base.end)
        model = base.with_statements(rush_order(base, now, Random(f"{name} {part}")) or "")
        result = model.solve(plan=base.plan, now=now, time_limit=RUSH_SECONDS)
        if not model.verify(result, plan=base.plan, now=now):
            yield f"{name}, rush order at {now}: no valid plan"
            continue
        share = share_changed(base, result, now)
        row(name, now, result.objective, len(result.changes or ()), f"{share:.1%}")
        if value(result) > MOST_HOURS_LATE:
            yield f"{name}, rush order at {now}: {value(result):g} h late"
        if share > GOAL_CHANGED:
            bar = "bar" if share > MOST_CHANGED else "goal"
            yield f"{name}, rush order at {now}: {share:.0%} changed, which misses the {bar}"


def long_plan() -> Iterator[str]:
    plan = planted("works", 0, LONG_PLAN_WEEKS)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "works.plant")).write_text(plan.text)
        base = Base(path, plantc.load(path), plan.result)
        now = round(base.end / 20, 2)
        for kind, upset in UPSETS.items():
            if (statements := upset(base, now, Random(kind))) is not None:
                result, _, spent = replanned(base, statements, now, 60)
                row(kind, len(base.plan.batches), round(spent, 2))
                if result is None or spent > LONG_PLAN_SECONDS:
                    yield f"a long plan, {kind}: {spent:.1f} s, which misses the goal"


@click.command(context_settings={"show_default": True})
@click.option("--plants", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--instants", default=50, type=click.IntRange(min=1), help="For each plant.")
@click.option(
    "--only", help="One plant, such as `dairy`, `yogurt/dairy`, `site_4_weeks` or `long`."
)
def main(plants: Path | None, instants: int, only: str | None) -> None:
    """Measure replanning on the examples, and on the plants in a folder."""
    run("warm-up")
    found: dict[str, tuple[Path, Path | None]] = {
        name: (MODELS / f"{name}.plant", None) for name in EXAMPLES
    }
    for name, plan in (REALISTIC | {name: f"{name}.json" for name in PLANTED}).items():
        if plants and (plants / plan).exists():
            found[name] = plants / f"{name}.plant", plants / plan
    chosen = {name: paths for name, paths in found.items() if only in (None, name)}
    if not chosen and only != "long":
        raise click.BadParameter(f"choose among {', '.join(found)} and long", param_hint="--only")
    misses: list[str] = []
    header("Plant", "Upset", "Cases", "Plans", "Causes", "Median s", "Most s", "Median changed")
    for name in (name for name in chosen if name not in PLANTED):
        base = base_of(*chosen[name])
        if own := list(upsets(name, base, instants)):
            misses += [*own[:MOST_LISTED], f"{name}: {len(own)} misses, with the plan {kept(base)}"]
    print()
    header("Plant", "Rush order at", "Hours late", "Changes", "Of the open batches")
    for name in (name for name in chosen if name in PLANTED):
        misses += rush_orders(name, base_of(*chosen[name]))
    if only in (None, "long"):
        print()
        header("Upset", "Batches", "Seconds to the first plan")
        misses += long_plan()
    if misses:
        raise SystemExit("\n".join(["", "Missed:", *misses]))


if __name__ == "__main__":
    main()
