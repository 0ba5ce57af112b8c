"""Writes a template and the pipeline that injects it, for dryhop and Hop alike."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from xml.sax.saxutils import escape

Settings = Mapping[str, object]


@dataclass(frozen=True)
class Step:
    """A transform: the settings that the template has, and what is injected, by Hop's keys."""

    name: str
    kind: str
    settings: Settings = field(default_factory=dict)
    constants: Settings = field(default_factory=dict)
    #: Each is injected from a Data Grid, row by row.
    tables: Sequence[Sequence[Settings]] = ()


@dataclass(frozen=True)
class Template:
    steps: Sequence[Step]
    #: Each of these feeds the step that is named beside it.
    side_inputs: Sequence[tuple[Step, str]] = ()
    #: Takes the rows that the first step rejects.
    on_error: Step | None = None
    #: Besides those from each step to the next.
    more_hops: Sequence[tuple[str, str]] = ()


def text(value: object) -> str:
    return escape("NY"[value] if isinstance(value, bool) else str(value))


def xml(tag: str, value: object) -> str:
    """A mapping gives child elements, and a list repeats the element."""
    if isinstance(value, list):
        return "".join(xml(tag, item) for item in value)
    if isinstance(value, Mapping):
        return f"<{tag}>{''.join(xml(*child) for child in value.items())}</{tag}>"
    return f"<{tag}>{text(value)}</{tag}>"


def write(path: Path, template: Template) -> Path:
    steps = [*template.steps, *(step for step, _ in template.side_inputs)]
    hops = [(one.name, next.name) for one, next in pairwise(template.steps)]
    hops += [(step.name, target) for step, target in template.side_inputs]
    hops += template.more_hops
    errors = []
    if template.on_error:
        source, target = steps[0].name, template.on_error.name
        steps.append(template.on_error)
        hops.append((source, target))
        errors.append({"source_transform": source, "target_transform": target, "is_enabled": True})
    pipeline = {
        "info": {"name": path.stem},
        "order": {"hop": [{"from": one, "to": next, "enabled": True} for one, next in hops]},
        "transform": [
            {"name": step.name, "type": step.kind, "distribute": True, "copies": 1, **step.settings}
            for step in steps
        ],
        "transform_error_handling": {"error": errors},
    }
    path.write_text(xml("pipeline", pipeline), encoding="utf-8")
    return path


def grid(name: str, rows: Sequence[Settings]) -> Step:
    fields = [{"name": key, "type": "String", "length": -1, "precision": -1} for key in rows[0]]
    lines = [{"item": list(row.values())} for row in rows]
    return Step(name, "DataGrid", {"fields": {"field": fields}, "data": {"line": lines}})


def injection(path: Path, template: Template) -> tuple[Step, list[tuple[Step, str]]]:
    """Writes the template. Gives the Metadata Injection transform, and the grids that feed it."""
    steps = [*template.steps, *(step for step, _ in template.side_inputs)]
    grids, mappings = [], []
    for step in steps + ([template.on_error] if template.on_error else []):
        sources = [("", value, key) for key, value in step.constants.items()]
        for number, rows in enumerate(step.tables):
            name = f"{step.name} {number}"
            grids.append((grid(name, rows), "Inject"))
            sources += [(name, key, key) for key in rows[0]]
        mappings += [
            {
                "source_transform": source,
                "source_field": value,
                "target_transform_name": step.name,
                "target_attribute_key": key,
                "target_detail": bool(source),
            }
            for source, value, key in sources
        ]
    settings = {"filename": write(path, template), "mappings": {"mapping": mappings}}
    return Step("Inject", "MetaInject", settings), grids


def write_injecting(folder: Path, template: Template) -> Path:
    inject, grids = injection(folder / "template.hpl", template)
    return write(folder / "inject.hpl", Template([inject], grids))
