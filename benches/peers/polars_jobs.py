"""The jobs, hand-written for Polars: a lazy scan with a declared schema, streamed to the file."""

import sys

import polars as pl
from layouts import Layout, for_each_supplier

TYPES = {"order_id": pl.Int64, "quantity": pl.Int64, "unit_price": pl.Float64}


def orders(source: str, layout: Layout) -> pl.LazyFrame:
    schema = pl.Schema({name: TYPES.get(name, pl.String) for name in layout.columns})
    has_comma = layout.decimal == ","
    return (
        pl.scan_csv(source, separator=layout.separator, decimal_comma=has_comma, schema=schema)
        .filter(pl.col("status") != "cancelled", pl.col("quantity") > 0)
        .with_columns(
            pl.col("order_date").str.to_date(layout.dates),
            amount=(pl.col("unit_price") * pl.col("quantity")).round(2),
        )
    )


def convert(source: str, target: str, layout: Layout) -> None:
    columns = "order_id order_date sku product country quantity unit_price amount".split()
    orders(source, layout).select(columns).sink_csv(target, float_precision=2, engine="streaming")


def summarise(source: str, target: str, layout: Layout) -> None:
    (
        orders(source, layout)
        .group_by("country", "category")
        .agg(
            orders=pl.len(),
            units=pl.col("quantity").sum(),
            revenue=pl.col("amount").sum(),
            last_order=pl.col("order_date").max(),
        )
        .sort("country", "category")
        .sink_csv(target, float_precision=2, engine="streaming")
    )


if __name__ == "__main__":
    job, source, target = sys.argv[1:]
    if job == "suppliers":
        for_each_supplier(source, target, convert)
    else:
        {"convert": convert, "summarise": summarise}[job](source, target, Layout())
