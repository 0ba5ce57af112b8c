"""The jobs, hand-written for DuckDB: a declared schema, no sniffing, exact decimals for money."""

import sys

import duckdb
from layouts import Layout, for_each_supplier

TYPES = {
    "order_id": "BIGINT",
    "order_date": "DATE",
    "quantity": "INTEGER",
    "unit_price": "DECIMAL(8, 2)",
}


def orders(layout: Layout) -> str:
    columns = {name: TYPES.get(name, "VARCHAR") for name in layout.columns}
    return f"""
        SELECT *, unit_price * quantity AS amount
        FROM read_csv($source, auto_detect = false, header = true, delim = '{layout.separator}',
            quote = '"', escape = '"', decimal_separator = '{layout.decimal}',
            dateformat = '{layout.dates}', columns = {columns})
        WHERE status <> 'cancelled' AND quantity > 0"""


def copy(query: str, source: str, target: str) -> None:
    files = {"source": source, "target": target}
    duckdb.cursor().execute(f"COPY ({query}) TO $target (HEADER)", files)


def convert(source: str, target: str, layout: Layout) -> None:
    columns = "order_id, order_date, sku, product, country, quantity, unit_price, amount"
    copy(f"SELECT {columns} FROM ({orders(layout)})", source, target)


def summarise(source: str, target: str, layout: Layout) -> None:
    query = f"""
        SELECT country, category, count(*) AS orders, sum(quantity) AS units,
            sum(amount) AS revenue, max(order_date) AS last_order
        FROM ({orders(layout)}) GROUP BY country, category ORDER BY country, category"""
    copy(query, source, target)


if __name__ == "__main__":
    job, source, target = sys.argv[1:]
    if job == "suppliers":
        for_each_supplier(source, target, convert)
    else:
        {"convert": convert, "summarise": summarise}[job](source, target, Layout())
