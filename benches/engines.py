"""How each engine is started."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import venv
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from jobs import HERE, Job

NAMES = ("dryhop", "hop", "duckdb", "polars")
Command = Callable[[Job, Path, Path], list[str]]


@dataclass(frozen=True)
class Engine:
    name: str
    command: Command
    environment: Mapping[str, str]


def peer_python() -> Path:
    """The interpreter of `benches/.venv`, with the pinned peers installed."""
    folder, requirements = HERE / ".venv", HERE / "requirements.txt"
    python, installed = folder / "bin/python", folder / "requirements.txt"
    if not installed.exists() or installed.read_text() != requirements.read_text():
        print(f"installing the peers in {folder}", file=sys.stderr)
        venv.create(folder, with_pip=True, symlinks=True)
        subprocess.run([python, "-m", "pip", "install", "-q", "-r", requirements], check=True)
        installed.write_text(requirements.read_text())
    return python


def pipeline_runner(*program: str) -> Command:
    def command(job: Job, source: Path, target: Path) -> list[str]:
        return [*program, "-f", str(job.pipeline), "-p", f"INPUT={source},OUTPUT={target}"]

    return command


def peer(python: Path, name: str) -> Command:
    script = HERE / "peers" / f"{name}_jobs.py"
    return lambda job, source, target: [*map(str, (python, script, job.name, source, target))]


def hop_environment(scratch: Path) -> dict[str, str]:
    """A configuration of its own, so that the installed Hop is left as it is."""
    project = {
        "projectName": "bench",
        "projectHome": str(HERE / "project"),
        "configFilename": "project-config.json",
    }
    projects = {"enabled": True, "defaultProject": "bench", "projectConfigurations": [project]}
    (scratch / "hop-config.json").write_text(json.dumps({"projectsConfig": projects}))
    return {"HOP_CONFIG_FOLDER": str(scratch), "HOP_AUDIT_FOLDER": str(scratch / "audit")}


def choose(names: list[str], dryhop: Path, python: Path, scratch: Path) -> list[Engine]:
    chosen = []
    for name in names:
        if name == "dryhop":
            if not dryhop.is_file():
                sys.exit(f"{dryhop} is missing: run `cargo build --release`, or pass --dryhop")
            chosen.append(Engine(name, pipeline_runner(str(dryhop.resolve()), "run"), {}))
        elif name != "hop":
            chosen.append(Engine(name, peer(python, name), {}))
        elif home := os.environ.get("HOP_HOME"):
            command = pipeline_runner(str(Path(home) / "hop-run.sh"), "-r", "local")
            chosen.append(Engine(name, command, hop_environment(scratch)))
        else:
            print("skipping Hop: set HOP_HOME to the folder that holds hop-run.sh", file=sys.stderr)
    return chosen
