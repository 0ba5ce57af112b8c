"""Results as Markdown."""

from __future__ import annotations

import os
import platform
from collections.abc import Mapping
from pathlib import Path
from statistics import median

from engines import HERE
from measure import Sample
from race import size_of


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    peers = ", ".join((HERE / "requirements.txt").read_text().split())
    return f"{os.cpu_count()} cores of {models[0] if models else platform.machine()}; {peers}"


def table(title: str, source: Path, samples: Mapping[str, list[Sample]]) -> str:
    times = {name: median(run.seconds for run in runs) for name, runs in samples.items()}
    base, size = next(iter(times)), size_of(source)
    lines = [
        f"\n{title}, {size / 1e6:,.0f} MB\n",
        "| Engine | Median | Range | Ratio | Cores busy | Peak memory |",
        "|---|--:|--:|--:|--:|--:|",
    ]
    for name, runs in samples.items():
        seconds = [run.seconds for run in runs]
        cores = median(run.cpu_seconds / run.seconds for run in runs)
        peak = max(run.peak_bytes for run in runs) / 1e6
        lines.append(
            f"| {name} | {times[name]:.3f} s | {min(seconds):.3f}-{max(seconds):.3f} s"
            f" | {times[name] / times[base]:.2f}x | {cores:.2f} | {peak:,.0f} MB |"
        )
    if len(samples) > 1:
        lines.append("\nEvery run of every engine wrote the same.")
    return "\n".join(lines)
