#!/usr/bin/env python3
"""Times the same jobs in dryhop, Apache Hop, DuckDB and Polars, and checks that they agree."""

from __future__ import annotations

import argparse
import filecmp
import os
import sys
import tempfile
from pathlib import Path

import engines
import report
from jobs import JOBS, Job
from measure import Sample, measure

HERE = Path(__file__).resolve().parent


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--runs", type=int, default=3, help="runs per engine; the median counts")
    parser.add_argument("--dryhop", type=Path, default=HERE.parent / "target/release/dryhop")
    parser.add_argument("--engines", default=",".join(engines.NAMES), help="comma-separated")
    parser.add_argument("--jobs", default=",".join(JOBS), help="comma-separated")
    parser.add_argument("--data-dir", type=Path, default=HERE / "data", help="caches the input")
    args = parser.parse_args()
    args.engines, args.jobs = args.engines.split(","), args.jobs.split(",")
    for given, known in ((args.engines, engines.NAMES), (args.jobs, tuple(JOBS))):
        for name in given:
            if name not in known:
                parser.error(f"'{name}' is not one of {', '.join(known)}")
    if args.rows < 1 or args.runs < 1:
        parser.error("--rows and --runs must be positive")
    return args


def run_job(
    job: Job, source: Path, chosen: list[engines.Engine], runs: int, scratch: Path
) -> dict[str, list[Sample]]:
    """Engines take turns, so that a slow spell of the machine falls on all of them."""
    samples: dict[str, list[Sample]] = {engine.name: [] for engine in chosen}
    reference = scratch / f"{job.name}-reference.csv"
    for run in range(1, runs + 1):
        for engine in chosen:
            target = scratch / f"{job.name}-{engine.name}.csv"
            with source.open("rb") as file:  # Everyone reads from the page cache.
                while file.read(1 << 20):
                    pass
            os.sync()
            sample = measure(engine.command(job, source, target), engine.environment)
            samples[engine.name].append(sample)
            print(f"{job.name} {run}/{runs} {engine.name}: {sample.seconds:.2f} s", file=sys.stderr)
            if not reference.exists():
                target.rename(reference)
            elif filecmp.cmp(reference, target, shallow=False):
                target.unlink()
            else:
                kept = [path.replace(scratch.parent / path.name) for path in (reference, target)]
                sys.exit(f"{engine.name} and {chosen[0].name} disagree: {kept[1]}, {kept[0]}")
    reference.unlink()
    return samples


def main() -> None:
    args = arguments()
    data: Path = args.data_dir.resolve()
    data.mkdir(parents=True, exist_ok=True)
    python = engines.peer_python()
    with tempfile.TemporaryDirectory(dir=data) as folder:
        scratch = Path(folder)
        chosen = engines.choose(args.engines, args.dryhop, python, scratch)
        if not chosen:
            sys.exit("there is no engine to run")
        print(report.machine())
        for job in (JOBS[name] for name in args.jobs):
            source = job.source(python, data, args.rows)
            samples = run_job(job, source, chosen, args.runs, scratch)
            print(report.table(job, args.rows, source.stat().st_size, samples), flush=True)


if __name__ == "__main__":
    main()
