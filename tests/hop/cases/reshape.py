"""Transforms that turn fields into rows, or rows into fields."""

import json
from collections.abc import Iterator
from typing import Any

from build import Case, T, fields, grid, out


def listed(tags: str, *rows: tuple[Any, ...], **shared: Any) -> dict[str, Any]:
    return {"field": [dict(zip(tags.split(), row, strict=False)) | shared for row in rows]}


def cases() -> Iterator[Case]:
    wide = grid(
        "id q1:Integer p1:Number:0.00 x q2:Integer p2:Number",
        [("a", 1, 1.5, "x", 2, None), ("b", None, 3, "y", 4, 5)],
    )
    melts = [("q1", "one", "q"), ("p1", "one", "p"), ("q2", "second", "q"), ("p2", "second", "p")]
    yield Case(
        "normalise",
        [wide, T("Normaliser", typefield="t", fields=listed("name value norm", *melts)), out()],
    )

    tall = grid(
        "g other k v:Integer",
        [
            ("a", "1", "x", 1),
            ("a", "2", "y", 2),
            ("a", "3", "x", 6),
            ("b", "4", "z", 4),
            ("c", "5", "x", None),
            ("c", "6", None, 9),
            ("a", "7", "y", 3),
        ],
    )

    def pivot(*targets: tuple[Any, ...], value: str = "v") -> T:
        tags = "target_name key_value target_type target_aggregation_type target_format"
        columns = listed(tags, *targets, field_name=value, target_length=-1, target_precision=-1)
        return T("Denormaliser", key_field="k", group=listed("name", ("g",)), fields=columns)

    for kind in ("Integer", "Number"):
        functions = ["-", "SUM", "AVERAGE", "MIN", "MAX", "COUNT_ALL"]
        targets = [(f"{f}_{key}", key, kind, f) for f in functions for key in "xy"]
        yield Case(f"denormalise-{kind}", [tall, pivot(*targets), out()])
    zero = {"HOP_AGGREGATION_ALL_NULLS_ARE_ZERO": "Y"}
    yield Case("denormalise-zero", [tall, pivot(*targets), out()], parameters=zero)
    yield Case("denormalise-concat", [tall, pivot(("x", "x", "String", "CONCAT_COMMA")), out()])
    texts = grid("g k:Integer:00 v", [("a", 1, "29.02.2024"), ("a", 2, "12")])
    yield Case(
        "denormalise-convert",
        [texts, pivot(("d", "1", "Date", "-", "dd.MM.yyyy"), ("n", "2", "Integer", "-")), out()],
    )
    kinds = ("String", "Integer", "Number")
    sized = listed(
        "target_name key_value target_type",
        *[(kind, "y", kind) for kind in kinds],
        field_name="v",
        target_length=6,
        target_precision=2,
    )
    step = T("Denormaliser", key_field="k", group=listed("name", ("g",)), fields=sized)
    yield Case("denormalise-lengths", [tall, step, out()])
    texts = grid("g k v", [("a", "y", "one"), ("b", "y", None), ("c", "y", ""), ("d", "z", "two")])
    for function in ("-", "MIN", "CONCAT_COMMA"):
        target = {"key_value": "y", "target_type": "String", "target_aggregation_type": function}
        sized = listed("target_name", ("y",), field_name="v", target_length=6, **target)
        step = T("Denormaliser", key_field="k", group=listed("name", ("g",)), fields=sized)
        yield Case(f"denormalise-text-length-{function}", [texts, step, out()])
    flatten = T("Flattener", field_name="v", fields=listed("name", ("a",), ("b",), ("c",)))
    yield Case("flatten", [tall, flatten, out()])

    lines = grid(
        "before s after",
        [
            (1, text, 2)
            for text in [
                "a,1,2024-02-29",
                '"x,y",2',
                " b , 3 ,",
                ",,",
                "-,,",
                "a\\,b,4",
                None,
                "a,5,2000-01-01,extra",
            ]
        ],
    )
    parts = fields(
        "t n:Integer d:Date:yyyy-MM-dd",
        t={"nullif": "-", "trimtype": "none"},
        n={"trimtype": "both", "ifnull": "0"},
        d={"trimtype": "none"},
    )
    split = {"splitfield": "s", "delimiter": ",", "enclosure": '"'}
    words = {"field": fields("a b c")}
    yield Case(
        "split-typed",
        [
            grid("s z", [(t, 1) for t in ["a,1,2024-02-29", " b , 3 ,", "-,,", None]]),
            T("FieldSplitter", **split, fields={"field": parts}),
            out(),
        ],
    )
    yield Case("split-enclosed", [lines, T("FieldSplitter", **split, fields=words), out()])
    strip = {"HOP_SPLIT_FIELDS_REMOVE_ENCLOSURE": "true"}
    yield Case(
        "split-stripped",
        [lines, T("FieldSplitter", **split, fields=words), out()],
        parameters=strip,
    )
    yield Case(
        "split-escaped",
        [
            lines,
            T("FieldSplitter", splitfield="s", delimiter=",", escape_string="\\", fields=words),
            out(),
        ],
    )
    by_id = fields("a b:Integer c", a={"id": "A="}, b={"id": "B=", "idrem": True}, c={"id": "C="})
    yield Case(
        "split-by-id",
        [
            grid("s", ["B=1;A=x", "C=z"]),
            T("FieldSplitter", splitfield="s", delimiter=";", fields={"field": by_id}),
            out(),
        ],
    )
    splits: dict[str, dict[str, Any]] = {
        "plain": {"delimiter": ","},
        "numbered": {"delimiter": ",", "rownum": True, "rownum_field": "n"},
        "regex": {
            "delimiter": r"\s*[,-]\s*",
            "delimiter_is_regex": True,
            "rownum": True,
            "rownum_field": "n",
            "resetrownumber": True,
        },
        "characters": {"delimiter": None},
    }
    for name, settings in splits.items():
        step = T("SplitFieldToRows3", splitfield="s", newfield="part", **settings)
        yield Case(f"to-rows-{name}", [lines, step, out()])

    mixed = grid(
        "s n:Number:0.0 d:Date:yyyy z", [(" a;b ", 1, "2024", "z"), (None, None, None, "z")]
    )
    chosen = {
        "field": [
            {"name": "s", "trim_type": "both", "nullif": "?"},
            {"name": "n", "format": "0.000"},
            {"name": "d"},
        ]
    }
    concats: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
        "all": ({}, {}),
        "chosen": ({"fields": chosen, "force_enclosure": True}, {"removeSelectedFields": True}),
        "skip": (
            {"skip_value_empty": True},
            {"removeSelectedFields": True, "targetFieldLength": 8},
        ),
    }
    for name, (options, extra) in concats.items():
        target = {"targetFieldName": "all", **extra}
        step = T("ConcatFields", separator=";", enclosure="'", ConcatFields=target, **options)
        yield Case(f"concat-{name}", [mixed, step, out()])

    counts = grid("s n:Integer", [("a", 2), ("b", 0), ("c", -1), ("d", 5)])
    marks = {
        "addcloneflag": True,
        "cloneflagfield": "clone",
        "addclonenum": True,
        "clonenumfield": "nr",
    }
    yield Case("clone", [counts, T("CloneRow", nrclones=2), out()])
    yield Case(
        "clone-by-field",
        [counts, T("CloneRow", nrcloneinfield=True, nrclonefield="n", **marks), out()],
    )

    gaps = grid(
        "g v:Integer flag",
        [
            ("a", None, "n"),
            ("a", 1, "y"),
            ("a", None, "n"),
            ("a", 2, "n"),
            ("b", None, "n"),
            ("b", 3, "y"),
            ("b", 4, "n"),
            ("c", 5, "n"),
            ("c", None, "y"),
        ],
    )
    repeats = [
        (kind, "v", kind, "flag", "y")
        for kind in ("previous", "previous_when_null", "current_when_indicated")
    ]
    tags = "type source_field target_field indicator_field_name indicator_value"
    yield Case(
        "repeat",
        [
            gaps,
            T("RepeatFields", group_fields={"group_field": "g"}, repeats=listed(tags, *repeats)),
            out(),
        ],
    )

    columns = [
        ("when", "Date", "dd.MM.yyyy"),
        ("count", "Integer", "000"),
        ("unmapped", "String", ""),
    ]
    definitions = [
        {"name": n, "hopType": t, "formatMask": m, "length": -1, "precision": -1}
        for n, t, m in columns
    ]
    schema = {
        "metadata/schema-definition/target.json": json.dumps(
            {"name": "target", "fieldDefinitions": definitions}
        )
    }
    pairs = [
        {"fieldStream": a, "fieldSchemaDefinition": b} for a, b in (("n", "count"), ("d", "when"))
    ]
    step = T("SchemaMapping", schemaName="target", mappings={"mapping": pairs})
    yield Case(
        "schema-mapping",
        [grid("n d x", [("7", "29.02.2024", "x"), (None, None, None)]), step, out()],
        schema,
    )
    yield Case("structure", [wide, T("TransformMetaStructure", rowcountField="rows"), out()])
    some = {
        "includeCommentsField": False,
        "includeOriginField": False,
        "outputRowcount": False,
        "typeFieldname": "kind",
    }
    yield Case("structure-some", [wide, T("TransformMetaStructure", **some), out()])
    yield Case("structure-no-rows", [grid("a", []), T("TransformMetaStructure", **some), out()])
