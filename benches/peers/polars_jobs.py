"""The jobs, hand-written for Polars: a lazy scan with a declared schema, streamed to the file."""

import sys

import polars as pl


def orders(source: str) -> pl.LazyFrame:
    text = dict.fromkeys(
        ["order_date", "sku", "product", "category", "country", "status"], pl.String
    )
    schema = pl.Schema(
        {"order_id": pl.Int64, **text, "quantity": pl.Int64, "unit_price": pl.Float64}
    )
    return (
        pl.scan_csv(source, separator=";", decimal_comma=True, schema=schema)
        .filter(pl.col("status") != "cancelled", pl.col("quantity") > 0)
        .with_columns(
            pl.col("order_date").str.to_date("%d/%m/%Y"),
            amount=(pl.col("unit_price") * pl.col("quantity")).round(2),
        )
    )


def convert(source: str) -> pl.LazyFrame:
    return orders(source).drop("category", "status")


def summarise(source: str) -> pl.LazyFrame:
    return (
        orders(source)
        .group_by("country", "category")
        .agg(
            orders=pl.len(),
            units=pl.col("quantity").sum(),
            revenue=pl.col("amount").sum(),
            last_order=pl.col("order_date").max(),
        )
        .sort("country", "category")
    )


if __name__ == "__main__":
    job, source, target = sys.argv[1:]
    frame = {"convert": convert, "summarise": summarise}[job](source)
    frame.sink_csv(target, float_precision=2, engine="streaming")
