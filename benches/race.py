"""Runs several programs in turns, and checks that they write the same bytes."""

from __future__ import annotations

import hashlib
import os
import shutil
import sys
import time
from collections.abc import Mapping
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


def files_of(path: Path) -> list[Path]:
    return sorted(file for file in path.rglob("*") if file.is_file()) if path.is_dir() else [path]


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


def race(source: Path, contenders: list[Contender], runs: int) -> dict[str, list[Sample]]:
    """They take turns, so that a slow spell of the machine falls on all of them."""
    samples: dict[str, list[Sample]] = {contender.name: [] for contender in contenders}
    expected = None
    for run in range(1, runs + 1):
        for contender in contenders:
            digest(source)
            os.sync()
            sample = measure(contender.command, contender.environment)
            samples[contender.name].append(sample)
            print(f"{run}/{runs} {contender.name}: {sample.seconds:.3f} s", file=sys.stderr)
            wait_for(contender.output)
            written = digest(contender.output)
            expected = expected or written
            if written != expected:
                sys.exit(f"{contender.name} did not write what {contenders[0].name} wrote")
            if contender.output.is_dir():
                shutil.rmtree(contender.output)
            else:
                contender.output.unlink()
    return samples
