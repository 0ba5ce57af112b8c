"""Parquet files are not compared by their bytes, so the cases that write some read them back."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from build import HOME, Case, T, grid, out, pipeline, xml
from cases.calculator import calc
from cases.reshape import listed

#: Written by DuckDB: one row with a column of each of its types, and one of nulls.
TYPES = {"types.parquet": (Path(__file__).parent / "types.parquet").read_bytes()}
COLUMNS = "s i:Integer n:Number b:BigNumber d:Date t:Timestamp f:Boolean"
ROWS = [
    (
        "é",
        -1,
        1.5,
        "12345678901234567890.5",
        "1969/12/31 23:59:59.999",
        "2024-02-29 01:02:03.4",
        "Y",
    ),
    (None,) * 7,
    ("x", 2**62, "1E300", "0.001", "2024/02/29 00:00:00.000", "2000-01-01 00:00:00", "N"),
]


def reader(names: list[Any], columns: str, **settings: Any) -> list[T]:
    """`columns` has `source:Type` words."""
    pairs = [word.split(":") for word in columns.split()]
    wanted = listed(
        "source_field target_type target_field", *((a, b, f"{a}_{b}") for a, b in pairs)
    )
    path = calc("SUBSTITUTE_VARIABLE", field_name="path")
    step = T("ParquetFileInput", filename_field="path", fields=wanted, **settings)
    return [
        grid("a", [f"{HOME}/{name}" for name in names]),
        T("Calculator", calculation=path),
        step,
        out(),
    ]


def round_trip(name: str, files: list[str], **settings: Any) -> Case:
    step = T(
        "ParquetFileOutput",
        filename_base=f"{HOME}/p/data",
        filename_create_parent_folders=True,
        **settings,
    )
    columns = " ".join(word if ":" in word else f"{word}:String" for word in COLUMNS.split())
    pipelines = {
        "write.hpl": pipeline([grid(COLUMNS, ROWS), step]),
        "read.hpl": pipeline(reader([f"p/{file}" for file in files], columns)),
    }
    run = {"type": "PIPELINE", "run_configuration": "local", "wait_until_finished": True}
    actions: list[dict[str, Any]] = [{"name": "start", "type": "SPECIAL"}]
    actions += [{"name": file, "filename": f"{HOME}/{file}", **run} for file in pipelines]
    actions.append(
        {
            "name": "tidy",
            "type": "DELETE_FOLDERS",
            "fields": {"field": {"name": f"{HOME}/p"}},
            "success_condition": "success_if_no_errors",
        }
    )
    hops = [
        {
            "from": a["name"],
            "to": b["name"],
            "enabled": True,
            "evaluation": True,
            "unconditional": a is actions[0],
        }
        for a, b in zip(actions, actions[1:], strict=False)
    ]
    return Case(
        name,
        xml("workflow", {"name": "main", "actions": {"action": actions}, "hops": {"hop": hops}}),
        pipelines,
    )


def cases() -> Iterator[Case]:
    natural = "tiny:Integer float:Number money:BigNumber wide:BigNumber day:Date"
    natural += " local:Timestamp utc:Timestamp clock:Timestamp text:String flag:Boolean"
    yield Case("types", reader(["types.parquet"] * 2, natural), TYPES)
    others = "tiny:String float:String flag:Integer local:Date"
    yield Case("other-types", reader(["types.parquet"], others), TYPES)
    step = reader(["types.parquet"], "tiny:Number")
    names = f"{HOME}/types.parquet|{HOME}/types.parquet"
    ours = f"a|path|tiny_Number\n{names}|1.0\n{names}|\n"
    yield Case(
        "converted", step, TYPES, why="Hop refuses this pair of types", ours={"out.txt": ours}
    )
    yield Case("unknown-column", reader(["types.parquet"], "nope:String"), TYPES)
    yield Case("not-parquet", reader(["x"], "a:String"), {"x": "text"})
    yield Case("missing-file", reader(["x"], "a:String"))

    for codec, suffix in {
        "UNCOMPRESSED": "",
        "SNAPPY": ".snappy",
        "GZIP": ".gz",
        "ZSTD": ".zstd",
    }.items():
        yield round_trip(f"write-{codec}", [f"data.parquet{suffix}"], compression_codec=codec)
    split = {
        "filename_include_copy": True,
        "filename_include_split": True,
        "filename_split_size": 2,
    }
    named = {
        "filename_ext": "pq",
        "filename_compression_before_extension": True,
        "compression_codec": "SNAPPY",
    }
    yield round_trip(
        "write-split",
        [f"data-00-000{n}.snappy.pq" for n in (1, 2)],
        version="1.0",
        **split,
        **named,
    )
