"""Transforms that make rows, number them, or look at their neighbours."""

from collections.abc import Iterator
from typing import Any

from build import Case, T, fields, grid, on_error, out, pipeline

ROWS = [
    ("a", 1),
    ("a", 1),
    ("A", 2),
    ("a", None),
    (None, 3),
    (None, 3),
    ("b", 4),
    ("a", 1),
    ("c", 5),
]


def names(*listed: str, **tags: Any) -> dict[str, Any]:
    return {"field": [{"name": name, **tags} for name in listed]}


def constants() -> Case:
    spec = "d:Date:dd.MM.yyyy x:Number:#,##0.00 n:Integer:000 b:BigNumber:0.0 ok:Boolean s"
    texts = ["05.02.2023", "1.234,5", "7", "1.25", "Y", "text"]
    listed = fields(spec, x={"decimal": ",", "group": "."}, s={"length": 6})
    values = [field | {"nullif": text} for field, text in zip(listed, texts, strict=True)]
    return Case("constants", [grid("k", ["a"]), T("Constant", fields={"field": values}), out()])


def cases() -> Iterator[Case]:
    yield constants()
    rows, nothing = grid("g n:Integer", ROWS), grid("g n:Integer", [])

    def counter(name: str, start: Any, step: int, limit: int) -> T:
        bounds = {"start_at": start, "increment_by": step, "max_value": limit}
        return T("Sequence", name, valuename=name, use_counter=True, **bounds)

    counters = [
        counter("up", "${S}", 1, 999),
        counter("wrap", 1, 3, 8),
        counter("down", 2, -2, -3),
        counter("free", 5, -1, 99),
    ]
    yield Case("sequence", [rows, *counters, out()], parameters={"S": "10"})
    yield Case("sequence-bad-start", [rows, counter("n", "x", 1, 9), out()])

    values: dict[str, dict[str, Any]] = {
        "s": {"nullif": "text"},
        "e": {"set_empty_string": True},
        "i": {"nullif": "12", "length": 4},
        "n": {"nullif": "1,5", "decimal": ","},
        "d": {"nullif": "2024-02-29"},
        "f": {"nullif": "Y"},
    }
    columns = {
        "field": fields(
            "s e i:Integer n:Number:0.00 d:Date:yyyy-MM-dd f:Boolean z:BigNumber", **values
        )
    }
    for name, limit in (("generator", 5), ("generator-none", 0), ("generator-bad-limit", "x")):
        yield Case(name, [T("RowGenerator", limit=limit, fields=columns), out()])
    count = T("GroupBy", fields={"field": {"aggregate": "rows", "type": "COUNT_ANY"}})
    yield Case(
        "generator-short-limit", [T("RowGenerator", limit="0.1k", fields=columns), count, out()]
    )
    bad = {"field": fields("i:Integer", i={"nullif": "x"})}
    yield Case("generator-bad-value", [T("RowGenerator", limit=1, fields=bad), out()])

    texts: dict[str, dict[str, Any]] = {
        "s": {"variable": " ${A}-${NOPE} ", "trim_type": "left"},
        "i": {"variable": "${A}", "trim_type": "none"},
        "d": {"variable": "${A}.01.2024", "trim_type": "both"},
    }
    get = T("GetVariable", fields={"field": fields("s i:Integer d:Date:dd.MM.yyyy", **texts)})
    for name, chain in (("alone", []), ("per-row", [rows]), ("no-rows", [nothing])):
        yield Case(f"variables-{name}", [*chain, get, out()], parameters={"A": "12"})

    yield Case(
        "log", [rows, T("WriteToLog", displayHeader=True, loglevel="log_level_basic"), out()]
    )
    yield Case("log-unknown-field", [rows, T("WriteToLog", fields=names("x")), out()])
    for name, threshold in (("abort", 8), ("abort-not-reached", 9)):
        step = T("Abort", row_threshold=threshold, abort_option="ABORT_WITH_ERROR")
        yield Case(name, [rows, step, out()])
    yield Case("abort-without-error", [rows, T("Abort", row_threshold=0, abort_option="ABORT")])
    yield Case("abort-no-option", [rows, T("Abort", row_threshold=0)])

    counted = {"count_rows": True, "count_field": "count"}
    yield Case("unique-all", [rows, T("Unique"), out()])
    yield Case(
        "unique-counted",
        [rows, T("Unique", fields=names("g", case_insensitive=True), **counted), out()],
    )
    reject = {"reject_duplicate_row": True, "error_description": "again", "fields": names("g")}
    for name, step in (
        ("unique-rejected", T("Unique", **reject)),
        ("unique-rejected-counted", T("Unique", **reject, **counted)),
        ("hash-rejected", T("UniqueRowsByHashSet", store_values=True, **reject)),
    ):
        errors = [on_error(step, out("bad"), descriptions_valuename="why")]
        yield Case(name, pipeline([rows, step, out()], errors=errors))
    yield Case("hash-all", [rows, T("UniqueRowsByHashSet", store_values=True), out()])

    shifts = [
        {"aggregate": f"{kind}{n}", "subject": "n", "type": kind, "valuefield": n}
        for kind in ("LAG", "LEAD")
        for n in (0, 1, 3)
    ]
    for name, group in (("analytic", names()), ("analytic-grouped", names("g"))):
        yield Case(name, [rows, T("AnalyticQuery", group=group, fields={"field": shifts}), out()])
    change = T(
        "FieldsChangeSequence", fields=names("g"), resultfieldName="seq", start=5, increment=2
    )
    yield Case("change-sequence", [rows, change, out()])
    yield Case(
        "change-sequence-all", [rows, T("FieldsChangeSequence", resultfieldName="seq"), out()]
    )
    yield Case("last-row", [rows, T("DetectLastRow", resultfieldname="last"), out()])
    many = grid("n:Integer", range(60))
    for size in (5, 0, -1, 100):
        yield Case(
            f"sample{size}",
            [
                many,
                T("ReservoirSampling", reservoir_sampling={"sample_size": size, "seed": 7}),
                out(),
            ],
        )
    kinds = [{"name": kind, "type": f"random {kind}"} for kind in ("number", "integer", "string")]
    yield Case("random-seeded", [rows, T("RandomValue", seed=42, fields={"field": kinds}), out()])
    yield Case("random-alone", [T("RandomValue", seed=1, fields={"field": kinds}), out()])
    facts = [
        "copy of transform",
        " pipeline name",
        "previous result nr rows",
        "previous result result",
        "User modified",
    ]
    info = [{"name": f"f{n}", "type": fact} for n, fact in enumerate(facts)]
    yield Case("system-info", [T("SystemInfo", fields={"field": info}), out()])
