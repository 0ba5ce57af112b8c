#!/usr/bin/env python3
"""Times the same jobs in dryhop, Apache Hop, DuckDB and Polars, and checks that they agree."""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

import report
import summary
from engines import HERE, NAMES, Bench, peer_python
from jobs import COMPARED, JOBS
from race import race


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--suppliers", type=int, default=1000)
    parser.add_argument("--runs", type=int, default=3, help="runs per engine; the median counts")
    parser.add_argument("--hop-runs", type=int, help="fewer runs for Hop, which takes minutes")
    parser.add_argument("--dryhop", type=Path, default=HERE.parent / "target/release/dryhop")
    parser.add_argument("--engines", default=",".join(NAMES), help="comma-separated")
    parser.add_argument("--jobs", default="convert,summarise", help=f"all, or {', '.join(JOBS)}")
    parser.add_argument("--data-dir", type=Path, default=HERE / "data", help="caches the input")
    parser.add_argument("--record", type=Path, help="a JSON file for summary.py, job by job")
    args = parser.parse_args()
    args.jobs = ",".join(COMPARED) if args.jobs == "all" else args.jobs
    args.engines, args.jobs = args.engines.split(","), args.jobs.split(",")
    for given, known in ((args.engines, NAMES), (args.jobs, tuple(JOBS))):
        for name in given:
            if name not in known:
                parser.error(f"'{name}' is not one of {', '.join(known)}")
    if min(args.rows, args.suppliers, args.runs) < 1:
        parser.error("--rows, --suppliers and --runs must be positive")
    if "dryhop" in args.engines and not args.dryhop.is_file():
        parser.error(f"{args.dryhop} is missing: run `cargo build --release`, or pass --dryhop")
    return args


def main() -> None:
    args = arguments()
    data: Path = args.data_dir.resolve()
    data.mkdir(parents=True, exist_ok=True)
    python = peer_python()
    print(report.machine())
    for name in args.jobs:
        with tempfile.TemporaryDirectory(dir=data) as scratch:
            program, sizes = args.dryhop.resolve(), (args.rows, args.suppliers)
            bench = Bench(args.engines, program, python, data, Path(scratch), *sizes, args.hop_runs)
            with JOBS[name](bench) as (title, source, contenders):
                if contenders:
                    with_floor = "floor" in args.engines and name in COMPARED
                    samples = race(source, contenders, args.runs, with_floor)
                    print(report.table(f"{name}: {title}", source, samples), flush=True)
                    if args.record:
                        summary.record(args.record, name, samples)


if __name__ == "__main__":
    main()
