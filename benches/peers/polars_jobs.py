"""The jobs, hand-written for Polars: a lazy scan with a declared schema, streamed to the file."""

import sys
from typing import Any

import polars as pl

from peers.layouts import COLUMNS, MONTHS, WIDE, Layout, for_each_supplier

TYPES = {"order_id": pl.Int64, "quantity": pl.Int64, "unit_price": pl.Float64}
SUPPLIER = Layout()


def orders(source: str | bytes, layout: Layout = SUPPLIER, **types: Any) -> pl.LazyFrame:
    """Its dates are still text, since the scan knows no masks."""
    schema = {name: TYPES.get(name, pl.String) for name in layout.columns} | types
    has_comma = layout.decimal == ","
    return pl.scan_csv(source, separator=layout.separator, decimal_comma=has_comma, schema=schema)


def dated(rows: pl.LazyFrame, layout: Layout = SUPPLIER) -> pl.LazyFrame:
    return rows.with_columns(pl.col("order_date").str.to_date(layout.dates))


def billed(source: str, layout: Layout = SUPPLIER) -> pl.LazyFrame:
    kept = orders(source, layout).filter(pl.col("status") != "cancelled", pl.col("quantity") > 0)
    amount = (pl.col("unit_price") * pl.col("quantity")).round(2)
    return dated(kept, layout).with_columns(amount=amount)


def sink(rows: pl.LazyFrame, target: str, **options: Any) -> Any:
    return rows.sink_csv(target, float_precision=2, engine="streaming", **options)


def convert(source: str, target: str, layout: Layout = SUPPLIER) -> None:
    columns = "order_id order_date sku product country quantity unit_price amount".split()
    sink(billed(source, layout).select(columns), target)


def summarise(source: str, target: str) -> None:
    totals = (
        billed(source)
        .group_by("country", "category")
        .agg(
            orders=pl.len(),
            units=pl.col("quantity").sum(),
            revenue=pl.col("amount").sum(),
            last_order=pl.col("order_date").max(),
        )
    )
    sink(totals.sort("country", "category"), target)


def to_parquet(source: str, target: str) -> None:
    dated(orders(source)).sink_parquet(target, compression="snappy", engine="streaming")


def from_parquet(source: str, target: str) -> None:
    sink(pl.scan_parquet(source), target)


def lookup(source: str, target: str) -> None:
    key = {"customer_id": pl.Int64}
    sales = pl.scan_csv(
        f"{source}/sales.csv", schema={"sale_id": pl.Int64, **key, "amount": pl.Float64}
    )
    customers = pl.scan_csv(
        f"{source}/customers.csv", schema={**key, "name": pl.String, "city": pl.String}
    )
    sink(sales.join(customers, on="customer_id", how="left"), target, maintain_order=False)


def sort(source: str, target: str) -> None:
    keys = ["country", "unit_price", "order_id"]
    sink(dated(orders(source)).sort(keys, descending=[False, True, False]), target)


def unpivot(source: str, target: str) -> None:
    kept = {"account": pl.Int64, "city": pl.String}
    rows = pl.scan_csv(source, schema=kept | dict.fromkeys(MONTHS, pl.Float64))
    long = rows.unpivot(MONTHS, index=list(kept), variable_name="month", value_name="amount")
    sink(long, target, maintain_order=False)


def pivot(source: str, target: str) -> None:
    rows = pl.scan_csv(
        source, schema={"account": pl.Int64, "month": pl.String, "amount": pl.Float64}
    )
    by_month = rows.pivot("month", MONTHS, index="account", aggregate_function="first")
    sink(by_month, target, maintain_order=False)


def clean(source: str, target: str) -> None:
    texts = dict.fromkeys(["name", "city", "street", "phone"], pl.String)
    cleaned = pl.scan_csv(source, schema={"contact_id": pl.Int64} | texts).with_columns(
        pl.col("name").str.strip_chars(),
        pl.col("city").str.to_uppercase(),
        pl.col("street").str.replace_all("St.", "Street", literal=True),
        pl.col("phone").str.replace_all("[^0-9]+", ""),
    )
    sink(cleaned, target)


def wide(source: str, target: str) -> None:
    types = {"Integer": pl.Int64, "Number": pl.Float64, "String": pl.String, "Date": pl.Date}
    schema = {name: types[kind] for name, kind in WIDE.items()}
    sink(pl.scan_csv(source, schema=schema), target, separator=";")


def quoted(source: str, target: str) -> None:
    texts = dict.fromkeys(["name", "address", "remark"], pl.String)
    rows = pl.scan_csv(source, schema={"ticket_id": pl.Int64} | texts)
    sink(rows, target, separator=";", quote_style="non_numeric", include_header=False)


def windows_1252(source: str, target: str) -> None:
    """The scan takes only UTF-8. This is what `read_csv` does for any other encoding."""
    with open(source, "rb") as file:
        sink(dated(orders(file.read().decode("cp1252").encode())), target)


def from_gzip(source: str, target: str) -> None:
    sink(dated(orders(source)), target)


def to_gzip(source: str, target: str) -> None:
    sink(dated(orders(source)), target, compression="gzip")


def bad_rows(source: str, target: str) -> None:
    quantity = pl.col("quantity")
    rows = dated(orders(source, quantity=pl.String))
    rows = rows.with_columns(quantity.cast(pl.Int64, strict=False))
    good, bad = rows.filter(quantity.is_not_null()), rows.filter(quantity.is_null())
    files = {"good": good, "bad": bad.select("order_id", "sku")}
    sinks = [
        sink(part, f"{target}/{name}.csv", lazy=True, mkdir=True) for name, part in files.items()
    ]
    pl.collect_all(sinks, engine="streaming")


def json_lines(source: str, target: str) -> None:
    schema = {name: TYPES.get(name, pl.String) for name in COLUMNS} | {"order_date": pl.Date}
    sink(pl.scan_ndjson(source, schema=schema), target)


def xlsx(source: str, target: str) -> None:
    pl.read_excel(source, schema_overrides=TYPES).write_csv(target, float_precision=2)


def suppliers(source: str, target: str) -> None:
    for_each_supplier(source, target, convert)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
