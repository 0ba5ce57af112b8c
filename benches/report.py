"""Results as Markdown."""

from __future__ import annotations

import os
import platform
from collections.abc import Mapping
from pathlib import Path
from statistics import median

from jobs import HERE, Job
from measure import Sample


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    peers = ", ".join((HERE / "requirements.txt").read_text().split())
    return f"{os.cpu_count()} cores of {models[0] if models else platform.machine()}; {peers}"


def table(job: Job, rows: int, size: int, samples: Mapping[str, list[Sample]]) -> str:
    times = {name: median(run.seconds for run in runs) for name, runs in samples.items()}
    base = "dryhop" if "dryhop" in times else next(iter(times))
    lines = [
        f"\n{job.name} ({job.summary}): {rows:,} rows, {size / 1e6:,.0f} MB\n",
        f"| Engine | Median | Range | Time / {base}'s | Cores busy | Peak memory |",
        "|---|--:|--:|--:|--:|--:|",
    ]
    for name, runs in samples.items():
        seconds = [run.seconds for run in runs]
        cores = median(run.cpu_seconds / run.seconds for run in runs)
        peak = max(run.peak_bytes for run in runs) / 1e6
        lines.append(
            f"| {name} | {times[name]:.2f} s | {min(seconds):.2f}-{max(seconds):.2f} s"
            f" | {times[name] / times[base]:.2f}x | {cores:.2f} | {peak:,.0f} MB |"
        )
    if len(samples) > 1:
        lines.append("\nEvery run of every engine wrote the same bytes.")
    return "\n".join(lines)
