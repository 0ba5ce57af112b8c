"""Runs one file in a scratch Hop project, in Hop or in dryhop, and collects what it writes."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

SKELETON = Path(__file__).parent / "project"
TIMEOUT_SECONDS = 120


@dataclass
class Run:
    main: str
    files: Mapping[str, bytes]
    flags: Sequence[str] = ()


@dataclass
class Answer:
    """The files that a run made or changed (None for one it deleted); none if it failed."""

    fails: bool
    files: dict[str, bytes | None] = field(default_factory=dict)
    log: str = ""
    crashed: bool = False


def snapshot(folder: Path) -> dict[str, bytes]:
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def hop_config(project: Path) -> str:
    entry = {
        "projectName": "case",
        "projectHome": str(project),
        "configFilename": "project-config.json",
    }
    projects = {"enabled": True, "defaultProject": "case", "projectConfigurations": [entry]}
    return json.dumps({"projectsConfig": projects})


def execute(command: Sequence[str], run: Run) -> Answer:
    """`command` takes hop-run's flags, as both engines do."""
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch).resolve()
        project = root / "project"
        shutil.copytree(SKELETON, project)
        for name, content in run.files.items():
            (project / name).parent.mkdir(parents=True, exist_ok=True)
            (project / name).write_bytes(content)
        (root / "hop-config.json").write_text(hop_config(project))
        settings = {"HOP_CONFIG_FOLDER": str(root), "HOP_AUDIT_FOLDER": str(root / "audit")}
        before = snapshot(project)
        try:
            done = subprocess.run(
                [*command, "-r", "local", "-f", str(project / run.main), *run.flags],
                env={**os.environ, **settings, "TZ": "UTC", "LC_ALL": "C.UTF-8"},
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                timeout=TIMEOUT_SECONDS,
                check=False,
            )
        except subprocess.TimeoutExpired:
            return Answer(fails=True, log="timed out", crashed=True)
        log = done.stdout.decode(errors="replace")
        if done.returncode != 0:
            return Answer(fails=True, log=log, crashed=done.returncode != 1 or "panicked" in log)
        after = snapshot(project)
        written: dict[str, bytes | None] = {name: None for name in before if name not in after}
        for name, content in after.items():
            if before.get(name) != content:
                written[name] = content.replace(bytes(project), b"${PROJECT_HOME}")
        return Answer(fails=False, files=written, log=log)


def differences(expected: Answer, actual: Answer, unordered: bool, limit: int = 6) -> list[str]:
    if actual.crashed or (actual.fails and not expected.fails):
        return ["it fails:", *actual.log.strip().splitlines()[-limit:]]
    if expected.fails:
        return [] if actual.fails else ["it should fail"]
    found = []
    for name in sorted(expected.files.keys() | actual.files.keys()):
        want, got = expected.files.get(name), actual.files.get(name)
        if want is None or got is None:
            if (name in expected.files, want) != (name in actual.files, got):
                found.append(f"{name} should {'not ' if want is None else ''}exist")
            continue
        wanted, lines = want.splitlines(keepends=True), got.splitlines(keepends=True)
        if unordered:
            wanted, lines = sorted(wanted), sorted(lines)
        if len(wanted) != len(lines):
            found.append(f"{name} has {len(lines)} lines, not {len(wanted)}")
        pairs = enumerate(zip(wanted, lines, strict=False), 1)
        for number, want, got in [(n, a, b) for n, (a, b) in pairs if a != b][:limit]:
            found.append(f"{name}:{number} expected {want.decode(errors='replace')!r}")
            found.append(f"{name}:{number}      got {got.decode(errors='replace')!r}")
    return found
