"""Writes the inputs of the jobs in `workloads.py`: `generate_tables.py ROWS TARGET KIND`."""

import gzip
import shutil
import sys
import tempfile
from collections.abc import Callable
from functools import partial

import duckdb
import xlsxwriter

import generate_orders
from generate_orders import draw
from peers.layouts import CUSTOMERS, MONTHS, WIDE

FIRST_NAMES = "Anna Ben Chloé David Emma Finn Greta Hugo Ida Jonas Lena Mateo Noor Oskar".split()
LAST_NAMES = "Andersen Bauer Costa Dubois Evans Fischer García Hansen Jansen Kowalski".split()
CITIES = "Aarhus Bristol Cork Dresden Eindhoven Florence Gdansk Lyon Malmö Porto".split()
REMARKS = [
    "Please ring twice, the bell is quiet.",
    'The box said "fragile" on every side.',
    "Leave it with the neighbour\nif nobody is in.",
    "Two of the hinges were bent; one was missing.",
    'Gate code 4711\nAsk for "goods in", not the office.',
]


def pick(column: str, words: list[str]) -> str:
    listed = ", ".join(f"'{word}'" for word in words)
    return f"[{listed}][1 + {draw(column, len(words))}]"


def money(column: str, below: int) -> str:
    return f"({draw(column, below * 100)} / 100)::DECIMAL(12, 2)"


def copy(columns: str, rows: int, target: str, options: str = "") -> None:
    query = f"SELECT {columns} FROM range({rows}) AS numbers(i)"
    duckdb.execute(f"COPY ({query}) TO $target (FORMAT csv, HEADER {options})", {"target": target})


NAME = f"{pick('first', FIRST_NAMES)} || ' ' || {pick('last', LAST_NAMES)}"
CELLS: dict[str, Callable[[str], str]] = {
    "Integer": partial(draw, below=100_000),
    "Number": partial(money, below=1000),
    "String": partial(pick, words=CITIES),
    "Date": lambda column: f"DATE '2021-01-01' + {draw(column, 1826)}",
}
SALES = f"""10000000 + i AS sale_id, 500000 + {draw("customer", CUSTOMERS)} AS customer_id,
    {money("amount", 900)} AS amount"""
CUSTOMER_LIST = f"500000 + i AS customer_id, {NAME} AS name, {pick('city', CITIES)} AS city"
BY_MONTH = f"10000000 + i AS account, {pick('city', CITIES)} AS city, " + ", ".join(
    f"{money(month, 9000)} AS {month}" for month in MONTHS
)
MONTH_BY_MONTH = f"""10000000 + i // 12 AS account, {MONTHS}[1 + i % 12] AS month,
    {money("amount", 9000)} AS amount"""
CONTACTS = f"""10000000 + i AS contact_id,
    repeat(' ', {draw("left", 3)}) || {NAME} || repeat(' ', {draw("right", 3)}) AS name,
    {pick("city", CITIES)} AS city,
    {pick("street", LAST_NAMES)} || {pick("kind", [" St. ", " Road ", " Lane "])}
        || (1 + {draw("house", 200)}) AS street,
    '+' || (30 + {draw("country", 20)}) || ' (' || (100 + {draw("area", 900)}) || ') '
        || (100 + {draw("exchange", 900)}) || '-' || (1000 + {draw("line", 9000)}) AS phone"""
TICKETS = f"""10000000 + i AS ticket_id, {NAME} AS name,
    {pick("street", LAST_NAMES)} || ' Road ' || (1 + {draw("house", 200)}) || chr(10)
        || {pick("city", CITIES)} AS address,
    {pick("remark", REMARKS)} || ' ' || {pick("more", REMARKS)} AS remark"""
WIDE_ROW = ", ".join(f"{CELLS[kind](name)} AS {name}" for name, kind in WIDE.items())


def typed(orders: str) -> duckdb.DuckDBPyRelation:
    types = {"order_date": "DATE", "unit_price": "DOUBLE"}
    return duckdb.read_csv(orders, sep=";", decimal=",", date_format="%d/%m/%Y", dtype=types)


def as_parquet(orders: str, target: str) -> None:
    typed(orders).write_parquet(target, compression="snappy")


def as_json_lines(orders: str, target: str) -> None:
    typed(orders).query("orders", f"COPY orders TO '{target}' (FORMAT json)")


def as_workbook(orders: str, target: str) -> None:
    table = typed(orders)
    with xlsxwriter.Workbook(target, {"default_date_format": "yyyy-mm-dd"}) as workbook:
        sheet = workbook.add_worksheet("orders")
        for number, row in enumerate([table.columns, *table.fetchall()]):
            sheet.write_row(number, 0, row)


def as_windows_1252(orders: str, target: str) -> None:
    with open(orders, encoding="utf-8") as text, open(target, "w", encoding="cp1252") as file:
        shutil.copyfileobj(text, file)


def as_gzip(orders: str, target: str) -> None:
    with open(orders, "rb") as text, gzip.open(target, "wb", compresslevel=6) as file:
        shutil.copyfileobj(text, file)


def with_bad_rows(orders: str, target: str) -> None:
    damaged = "* REPLACE (if(hash(order_id) % 100 = 0, 'n/a', quantity) AS quantity)"
    duckdb.read_csv(orders, sep=";", all_varchar=True).project(damaged).write_csv(target, sep=";")


def from_orders(rewrite: Callable[[str, str], None], rows: int, target: str) -> None:
    with tempfile.NamedTemporaryFile() as orders:
        generate_orders.main(rows, orders.name)
        rewrite(orders.name, target)


KINDS: dict[str, Callable[[int, str], None]] = {
    "sales": partial(copy, SALES),
    "customers": partial(copy, CUSTOMER_LIST),
    "by-month": partial(copy, BY_MONTH),
    "month-by-month": partial(copy, MONTH_BY_MONTH),
    "contacts": partial(copy, CONTACTS),
    "tickets": partial(copy, TICKETS, options=", FORCE_QUOTE *"),
    "wide": partial(copy, WIDE_ROW),
    "parquet": partial(from_orders, as_parquet),
    "json-lines": partial(from_orders, as_json_lines),
    "workbook": partial(from_orders, as_workbook),
    "windows-1252": partial(from_orders, as_windows_1252),
    "gzip": partial(from_orders, as_gzip),
    "bad-rows": partial(from_orders, with_bad_rows),
}

if __name__ == "__main__":
    KINDS[sys.argv[3]](int(sys.argv[1]), sys.argv[2])
