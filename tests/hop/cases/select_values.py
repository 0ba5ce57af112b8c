from collections.abc import Iterator
from typing import Any

from build import Case, T, grid, on_error, out, pipeline

VALUES: dict[str, list[Any]] = {
    "String": ["1", "0", "Y", "true", "-12.7", "x", "2024/02/29 01:02:03.004", None],
    "Integer": [0, 1, -7, 1709168523004, None],
    "Number": [0, 0.5, 2.5, -2.5, 1709168523004.7, None],
    "BigNumber": [0, 0.5, 2.5, -2.9, "1709168523004.70", None],
    "Date": ["2024/02/29 01:02:03.004", "1969/12/31 23:59:59.999", None],
    "Timestamp": ["2024-02-29 01:02:03.004005006", None],
    "Boolean": ["Y", "N", None],
}

NANOS = "A number is nanoseconds. Hop loses the milliseconds, and fails on a negative one"
NULLS = "A null converts to any type. Hop rejects it too"
EPOCH = "1970/01/01 00:00:00.00000000"
LATER = "1970/01/01 00:28:29.168523004"
BEFORE = "1969/12/31 23:59:59.99999999"
DIFFERENCES = {
    ("Integer", "Timestamp"): (
        NANOS,
        f"row|v\n0|{EPOCH}0\n1|{EPOCH}1\n2|{BEFORE}3\n3|{LATER}\n4|\n",
    ),
    **{
        (kind, "Timestamp"): (
            NANOS,
            f"row|v\n0|{EPOCH}0\n1|{EPOCH}0\n2|{EPOCH}2\n3|{BEFORE}8\n4|{LATER}\n5|\n",
        )
        for kind in ("Number", "BigNumber")
    },
    ("Timestamp", "BigNumber"): (
        "It is milliseconds, as for the other types. Hop counts the milliseconds twice",
        "row|v\n0|1709168523004.0\n1|\n",
    ),
    ("Timestamp", "Boolean"): (NULLS, "row|v\n1|\n"),
    ("Boolean", "Timestamp"): (NULLS, "row|v\n2|\n"),
}


def field(name: str, rename: str | None = None, **tags: Any) -> dict[str, Any]:
    return {"name": name, "rename": rename, "length": -2, "precision": -2, **tags}


def cases() -> Iterator[Case]:
    rows = grid("z b:Integer a:Number M", [("text", 12, 1.5, "m"), (None, None, None, None)])
    tabs: dict[str, dict[str, Any]] = {
        "reorder": {"field": [field("A"), field("z", "first"), field("z")]},
        "unspecified": {"field": [field("b", "n")], "select_unspecified": True},
        "length": {"field": [field("z", length=2), field("a", length=6, precision=2)]},
        "remove": {"remove": [{"name": "B"}, {"name": "z"}]},
        "three-tabs": {
            "field": [field("a", "x"), field("b"), field("z")],
            "remove": {"name": "b"},
            "meta": field("x", "y", type="Integer"),
        },
        "mask-only": {"meta": field("a", conversion_mask="0.000", decimal_symbol=",")},
        "unknown-select": {"field": field("nope")},
        "unknown-remove": {"remove": {"name": "nope"}},
        "unknown-meta": {"meta": field("nope")},
    }
    for name, settings in tabs.items():
        yield Case(name, [rows, T("SelectValues", fields=settings), out()])
    for source, values in VALUES.items():
        rows = grid(f"row:Integer v:{source}", list(enumerate(values)))
        for target in (kind for kind in VALUES if kind != source):
            select = T("SelectValues", fields={"meta": field("v", type=target)})
            errors = [on_error(select, T("Dummy"))]
            why, ours = DIFFERENCES.get((source, target), ("", None))
            main = pipeline([rows, select, out()], errors=errors)
            yield Case(
                f"{source}-to-{target}",
                main,
                why=why,
                ours=None if ours is None else {"out.txt": ours},
            )
