"""Prints a hash of the content of an output whose bytes may differ: `fingerprints.py KIND FILE`."""

import gzip
import hashlib
import sys

import polars as pl


def of_rows(rows: pl.LazyFrame) -> str:
    hashes = pl.struct(pl.all()).hash() // 2**32
    return str(rows.select(sum=hashes.sum(), rows=pl.len()).collect(engine="streaming").row(0))


def lines(path: str) -> str:
    """In any order: a peer need not keep it where SQL promises none."""
    return of_rows(pl.scan_csv(path, separator="\0", quote_char=None, has_header=False))


def parquet(path: str) -> str:
    """The values in order. Hop has no type for a day, and so writes its midnight."""
    rows = pl.scan_parquet(path).cast({"order_date": pl.Date, "quantity": pl.Int64})
    return of_rows(rows.with_row_index())


def unpacked(path: str) -> str:
    with gzip.open(path) as content:
        return hashlib.sha256(content.read()).hexdigest()


if __name__ == "__main__":
    print({"lines": lines, "parquet": parquet, "gzip": unpacked}[sys.argv[1]](sys.argv[2]))
