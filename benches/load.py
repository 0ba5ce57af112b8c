#!/usr/bin/env python3
"""Times loading one CSV file into PostgreSQL with dryhop and with `psql \\copy`.

`.ci/databases benches/load.py` runs it on a scratch server. It replaces the table `dryhop_orders`
in the database that PGHOST, PGPORT, PGUSER, PGPASSWORD and PGDATABASE name.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
from pathlib import Path
from urllib.parse import quote

import report
from engines import HERE, Bench, peer_python
from jobs import PROJECT
from measure import Sample, measure

CREATE = """DROP TABLE IF EXISTS dryhop_orders;
CREATE TABLE dryhop_orders (order_id bigint, order_date date, sku text, product text, category text,
    country text, status text, quantity integer, unit_price numeric(12, 2));
CHECKPOINT"""
CHECKSUM = "SELECT count(*), sum(hashtextextended(o::text, 0)) FROM dryhop_orders o"
#: The orders in the one dialect that both tools read.
REWRITE = """import sys, duckdb
orders = duckdb.read_csv(sys.argv[1], all_varchar=True)
orders.project('''* REPLACE (strptime(order_date, '%d/%m/%Y')::date AS order_date,
    replace(replace(unit_price, '.', ''), ',', '.') AS unit_price)''').write_csv(sys.argv[2])"""


def psql(sql: str) -> str:
    command = ["psql", "-XqAt", "-v", "ON_ERROR_STOP=1", "-c", sql]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def plain_orders(folder: Path, rows: int) -> Path:
    python = peer_python()
    orders = Bench([], Path(), python, folder, folder, rows, 0).generated("orders", rows, ".csv")
    path, partial = orders.with_name(f"plain-{orders.name}"), folder / "plain.partial"
    if not path.exists():
        subprocess.run([python, "-c", REWRITE, orders, partial], check=True)
        partial.rename(path)
    return path


def server_url() -> str:
    names = ("PGUSER", "PGPASSWORD", "PGHOST", "PGPORT", "PGDATABASE")
    if missing := [name for name in names if name not in os.environ]:
        sys.exit(f"set {', '.join(missing)}, or run `.ci/databases benches/load.py`")
    return "postgresql://{}:{}@{}:{}/{}".format(*(quote(os.environ[n], safe="") for n in names))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=5_000_000)
    parser.add_argument("--runs", type=int, default=3, help="runs per tool; the median counts")
    parser.add_argument("--dryhop", type=Path, default=HERE.parent / "target/release/dryhop")
    parser.add_argument("--data-dir", type=Path, default=HERE / "data", help="caches the input")
    args = parser.parse_args()
    connection = f"target={server_url()}"
    args.data_dir.mkdir(parents=True, exist_ok=True)
    source = plain_orders(args.data_dir.resolve(), args.rows)
    run = [str(args.dryhop.resolve()), "run", str(PROJECT / "load.hpl"), "-p", f"INPUT={source}"]
    commands = {
        "dryhop": [*run, "--connection", connection],
        "psql": ["psql", "-X", "-c", f"\\copy dryhop_orders FROM '{source}' (FORMAT csv, HEADER)"],
    }
    samples: dict[str, list[Sample]] = {name: [] for name in commands}
    checksums = set()
    for _ in range(args.runs):
        for name, command in commands.items():
            psql(CREATE)
            samples[name].append(measure(command, {}))
            checksums.add(psql(CHECKSUM))
    psql("DROP TABLE dryhop_orders")
    if len(checksums) != 1:
        sys.exit(f"the loaded tables differ: {checksums}")
    title = f"load: {args.rows:,} rows; cores and memory leave out the server"
    print(report.machine(), report.table(title, source, samples), sep="\n")


if __name__ == "__main__":
    main()
