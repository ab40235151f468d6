"""The time and memory of `plantc check` as orders grow. Each figure is the median of five runs."""

from __future__ import annotations

import tempfile
from pathlib import Path
from statistics import median

from measure import MODELS, header, row, run


def main() -> None:
    base = (MODELS / "lot_sizing_2.plant").read_text(encoding="utf-8")
    header("Added orders", "Seconds", "MB")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "orders.plant")
        for count in (0, 2_500, 5_000, 10_000, 20_000):
            orders = (f"order N{n}: {50 + n % 90} of P{1 + n % 4}, due {n}\n" for n in range(count))
            path.write_text(base + "".join(orders), encoding="utf-8")
            runs = [run("check", path) for _ in range(5)]
            if any(each.exit_status for each in runs):
                raise SystemExit("the generated model does not pass `plantc check`")
            seconds = round(median(each.seconds for each in runs), 2)
            row(f"{count:,}", seconds, round(median(each.megabytes for each in runs)))


if __name__ == "__main__":
    main()
