#!/usr/bin/env python3
"""Runs work that outgrows a memory limit at several sizes, and shows how time and memory grow."""

from __future__ import annotations

import argparse
import os
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import report
import streamed
import templates
import workloads
from engines import HERE, Bench, peer_python
from measure import Sample, measure
from race import digest, remove
from templates import Step, Template
from workloads import ORDERS, SUPPLIER, read, write

ID = {"order_id": "Integer"}


def orders(bench: Bench, share: int = 1) -> Path:
    return bench.generated("orders", bench.rows // share, ".csv")


def look_up(source: str, key: str, value: str) -> Step:
    keys = [{"KEY_STREAM": key, "KEY_LOOKUP": key}]
    values = [{"RETRIEVE_VALUE": value, "RETRIEVE_VALUE_NAME": "found"}]
    return Step("Look up", "StreamLookup", {"from": source}, {}, [keys, values])


def sort(bench: Bench, target: Path) -> Path:
    return templates.write_injecting(bench.scratch, workloads.sort(orders(bench), target))


def group(bench: Bench, target: Path) -> Path:
    """Nearly every row is a group of its own."""
    keys = {"sku": "String", "order_date": "Date"}
    total = {"AGGREGATEFIELD": "total", "SUBJECTFIELD": "unit_price", "AGGREGATETYPE": "SUM"}
    steps = [
        read(orders(bench), ORDERS, SUPPLIER),
        Step("Group", "MemoryGroupBy", {}, {}, [[{"GROUPFIELD": key} for key in keys], [total]]),
        write(target, keys | {"total": "Number"}),
    ]
    return templates.write_injecting(bench.scratch, Template(steps))


def join(bench: Bench, target: Path) -> Path:
    """Looks each order up among a tenth as many."""
    known = read(orders(bench, 10), ORDERS, SUPPLIER, "Known")
    lookup = look_up(known.name, "sku", "product")
    steps = [read(orders(bench), ORDERS, SUPPLIER), lookup, write(target, ID | {"found": "String"})]
    return templates.write_injecting(bench.scratch, Template(steps, [(known, lookup.name)]))


def diamond(bench: Bench, target: Path) -> Path:
    """One branch hashes every row and keeps few. The other stands still until that is done."""
    source = read(orders(bench), ORDERS, SUPPLIER)
    digested = {"checksumtype": "MD5", "resultType": "hexadecimal", "resultfieldName": "hash"}
    rare = {
        "leftvalue": "hash",
        "function": "STARTS WITH",
        "value": {"type": "String", "text": "000"},
    }
    slow = [
        Step("Hash", "CheckSum", digested | {"fields": {"field": {"name": "sku"}}}),
        Step("Keep", "FilterRows", {"compare": {"condition": rare}}),
    ]
    lookup = look_up("Keep", "order_id", "hash")
    source = replace(source, settings={**source.settings, "distribute": False})
    steps = [source, *slow, lookup, write(target, ID | {"product": "String", "found": "String"})]
    shortcut = [(source.name, lookup.name)]
    return templates.write_injecting(bench.scratch, Template(steps, more_hops=shortcut))


def stream(bench: Bench, target: Path) -> Path:
    return streamed.nested(bench, orders(bench), target)


JOBS: dict[str, Callable[[Bench, Path], Path]] = {
    job.__name__: job for job in (sort, group, join, diamond, stream)
}


def run(bench: Bench, job: str, limit: str, compared: bool) -> Sample:
    target = bench.scratch / "out.csv"
    command = [*map(str, (bench.program, "run", JOBS[job](bench, target)))]
    os.sync()
    sample = measure([*command, "--memory-limit", limit, "--temp-dir", str(bench.scratch)], {})
    if compared:
        limited = digest(target)
        measure(command, {})
        if digest(target) != limited:
            sys.exit(f"{job} writes something else with a memory limit")
    remove(target)
    return sample


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[10_000_000, 100_000_000])
    parser.add_argument("--memory-limit", default="1G")
    parser.add_argument("--jobs", nargs="+", choices=JOBS, default=list(JOBS))
    parser.add_argument("--dryhop", type=Path, default=HERE.parent / "target/release/dryhop")
    parser.add_argument("--data-dir", type=Path, default=HERE / "data", help="caches the input")
    args = parser.parse_args()
    data, python = args.data_dir.resolve(), peer_python()
    data.mkdir(parents=True, exist_ok=True)
    print(f"{report.machine()}\n\n| Job | Rows | Time | Processor time | Peak memory |")
    print("|---|--:|--:|--:|--:|")
    for job in args.jobs:
        for rows in args.rows:
            with tempfile.TemporaryDirectory(dir=data) as scratch:
                bench = Bench([], args.dryhop.resolve(), python, data, Path(scratch), rows, 0)
                sample = run(bench, job, args.memory_limit, compared=rows == min(args.rows))
            times = f"{sample.seconds:.1f} s | {sample.cpu_seconds:.1f} s"
            print(f"| {job} | {rows:,} | {times} | {sample.peak_bytes / 1e6:,.0f} MB |", flush=True)
    print(f"\nAt {min(args.rows):,} rows, each wrote the same as without --memory-limit.")


if __name__ == "__main__":
    main()
