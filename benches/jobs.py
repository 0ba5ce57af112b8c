"""The jobs. Each has `project/<name>.hpl` and a function of its name in each script of `peers/`."""

from __future__ import annotations

import hashlib
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent


@dataclass(frozen=True)
class Job:
    name: str
    summary: str
    #: The script that writes the input, given a number of rows and a path.
    generator: str = "generate_orders.py"

    @property
    def pipeline(self) -> Path:
        return HERE / "project" / f"{self.name}.hpl"

    def source(self, python: Path, folder: Path, rows: int) -> Path:
        """The input, made once per size and version of the generator."""
        script = HERE / self.generator
        version = hashlib.sha256(script.read_bytes()).hexdigest()[:8]
        path = folder / f"{script.stem.removeprefix('generate_')}-{rows}-{version}.csv"
        if not path.exists():
            print(f"generating {path}", file=sys.stderr)
            partial = path.with_suffix(".partial")
            subprocess.run([python, script, str(rows), partial], check=True)
            partial.rename(path)
        return path


JOBS = {
    job.name: job
    for job in (
        Job("convert", "filter, compute, write CSV in input order"),
        Job("summarise", "filter, compute, group, sort"),
    )
}
