"""Recorded cases: one JSON file per suite, which tests/recorded.rs replays too."""

from __future__ import annotations

import base64
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from build import Case
from runs import Answer, Run

FOLDER = Path(__file__).parent / "recorded"
Fixture = dict[str, Any]


def encode(content: str | bytes | None, by_line: bool = False) -> Any:
    if content is None:
        return None
    try:
        text = content if isinstance(content, str) else content.decode()
    except UnicodeDecodeError:
        assert isinstance(content, bytes)
        return {"base64": base64.b64encode(content).decode()}
    return text.split("\n") if by_line else text


def decode(stored: Any) -> bytes:
    if isinstance(stored, dict):
        return base64.b64decode(stored["base64"])
    text: str = stored if isinstance(stored, str) else "\n".join(stored)
    return text.encode()


def encode_outputs(files: Mapping[str, str | bytes | None]) -> Fixture:
    return {name: encode(content, by_line=True) for name, content in files.items()}


def question(case: Case) -> Fixture:
    """All that decides Hop's answer."""
    main, files = case.inputs()
    flags = []
    for flag, values in (("-p", case.parameters), ("-s", case.properties)):
        if values:
            flags += [flag, ",".join(f"{name}={value}" for name, value in values.items())]
    return {"main": main, "flags": flags, "files": {k: encode(v) for k, v in files.items()}}


def remarks(case: Case) -> Fixture:
    notes: Fixture = {"unordered": True} if case.unordered else {}
    if case.ours is not None:
        if not case.why:
            raise ValueError(f"{case.name} differs from Hop without saying why")
        ours = case.ours if isinstance(case.ours, str) else encode_outputs(case.ours)
        notes |= {"why": case.why, "ours": ours}
    return notes


def run_of(fixture: Fixture) -> Run:
    files = {name: decode(stored) for name, stored in fixture["files"].items()}
    return Run(fixture["main"], files, fixture["flags"])


def expected(fixture: Fixture) -> Answer:
    """Hop's answer, with the deliberate differences laid over it."""
    hop, ours = fixture["hop"], fixture.get("ours")
    if (hop if ours is None else ours) == "fails":
        return Answer(fails=True)
    files = ({} if hop == "fails" else hop) | (ours or {})
    return Answer(False, {k: None if v is None else decode(v) for k, v in files.items()})


def load(suite: str) -> dict[str, Fixture]:
    path = FOLDER / f"{suite}.json"
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}


def save(suite: str, fixtures: Mapping[str, Fixture]) -> None:
    text = json.dumps(fixtures, indent=0, ensure_ascii=False)
    (FOLDER / f"{suite}.json").write_text(text + "\n", encoding="utf-8")
