"""The time and memory of `plantc check` as a model grows. Each figure is a median of five."""

from __future__ import annotations

import tempfile
from pathlib import Path
from statistics import median

from measure import MODELS, header, row, run

LINES = 12
LINES_PER_PRODUCT = 2
FROM_SHEETS = f"""for n in 1..{LINES} {{ unit "L{{n}}" }}
for row in "products.csv" where Active = "yes" {{
  material row.Product
  task row.Product {{
    type row.Family
    makes row.Product
    for r in "rates.csv" where Product = row.Product {{
      on r.Line: size 1..r.Most, time size / r."kg per hour"
    }}
  }}
  order row.Product: row.Demand of row.Product, due row.Due
}}
minimize tardiness
"""


def write_sheets(folder: Path, count: int) -> Path:
    """Write a model whose products are the rows of a sheet, and return its path."""
    products = ["Product,Family,Active,Demand,Due"]
    rates = ["Product,Line,Most,kg per hour"]
    for n in range(count):
        products.append(f"P{n},F{n % 6},yes,{50 + n % 90},{n}")
        for line in range(n, n + LINES_PER_PRODUCT):
            rates.append(f"P{n},L{1 + line % LINES},{200 + n % 300},{100 + line % 50}")
    (folder / "products.csv").write_text("\n".join(products), encoding="utf-8")
    (folder / "rates.csv").write_text("\n".join(rates), encoding="utf-8")
    (folder / "sheets.plant").write_text(FROM_SHEETS, encoding="utf-8")
    return folder / "sheets.plant"


def measure(count: int, path: Path) -> None:
    runs = [run("check", path) for _ in range(5)]
    if any(each.exit_status for each in runs):
        raise SystemExit("the generated model does not pass `plantc check`")
    seconds = round(median(each.seconds for each in runs), 2)
    row(f"{count:,}", seconds, round(median(each.megabytes for each in runs)))


def main() -> None:
    base = (MODELS / "lot_sizing_2.plant").read_text(encoding="utf-8")
    header("Added orders", "Seconds", "MB")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "orders.plant")
        for count in (0, 2_500, 5_000, 10_000, 20_000):
            orders = (f"order N{n}: {50 + n % 90} of P{1 + n % 4}, due {n}\n" for n in range(count))
            path.write_text(base + "".join(orders), encoding="utf-8")
            measure(count, path)
        print()
        header("Rows of a `for`", "Seconds", "MB")
        for count in (1_250, 2_500, 5_000, 10_000):
            measure(count, write_sheets(Path(folder), count))


if __name__ == "__main__":
    main()
