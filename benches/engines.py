"""How each engine is started."""

from __future__ import annotations

import hashlib
import json
import os
import subprocess
import sys
import venv
from dataclasses import dataclass, replace
from pathlib import Path

from race import Contender

HERE = Path(__file__).resolve().parent
NAMES = ("dryhop", "hop", "duckdb", "polars", "one-core", "floor")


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


@dataclass(frozen=True)
class Bench:
    """The settings of a run. Each engine's method gives a list, empty if it is left out."""

    engines: list[str]
    program: Path
    python: Path
    data: Path
    scratch: Path
    rows: int
    suppliers: int
    hop_runs: int | None = None

    def generated(self, name: str, size: int, suffix: str = "", kind: str = "") -> Path:
        """An input, made once per size and version of its generator."""
        script = HERE / f"generate_{name}.py"
        version = hashlib.sha256(script.read_bytes()).hexdigest()[:8]
        path = self.data / f"{kind or name}-{size}-{version}{suffix}"
        if not path.exists():
            print(f"generating {path}", file=sys.stderr)
            partial = self.scratch / "partial"
            chosen = [kind] if kind else []
            subprocess.run([self.python, script, str(size), partial, *chosen], check=True)
            partial.rename(path)
        return path

    def dryhop(self, output: Path, *arguments: object, name: str = "dryhop") -> list[Contender]:
        command = [*map(str, (self.program, *arguments))]
        return [Contender(name, command, output)] if "dryhop" in self.engines else []

    def one_core(self, contenders: list[Contender]) -> list[Contender]:
        pinned = [replace(contender, name="one-core", one_core=True) for contender in contenders]
        return pinned if "one-core" in self.engines else []

    def hop(self, output: Path, project: Path, *arguments: object) -> list[Contender]:
        if "hop" not in self.engines:
            return []
        if not (home := os.environ.get("HOP_HOME")):
            print("skipping Hop: set HOP_HOME to the folder that holds hop-run.sh", file=sys.stderr)
            return []
        command = [*map(str, (Path(home) / "hop-run.sh", "-r", "local", *arguments))]
        return [Contender("hop", command, output, self.hop_environment(project), self.hop_runs)]

    def peer(self, name: str, output: Path, *arguments: object) -> list[Contender]:
        command = [*map(str, (self.python, "-m", f"peers.{name}_jobs", *arguments))]
        environment = {"PYTHONPATH": str(HERE)}
        return [Contender(name, command, output, environment)] if name in self.engines else []

    def fingerprint(self, kind: str, output: Path) -> str:
        command = [*map(str, (self.python, HERE / "fingerprints.py", kind, output))]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout

    def hop_environment(self, home: Path) -> dict[str, str]:
        """A configuration of its own, so that the installed Hop is left as it is."""
        project = {
            "projectName": "bench",
            "projectHome": str(home),
            "configFilename": "project-config.json",
        }
        projects = {"enabled": True, "defaultProject": "bench", "projectConfigurations": [project]}
        (self.scratch / "hop-config.json").write_text(json.dumps({"projectsConfig": projects}))
        audit = self.scratch / "audit"
        return {"HOP_CONFIG_FOLDER": str(self.scratch), "HOP_AUDIT_FOLDER": str(audit)}
