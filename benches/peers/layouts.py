"""What the peers' scripts share: the files' layouts, and the loop over suppliers."""

import csv
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import NamedTuple

COLUMNS = "order_id order_date sku product category country status quantity unit_price".split()
MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
CUSTOMERS = 100_000
WIDE = {f"c{at}": ["Integer", "Number", "String", "Number", "Date"][at % 5] for at in range(500)}


class Layout(NamedTuple):
    columns: list[str] = COLUMNS
    separator: str = ";"
    decimal: str = ","
    dates: str = "%d/%m/%Y"


@cache
def read_table(path: str) -> list[dict[str, str]]:
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def for_each_supplier(
    source: str, target: str, convert: Callable[[str, str, Layout], None]
) -> None:
    """With a thread per core, since one small file cannot keep them all busy."""

    def one(row: dict[str, str]) -> None:
        columns = [field["field"] for field in read_table(f"{source}/layouts/{row['layout']}.csv")]
        layout = Layout(columns, row["separator"], row["decimal"], row["dates"])
        convert(f"{source}/in/{row['name']}.csv", f"{target}/{row['name']}.csv", layout)

    Path(target).mkdir()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(one, read_table(f"{source}/suppliers.csv")))
