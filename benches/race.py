"""Runs several programs in turns, and checks that they write the same."""

from __future__ import annotations

import hashlib
import os
import shutil
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from measure import Sample, measure


@dataclass(frozen=True)
class Contender:
    name: str
    command: list[str]
    #: The file that it writes, or the folder that it fills.
    output: Path
    environment: Mapping[str, str] = field(default_factory=dict)
    #: For one that is too slow to take every turn.
    most_runs: int | None = None
    one_core: bool = False
    #: What must be equal among the outputs, if not their bytes.
    fingerprint: Callable[[Path], str] | None = None


def files_of(path: Path) -> list[Path]:
    return sorted(file for file in path.rglob("*") if file.is_file()) if path.is_dir() else [path]


def size_of(path: Path) -> int:
    return sum(file.stat().st_size for file in files_of(path))


def digest(path: Path) -> str:
    """Reading also brings the files into the page cache."""
    hashed = hashlib.sha256()
    for file in files_of(path):
        with file.open("rb") as content:
            hashed.update(str(file.relative_to(path)).encode())
            hashed.update(hashlib.file_digest(content, "sha256").digest())
    return hashed.hexdigest()


def wait_for(output: Path) -> None:
    """The object server stores an upload a moment after it has accepted it."""
    deadline = time.monotonic() + 30
    while not output.exists() and time.monotonic() < deadline:
        time.sleep(0.05)


def remove(output: Path) -> None:
    if output.is_dir():
        shutil.rmtree(output)
    else:
        output.unlink()


def measure_floor(source: Path, target: Path, size: int) -> Sample:
    script = Path(__file__).with_name("floor.py")
    sample = measure([*map(str, (sys.executable, "-S", script, source, target, size))], {})
    remove(target)
    return sample


def race(
    source: Path, contenders: list[Contender], runs: int, with_floor: bool = False
) -> dict[str, list[Sample]]:
    """They take turns, so that a slow spell of the machine falls on all of them."""
    samples: dict[str, list[Sample]] = {contender.name: [] for contender in contenders}
    expected, size = None, 0
    digest(source)
    for run in range(1, runs + 1):
        for contender in contenders:
            if run > (contender.most_runs or runs):
                continue
            os.sync()
            sample = measure(contender.command, contender.environment, contender.one_core)
            samples[contender.name].append(sample)
            print(f"{run}/{runs} {contender.name}: {sample.seconds:.3f} s", file=sys.stderr)
            wait_for(contender.output)
            written = (contender.fingerprint or digest)(contender.output)
            expected = expected or written
            if written != expected:
                sys.exit(f"{contender.name} did not write what {contenders[0].name} wrote")
            size = size or size_of(contender.output)
            remove(contender.output)
        if with_floor:
            samples.setdefault("floor", []).append(measure_floor(source, contender.output, size))
    return samples
