"""Writes suppliers' files of 1,000 orders. Their 20 layouts differ in the order of columns, the
separator, the dates and the decimal mark."""

import csv
import random
import sys
import tempfile
from datetime import datetime
from pathlib import Path

import generate_orders

ROWS, LAYOUTS, POOL = 1000, 20, 50_000
DATES = [
    ("dd/MM/yyyy", "%d/%m/%Y"),
    ("yyyy-MM-dd", "%Y-%m-%d"),
    ("dd.MM.yyyy", "%d.%m.%Y"),
    ("MM/dd/yyyy", "%m/%d/%Y"),
    ("yyyyMMdd", "%Y%m%d"),
]
MARKS = [(";", ","), (",", "."), ("|", "."), ("|", ",")]


def write(path: Path, rows: list[list[str]], separator: str = ",") -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=separator, lineterminator="\n").writerows(rows)


def main(count: int, folder: Path) -> None:
    with tempfile.NamedTemporaryFile() as orders:
        generate_orders.main(POOL, orders.name)
        with open(orders.name, encoding="utf-8", newline="") as file:
            pool = list(csv.DictReader(file, delimiter=";"))
    days = {row["order_date"] for row in pool}
    draw, index = random.Random(generate_orders.SEED), []
    for layout in range(LAYOUTS):
        (mask, pattern), (separator, decimal) = DATES[layout % 5], MARKS[layout % 4]
        names = draw.sample(list(pool[0]), len(pool[0]))
        typed = {
            "order_id": ["Integer", "0", "", ""],
            "quantity": ["Integer", "0", "", ""],
            "order_date": ["Date", mask, "", ""],
            "unit_price": ["Number", "0.00", decimal, "." if decimal == "," else ","],
        }
        fields = [[name, *typed.get(name, ["String", "", "", ""])] for name in names]
        header = ["field", "type", "format", "decimal", "group"]
        write(folder / f"layouts/{layout}.csv", [header, *fields])
        spelled = {day: datetime.strptime(day, "%d/%m/%Y").strftime(pattern) for day in days}
        rows = []
        for order in pool:
            day, price = spelled[order["order_date"]], order["unit_price"].replace(",", decimal)
            cells = order | {"order_date": day, "unit_price": price}
            rows.append([cells[name] for name in names])
        for supplier in range(layout, count, LAYOUTS):
            write(folder / f"in/{supplier}.csv", [names, *draw.sample(rows, ROWS)], separator)
            index.append([str(supplier), str(layout), separator, decimal, pattern])
    index.sort(key=lambda row: int(row[0]))
    write(folder / "suppliers.csv", [["name", "layout", "separator", "decimal", "dates"], *index])


if __name__ == "__main__":
    main(int(sys.argv[1]), Path(sys.argv[2]))
