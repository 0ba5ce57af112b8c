"""The jobs, hand-written for DuckDB: a declared schema, no sniffing, exact decimals for money."""

import os
import sys

import duckdb

from peers.layouts import COLUMNS, MONTHS, WIDE, Layout, for_each_supplier

MONEY = "DECIMAL(8, 2)"
TYPES = {"order_id": "BIGINT", "order_date": "DATE", "quantity": "INTEGER", "unit_price": MONEY}
ORDERS = {name: TYPES.get(name, "VARCHAR") for name in COLUMNS}
SUPPLIER = Layout()


def csv(source: str, columns: dict[str, str], options: str = "") -> str:
    return f"""read_csv('{source}', auto_detect = false, header = true, quote = '"', escape = '"',
        columns = {columns} {options})"""


def orders(source: str, layout: Layout = SUPPLIER, options: str = "", **types: str) -> str:
    dialect = f""", delim = '{layout.separator}', decimal_separator = '{layout.decimal}',
        dateformat = '{layout.dates}'"""
    return csv(source, {name: ORDERS[name] for name in layout.columns} | types, dialect + options)


def billed(source: str, layout: Layout = SUPPLIER) -> str:
    return f"""(SELECT *, unit_price * quantity AS amount FROM {orders(source, layout)}
        WHERE status <> 'cancelled' AND quantity > 0)"""


def copy(query: str, target: str, options: str = "HEADER") -> None:
    duckdb.cursor().execute(f"COPY ({query}) TO '{target}' ({options})")


def in_any_order() -> None:
    duckdb.execute("SET preserve_insertion_order = false")


def convert(source: str, target: str, layout: Layout = SUPPLIER) -> None:
    columns = "order_id, order_date, sku, product, country, quantity, unit_price, amount"
    copy(f"SELECT {columns} FROM {billed(source, layout)}", target)


def summarise(source: str, target: str) -> None:
    query = f"""
        SELECT country, category, count(*) AS orders, sum(quantity) AS units,
            sum(amount) AS revenue, max(order_date) AS last_order
        FROM {billed(source)} GROUP BY country, category ORDER BY country, category"""
    copy(query, target)


def to_parquet(source: str, target: str) -> None:
    query = f"FROM {orders(source, unit_price='DOUBLE')}"
    copy(query, target, "FORMAT parquet, COMPRESSION snappy")


def from_parquet(source: str, target: str) -> None:
    copy(f"SELECT * REPLACE (unit_price::{MONEY} AS unit_price) FROM '{source}'", target)


def lookup(source: str, target: str) -> None:
    key = {"customer_id": "BIGINT"}
    sales = csv(f"{source}/sales.csv", {"sale_id": "BIGINT", **key, "amount": MONEY})
    customers = csv(f"{source}/customers.csv", {**key, "name": "VARCHAR", "city": "VARCHAR"})
    in_any_order()
    copy(f"FROM {sales} s LEFT JOIN {customers} c USING (customer_id)", target)


def sort(source: str, target: str) -> None:
    copy(f"FROM {orders(source)} ORDER BY country, unit_price DESC, order_id", target)


def unpivot(source: str, target: str) -> None:
    table = csv(source, {"account": "BIGINT", "city": "VARCHAR"} | dict.fromkeys(MONTHS, MONEY))
    in_any_order()
    copy(f"UNPIVOT {table} ON {', '.join(MONTHS)} INTO NAME month VALUE amount", target)


def pivot(source: str, target: str) -> None:
    table = csv(source, {"account": "BIGINT", "month": "VARCHAR", "amount": MONEY})
    in_any_order()
    copy(f"PIVOT {table} ON month IN {tuple(MONTHS)} USING first(amount) GROUP BY account", target)


def clean(source: str, target: str) -> None:
    texts = dict.fromkeys(["name", "city", "street", "phone"], "VARCHAR")
    query = f"""
        SELECT contact_id, trim(name) AS name, upper(city) AS city,
            replace(street, 'St.', 'Street') AS street,
            regexp_replace(phone, '[^0-9]+', '', 'g') AS phone
        FROM {csv(source, {"contact_id": "BIGINT"} | texts)}"""
    copy(query, target)


def wide(source: str, target: str) -> None:
    types = {"Integer": "BIGINT", "Number": MONEY, "String": "VARCHAR", "Date": "DATE"}
    table = csv(source, {name: types[kind] for name, kind in WIDE.items()})
    copy(f"FROM {table}", target, "HEADER, DELIMITER ';'")


def quoted(source: str, target: str) -> None:
    texts = dict.fromkeys(["name", "address", "remark"], "VARCHAR")
    options = f"HEADER false, DELIMITER ';', FORCE_QUOTE ({', '.join(texts)})"
    copy(f"FROM {csv(source, {'ticket_id': 'BIGINT'} | texts)}", target, options)


def windows_1252(source: str, target: str) -> None:
    """Windows-1252 itself is a download. Latin-1 is built in, and the same for this file."""
    table = orders(source, options=", encoding = 'latin-1'")
    copy(f"FROM {table}", target)


def from_gzip(source: str, target: str) -> None:
    copy(f"FROM {orders(source)}", target)


def to_gzip(source: str, target: str) -> None:
    copy(f"FROM {orders(source)}", target, "HEADER, COMPRESSION gzip")


def bad_rows(source: str, target: str) -> None:
    os.mkdir(target)
    good = f"FROM {orders(source, options=', store_rejects = true')}"
    bad = """SELECT split_part(csv_line, ';', 1) AS order_id, split_part(csv_line, ';', 3) AS sku
        FROM reject_errors ORDER BY line"""
    duckdb.execute(f"COPY ({good}) TO '{target}/good.csv'; COPY ({bad}) TO '{target}/bad.csv'")


def json_lines(source: str, target: str) -> None:
    copy(f"FROM read_json('{source}', format = 'newline_delimited', columns = {ORDERS})", target)


def suppliers(source: str, target: str) -> None:
    for_each_supplier(source, target, convert)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
