"""Writes a plant whose optimum is 0, as its orders are read off a simulated campaign plan.

python benchmarks/planted.py works works.plant --seed 3 --weeks 12 --json plan.json
"""

from __future__ import annotations

from pathlib import Path

import click
from shapes import brewery, crew, dairy, piped, toll, works
from shapes.plan import Plan

import plantc

SHAPES = {
    "works": works.plan,
    "crew": crew.plan,
    "piped": piped.plan,
    "toll": toll.plan,
    "dairy": dairy.plan,
    "brewery": brewery.plan,
}


def planted(shape: str, seed: int, weeks: int) -> Plan:
    """A plant and its plan, which the checker has accepted with no late order."""
    plan = SHAPES[shape](seed, weeks)
    verdict = plantc.parse(plan.text).verify(plan.result)  # the result states the objective 0
    if not verdict.ok:
        raise SystemExit(f"{shape}, seed {seed}, {weeks} weeks: {verdict.violations[0]}")
    return plan


@click.command(context_settings={"show_default": True})
@click.argument("shape", type=click.Choice(list(SHAPES)))
@click.argument("path", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--seed", default=0)
@click.option("--weeks", default=4, type=click.IntRange(min=1))
@click.option("--json", type=click.Path(dir_okay=False, path_type=Path), help="Write the plan.")
def main(shape: str, path: Path, seed: int, weeks: int, json: Path | None) -> None:
    """Write a plant that has a schedule with no late order to PATH."""
    plan = planted(shape, seed, weeks)
    path.write_text(plan.text)
    if json:
        json.write_text(plan.result.to_json())


if __name__ == "__main__":
    main()
