"""Every aggregate of Group By and Memory Group By."""

from collections.abc import Iterator
from typing import Any

from build import Case, T, grid, out, pipeline

COLUMNS = "g s i:Integer n:Number:0.000 b:BigNumber d:Date:yyyy-MM-dd f:Boolean"
ROWS = [
    (None, "k", 4, "4", "4", "2000-01-01", "N"),
    ("a", None, None, None, None, None, None),
    ("a", "pear", 7, "0.1", "1.2500", "2024-02-29", "Y"),
    ("a", "Zoo", -2, "0.2", "-3.000", "1969-12-31", "N"),
    ("a", "pear", 2, "0.3", "3.2500", "2024-02-29", "Y"),
    ("a", None, None, None, None, None, None),
    ("b", None, None, None, None, None, None),
    ("c", "x", 1, "1E16", "10.0", "2001-01-01", "Y"),
    ("c", "y", 2, "1", "10.0", "2001-01-02", "Y"),
    ("c", "x", 10, "-1E16", "40.0", "2001-01-03", "N"),
]
COMPLETE = [row for row in ROWS if row[1]]
ANY_TYPE = "MIN MAX FIRST LAST FIRST_INCL_NULL LAST_INCL_NULL COUNT_ALL COUNT_ANY COUNT_DISTINCT"
JOINS = "CONCAT_COMMA CONCAT_STRING CONCAT_DISTINCT"


def of(kinds: str, subjects: str, value: Any = None) -> list[dict[str, Any]]:
    return [
        {"aggregate": f"{kind}_{s}{value or ''}", "subject": s, "type": kind, "valuefield": value}
        for kind in kinds.split()
        for s in subjects
    ]


def group(kind: str, aggregates: list[Any], keys: str = "g", **settings: Any) -> T:
    names = {"field": [{"name": key} for key in keys]}
    return T(kind, group=names, fields={"field": aggregates}, **settings)


def cases() -> Iterator[Case]:
    rows, complete, nothing = grid(COLUMNS, ROWS), grid(COLUMNS, COMPLETE), grid(COLUMNS, [])
    for prefix, kind in (("sorted", "GroupBy"), ("memory", "MemoryGroupBy")):
        ranks = [a for p in (10, 50, 75, 100) for a in of("PERCENTILE", "i", p)]
        zero = {"HOP_AGGREGATION_ALL_NULLS_ARE_ZERO": "Y"}
        valued = {"HOP_AGGREGATION_MIN_NULL_IS_VALUED": "Y"}
        some = of(f"SUM AVERAGE {ANY_TYPE} CONCAT_COMMA", "i")
        jobs: dict[str, tuple[T, T, dict[str, str]]] = {
            "any-type": (rows, group(kind, of(ANY_TYPE, "sinbdf")), {}),
            "sums": (rows, group(kind, of("SUM AVERAGE", "inb")), {}),
            "joins": (rows, group(kind, of(JOINS, "sind", "/")), {}),
            "ranks": (rows, group(kind, of("MEDIAN", "inb") + ranks), {}),
            "deviation": (complete, group(kind, of("STD_DEV", "inb")), {}),
            "no-keys": (rows, group(kind, some, ""), {}),
            "no-aggregates": (rows, group(kind, []), {}),
            "other-keys": (rows, group(kind, of("COUNT_ANY", "g"), "fd"), {}),
            "nulls-are-zero": (rows, group(kind, of("SUM AVERAGE MIN MAX", "inb")), zero),
            "null-is-valued": (rows, group(kind, of("MIN", "si")), valued),
            "no-rows": (nothing, group(kind, some, ""), {}),
            "no-rows-one-back": (nothing, group(kind, some, give_back_row=True), {}),
            "unknown-subject": (rows, group(kind, of("SUM", "x")), {}),
        }
        for name, (source, step, variables) in jobs.items():
            chain = [source, step, out()]
            yield Case(
                f"{prefix}-{name}", chain, parameters=variables, unordered=prefix == "memory"
            )

    extra = of("STD_DEV STD_DEV_SAMPLE CONCAT_STRING_CRLF", "i")
    yield Case("sorted-only", [rows, group("GroupBy", extra), out()])
    nearest = [a for p in (1, 50, 100) for a in of("PERCENTILE_NEAREST_RANK", "i", p)]
    yield Case("sorted-nearest-rank", [complete, group("GroupBy", nearest), out()])
    running = of("SUM COUNT_ALL LAST", "i") + of("CUM_SUM CUM_AVG", "in") + of("CUM_SUM", "b")
    running += of("MOVING_AVG", "in", 2)
    all_rows = group("GroupBy", running, all_rows=True, add_linenr=True, linenr_fieldname="line")
    yield Case("sorted-all-rows", [rows, all_rows, out()])
    yield Case("sorted-running-without-all-rows", [rows, group("GroupBy", running), out()])
    yield Case(
        "sorted-all-rows-no-keys", [rows, group("GroupBy", running, "", all_rows=True), out()]
    )
    mixed = grid("g i:Integer", [("b", 1), ("A", 2), ("a", 3), ("B", 4), ("b", 5)])
    for name, ascending in (("up", True), ("down", False)):
        keys = [{"name": n, "ascending": ascending, "case_sensitive": False} for n in "gi"]
        sort = T("SortRows", fields={"field": keys}, sort_size=100)
        step = group("GroupBy", of("SUM MIN MAX", "i"))
        yield Case(f"sorted-ignoring-case-{name}", pipeline([mixed, sort, step, out()]))
