"""Rows that stream into an injected template and back out, beside the same pipeline drawn flat."""

from __future__ import annotations

import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import templates
from engines import Bench
from race import Contender
from templates import Step, Template
from workloads import ORDERS, SUPPLIER, read, write

EDIT = Step(
    "Edit", "StringOperations", tables=[[{"SOURCEFIELDS": "status", "LOWERUPPER": "UPPER"}]]
)


def filled(bench: Bench, name: str, template: Template) -> Path:
    """The template as an ordinary pipeline, with all that is injected written into it."""
    inject, grids = templates.injection(bench.scratch / f"{name}-template.hpl", template)
    target = bench.scratch / f"{name}.hpl"
    saving = replace(
        inject, settings={**inject.settings, "target_file": target, "no_execution": True}
    )
    parent = templates.write(bench.scratch / "save.hpl", Template([saving], grids))
    subprocess.run([bench.program, "run", parent], check=True, capture_output=True)
    return target


def nested(bench: Bench, source: Path, target: Path) -> Path:
    reader, writer = read(source, ORDERS, SUPPLIER), write(target, ORDERS)
    inner = Template([Step("In", "Injector"), EDIT])
    inject, grids = templates.injection(bench.scratch / "inner.hpl", inner)
    streaming = {
        "stream_source_transform": reader.name,
        "stream_target_transform": "In",
        "source_transform": EDIT.name,
    }
    inject = replace(inject, settings={**inject.settings, **streaming})
    return filled(bench, "nested", Template([reader, inject, writer], grids))


@contextmanager
def through_injection(bench: Bench) -> Iterator[tuple[str, Path, list[Contender]]]:
    source, target = bench.generated("orders", bench.rows, ".csv"), bench.scratch / "out.csv"
    steps = [read(source, ORDERS, SUPPLIER), EDIT, write(target, ORDERS)]
    contenders = bench.dryhop(target, "run", filled(bench, "flat", Template(steps)), name="flat")
    contenders += bench.dryhop(
        target, "run", nested(bench, source, target), name="through an injection"
    )
    yield f"read, edit a field and write; {bench.rows:,} rows", source, contenders
