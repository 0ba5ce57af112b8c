"""Jobs that show how time and memory grow with a pipeline's size. All sizes write the same."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from engines import Bench
from race import Contender

ROWS = 1000
DOUBLE = (
    "Calculator",
    "<calculation><field_name>x</field_name><calc_type>ADD</calc_type><field_a>c0</field_a>"
    "<field_b>c0</field_b><value_type>Integer</value_type></calculation>",
)


def fields(*names: str) -> str:
    listed = (f"<field><name>{name}</name><type>Integer</type></field>" for name in names)
    return f"<fields>{''.join(listed)}</fields>"


def chain(source: Path, target: Path, middle: list[tuple[str, str]]) -> str:
    """Reads `source`, passes the transforms of `middle`, and writes the field `c0`."""
    read = f"<filename>{source}</filename><header>Y</header>{fields('c0')}"
    write = f"<separator>,</separator><file><name>{target}</name></file>{fields('c0')}"
    steps = [("CSVInput", read), *middle, ("TextFileOutput", write)]
    hops = (f"<hop><from>T{at}</from><to>T{at + 1}</to></hop>" for at in range(len(steps) - 1))
    transforms = (
        f"<transform><name>T{at}</name><type>{kind}</type>{settings}</transform>"
        for at, (kind, settings) in enumerate(steps)
    )
    return f"<pipeline><order>{''.join(hops)}</order>{''.join(transforms)}</pipeline>"


def table(folder: Path, width: int) -> Path:
    path, header = folder / f"{width}.csv", ",".join(f"c{at}" for at in range(width))
    with path.open("w") as file:
        print(header, file=file)
        for row in range(ROWS):
            print(",".join([str(row)] * width), file=file)
    return path


@contextmanager
def columns(bench: Bench) -> Iterator[tuple[str, Path, list[Contender]]]:
    target, contenders = bench.scratch / "out.csv", []
    for width in (1000, 10_000):
        source, names = table(bench.scratch, width), [f"c{at}" for at in range(width)]
        template, values = source.with_suffix(".hpl"), source.with_suffix(".json")
        wide = f"<separator>,</separator><file><name>{bench.scratch}/wide</name></file>"
        middle = [("SelectValues", ""), DOUBLE, ("TextFileOutput", wide)]
        template.write_text(chain(source, target, middle))
        inject = {"T0": {"INPUT_NAME": names, "FIELD_TYPE": "Integer"}, "T1": {"FIELD_NAME": names}}
        values.write_text(json.dumps({"version": 1, "inject": inject}))
        arguments = ("inject", template, "--with", values)
        contenders += bench.dryhop(target, *arguments, name=f"{width:,} columns")
    yield f"read, select, compute and write injected columns; {ROWS:,} rows", source, contenders


@contextmanager
def transforms(bench: Bench) -> Iterator[tuple[str, Path, list[Contender]]]:
    source, target, contenders = table(bench.scratch, 1), bench.scratch / "out.csv", []
    not_null = "<leftvalue>x</leftvalue><function>IS NOT NULL</function>"
    cycle = [
        DOUBLE,
        ("FilterRows", f"<compare><condition>{not_null}</condition></compare>"),
        ("SelectValues", "<fields><remove><name>x</name></remove></fields>"),
        ("Dummy", ""),
    ]
    for length in (100, 1000):
        pipeline = bench.scratch / f"{length}.hpl"
        pipeline.write_text(chain(source, target, cycle * (length // len(cycle))))
        contenders += bench.dryhop(target, "run", pipeline, name=f"{length:,} transforms")
    yield f"a chain of calculations, filters and selections; {ROWS:,} rows", source, contenders
