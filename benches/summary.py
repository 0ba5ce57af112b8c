#!/usr/bin/env python3
"""Prints the table of docs/performance.md from a file of `run.py --record`, and draws its chart."""

from __future__ import annotations

import argparse
import json
from dataclasses import astuple
from pathlib import Path
from statistics import median

import chart
from jobs import COMPARED
from measure import Sample

Samples = dict[str, list[Sample]]
OTHERS = {"hop": "Hop", "duckdb": "DuckDB", "polars": "Polars", "one-core": "One core"}


def record(path: Path, job: str, samples: Samples) -> None:
    """Replaces the job's earlier record, so that all its ratios come from one run."""
    jobs = json.loads(path.read_text()) if path.exists() else {}
    jobs[job] = {name: [astuple(run) for run in runs] for name, runs in samples.items()}
    path.write_text(json.dumps(jobs))


def load(path: Path) -> dict[str, Samples]:
    jobs = json.loads(path.read_text())
    return {
        job: {name: [Sample(*run) for run in runs] for name, runs in jobs[job].items()}
        for job in COMPARED
        if job in jobs
    }


def seconds(runs: list[Sample]) -> float:
    return median(run.seconds for run in runs)


def ratios(samples: Samples) -> dict[str, float]:
    ours = seconds(samples["dryhop"])
    return {
        shown: seconds(samples[name]) / ours for name, shown in OTHERS.items() if name in samples
    }


def row(job: str, samples: Samples) -> str:
    ours, found = samples["dryhop"], ratios(samples)
    cells = [job, f"{seconds(ours):.2f} s"]
    cells += [chart.times(found[name]) if name in found else "" for name in OTHERS.values()]
    cells.append(f"{median(run.cpu_seconds / run.seconds for run in ours):.2f}")
    cells.append(f"{seconds(samples['floor']):.2f} s" if "floor" in samples else "")
    cells.append(f"{max(run.peak_bytes for run in ours) / 1e6:,.0f} MB")
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("record", type=Path)
    parser.add_argument("--chart", type=Path, help="the SVG file to write")
    args = parser.parse_args()
    jobs = load(args.record)
    print(f"| Job | dryhop | {' | '.join(OTHERS.values())} | Cores busy | Floor | Peak memory |")
    print("|---|" + "--:|" * (len(OTHERS) + 4))
    print(*(row(job, samples) for job, samples in jobs.items()), sep="\n")
    if args.chart:
        args.chart.write_text(chart.draw({job: ratios(samples) for job, samples in jobs.items()}))


if __name__ == "__main__":
    main()
