"""Tries to refute the proofs on many fresh plants: `python -m tests.proofs.at_large`."""

import sys
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from random import Random, randrange

import click

from .plants import mixed_plant
from .process_plants import open_process_plant
from .trials import try_to_refute


def attempt(seed):
    """Returns what to count for the plant of a seed, and a report of any contradiction."""
    random = Random(seed)
    text, plant = open_process_plant(random) if seed % 3 == 0 else mixed_plant(random)
    try:
        trial = try_to_refute(plant, random)
    except Exception:
        return ["plants", "contradicted"], f"# seed {seed}\n{text}{traceback.format_exc()}"
    facts = {
        "plants": True,
        "with a claim": trial.claims,
        "said to be infeasible": any(not claim.least for claim in trial.claims),
        "searched to the end in their wider form": trial.is_exhausted,
        "contradicted": trial.contradictions,
    }
    report = "\n".join([f"# seed {seed}", text, *trial.contradictions, ""])
    return [name for name, holds in facts.items() if holds], report * bool(trial.contradictions)


@click.command()
@click.option("--plants", default=1000, help="How many plants to draw.")
@click.option("--seed", type=int, help="That of the first plant. A fresh one by default.")
@click.option("--workers", default=2)
def main(plants, seed, workers):
    first, tally = randrange(10**9) if seed is None else seed, Counter()
    print(f"seeds from {first}", flush=True)
    with ProcessPoolExecutor(workers) as pool:
        for facts, report in pool.map(attempt, range(first, first + plants)):
            tally.update(facts)
            if report:
                print(report, flush=True)
            if tally["plants"] % 500 == 0:
                print(dict(tally), file=sys.stderr, flush=True)
    contradicted = tally.pop("contradicted", 0)
    print(", ".join(f"{number} {name}" for name, number in tally.items()))
    print(f"{contradicted} contradicted")
    sys.exit(bool(contradicted))


if __name__ == "__main__":
    main()
