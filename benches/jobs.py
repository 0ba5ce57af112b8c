"""The jobs. Each gives its title, its input, and the programs that do it."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import object_server
import sizes
from engines import HERE, Bench
from race import Contender

PROJECT = HERE / "project"
Job = tuple[str, Path, list[Contender]]


def everyone(bench: Bench, job: str, source: Path, target: Path) -> list[Contender]:
    """`project/<job>.hpl`, and the function of that name in each script of `peers/`."""
    run = ("-f", PROJECT / f"{job}.hpl", "-p", f"INPUT={source},OUTPUT={target}")
    return [
        *bench.dryhop(target, "run", *run),
        *bench.hop(target, PROJECT, *run),
        *bench.peer("duckdb", target, job, source, target),
        *bench.peer("polars", target, job, source, target),
    ]


@contextmanager
def on_orders(job: str, steps: str, bench: Bench) -> Iterator[Job]:
    source, target = bench.generated("orders", bench.rows, ".csv"), bench.scratch / "out.csv"
    yield f"{steps}; {bench.rows:,} rows", source, everyone(bench, job, source, target)


@contextmanager
def suppliers(bench: Bench) -> Iterator[Job]:
    source, target = bench.generated("suppliers", bench.suppliers), bench.scratch / "out"
    each = bench.dryhop(
        target,
        *("inject", PROJECT / "convert-template.hpl", "--with", PROJECT / "supplier.yaml"),
        *("--each", source / "suppliers.csv", "-p", f"INPUT={source},OUTPUT={target}"),
        name="dryhop --each",
    )
    title = f"convert {bench.suppliers:,} files of 1,000 rows in 20 layouts"
    yield title, source, each + everyone(bench, "suppliers", source, target)


@contextmanager
def example(bench: Bench) -> Iterator[Job]:
    project, ignored = bench.scratch / "example", shutil.ignore_patterns("output")
    shutil.copytree(HERE.parent / "examples/suppliers", project, ignore=ignored)
    target, run = project / "output", ("-f", project / "all-suppliers.hpl")
    contenders = bench.dryhop(target, "run", *run) + bench.hop(target, project, *run)
    yield "examples/suppliers from start to exit", project / "input", contenders


@contextmanager
def convert_on_s3(bench: Bench) -> Iterator[Job]:
    source, target = bench.generated("orders", bench.rows, ".csv"), bench.scratch / "out.csv"
    (bench.scratch / "in.csv").symlink_to(source)
    run, urls = ("run", PROJECT / "convert.hpl", "-p"), ("s3://data/in.csv", "s3://data/out.csv")
    local = bench.dryhop(target, *run, f"INPUT={source},OUTPUT={target}", name="dryhop, local")
    remote = bench.dryhop(target, *run, "INPUT={},OUTPUT={}".format(*urls))
    remote += bench.peer("polars", target, "convert", *urls)
    with object_server.serving(bench.scratch, delay_seconds=0.02) as environment:
        remote = [replace(contender, environment=environment) for contender in remote]
        yield "convert from S3 to S3, with 20 ms added per request", source, local + remote


JOBS: dict[str, Callable[[Bench], AbstractContextManager[Job]]] = {
    "convert": partial(on_orders, "convert", "filter, compute, write CSV in input order"),
    "summarise": partial(on_orders, "summarise", "filter, compute, group, sort"),
    "suppliers": suppliers,
    "example": example,
    "s3": convert_on_s3,
    "columns": sizes.columns,
    "transforms": sizes.transforms,
}
