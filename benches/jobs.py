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
import streamed
from engines import HERE, Bench
from peers.layouts import CUSTOMERS
from race import Contender
from templates import write_injecting
from workloads import WORKLOADS

PROJECT = HERE / "project"
Job = tuple[str, Path, list[Contender]]


def ours(bench: Bench, target: Path, *arguments: object) -> list[Contender]:
    on_all_cores = bench.dryhop(target, *arguments)
    return on_all_cores + bench.one_core(on_all_cores)


def peers(bench: Bench, job: str, source: Path, target: Path) -> list[Contender]:
    """The function of the job's name in each script of `peers/`."""
    arguments = (job.replace("-", "_"), source, target)
    return bench.peer("duckdb", target, *arguments) + bench.peer("polars", target, *arguments)


def drawn(job: str, source: Path, target: Path) -> tuple[object, ...]:
    """The arguments that run a pipeline of `project/`."""
    return "-f", PROJECT / f"{job}.hpl", "-p", f"INPUT={source},OUTPUT={target}"


@contextmanager
def on_orders(job: str, steps: str, bench: Bench) -> Iterator[Job]:
    source, target = bench.generated("orders", bench.rows, ".csv"), bench.scratch / "out.csv"
    run = drawn(job, source, target)
    contenders = ours(bench, target, "run", *run) + bench.hop(target, PROJECT, *run)
    yield f"{steps}; {bench.rows:,} rows", source, contenders + peers(bench, job, source, target)


def input_of(bench: Bench, table: str, rows: int) -> Path:
    kind, dot, suffix = table.partition(".")
    if kind == "orders":
        return bench.generated(kind, rows, dot + suffix)
    file = bench.generated("tables", rows, dot + suffix, kind)
    if kind != "sales":
        return file
    folder = bench.scratch / "in"
    folder.mkdir()
    (folder / table).symlink_to(file)
    (folder / "customers.csv").symlink_to(input_of(bench, "customers.csv", CUSTOMERS))
    return folder


@contextmanager
def injected(job: str, bench: Bench) -> Iterator[Job]:
    work = WORKLOADS[job]
    rows = max(1, round(bench.rows * work.percent / 100))
    source, target = input_of(bench, work.table, rows), bench.scratch / work.output
    run = ("-f", write_injecting(bench.scratch, work.template(source, target)))
    contenders = ours(bench, target, "run", *run) + bench.hop(target, PROJECT, *run)
    contenders += [peer for peer in peers(bench, job, source, target) if peer.name in work.peers]
    if work.compared:
        fingerprint = partial(bench.fingerprint, work.compared)
        contenders = [replace(contender, fingerprint=fingerprint) for contender in contenders]
    yield f"{work.title}; {rows:,} rows", source, contenders


@contextmanager
def suppliers(bench: Bench) -> Iterator[Job]:
    source, target = bench.generated("suppliers", bench.suppliers), bench.scratch / "out"
    each = ours(
        bench,
        target,
        *("inject", PROJECT / "convert-template.hpl", "--with", PROJECT / "supplier.yaml"),
        *("--each", source / "suppliers.csv", "-p", f"INPUT={source},OUTPUT={target}"),
    )
    title = f"convert {bench.suppliers:,} files of 1,000 rows in 20 layouts"
    hop = bench.hop(target, PROJECT, *drawn("suppliers", source, target))
    yield title, source, each + hop + peers(bench, "suppliers", source, target)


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
        remote = [replace(one, environment={**one.environment, **environment}) for one in remote]
        yield "convert from S3 to S3, with 20 ms added per request", source, local + remote


JOBS: dict[str, Callable[[Bench], AbstractContextManager[Job]]] = {
    "convert": partial(on_orders, "convert", "filter, compute, write CSV in input order"),
    "summarise": partial(on_orders, "summarise", "filter, compute, group, sort"),
    **{job: partial(injected, job) for job in WORKLOADS},
    "suppliers": suppliers,
    "streamed": streamed.through_injection,
    "example": example,
    "s3": convert_on_s3,
    "columns": sizes.columns,
    "transforms": sizes.transforms,
}
#: The jobs that every engine does.
COMPARED = ["convert", "summarise", *WORKLOADS, "suppliers"]
