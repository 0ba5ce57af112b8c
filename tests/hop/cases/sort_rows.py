from collections.abc import Iterator
from typing import Any

from build import Case, T, grid, out, pipeline

COLUMNS = "id:Integer s i:Integer n:Number b:BigNumber d:Date:yyyy-MM-dd f:Boolean"
ROWS = [
    (1, "b", 10, "1.5", "1.10", "2024-02-29", "Y"),
    (2, "B", -3, "-0.0", "1.1", "1969-12-31", "N"),
    (3, None, None, None, None, None, None),
    (4, "a", 9, "0.0", "-20", "2024-02-29", "N"),
    (5, "é", 10, "-7", "100000000000000000000000.5", "1500-01-01", "Y"),
    (6, "A", 0, "1E10", "3", "2000-01-01", "Y"),
    (7, "\uff21", -3, "1.5", "0", None, "N"),
    (8, "\U0001f600", 2, "2", "0.00", "1999-12-31", None),
    (9, "b", 1, None, "-0.5", "2000-01-01", "Y"),
    (10, "_z", 1, "2", None, "2000-01-02", "Y"),
    (11, "E", 1, "2", "7", "2000-01-02", "N"),
]


def key(name: str, ascending: bool = True, **tags: Any) -> dict[str, Any]:
    return {"name": name, "ascending": ascending, "case_sensitive": True, **tags}


def sort(name: str, *keys: dict[str, Any], **settings: Any) -> list[T]:
    settings |= {"directory": "${java.io.tmpdir}", "sort_size": 1000}
    return [T("SortRows", f"sort {name}", fields={"field": list(keys)}, **settings), out(name)]


def cases() -> Iterator[Case]:
    rows = grid(COLUMNS, ROWS)
    for name, ascending in (("ascending", True), ("descending", False)):
        yield Case(name, pipeline(*([rows, *sort(c, key(c, ascending))] for c in "sinbdf")))
    yield Case("ignoring-case", [rows, *sort("out", key("s", case_sensitive=False))])
    yield Case("two-keys", [rows, *sort("out", key("f", False), key("i"))])
    yield Case("unique", [rows, *sort("out", key("i"), unique_rows=True)])
    yield Case(
        "unique-ignoring-case",
        [rows, *sort("out", key("s", case_sensitive=False), unique_rows=True)],
    )
    words = ["b", "B", "a", "é", "A", "E", "e", "f", "É", None, "ab", "Ab", "a c", "a-a", "a1"]
    # A grid each, since in Hop the sorts of one grid share its collator.
    collated = [
        [
            grid("s", words, f"words {n}"),
            *sort(f"s{n}", key("s", collator_enabled=True, collator_strength=n)),
        ]
        for n in range(4)
    ]
    yield Case("collator", pipeline(*collated))
    grouped = grid("g v:Integer", [("a", 2), ("a", 1), ("b", 9), ("b", 3), ("c", 1)])
    yield Case("presorted", [grouped, *sort("out", key("g", presorted=True), key("v"))])
    yield Case("no-rows", [grid(COLUMNS, []), *sort("out", key("i"))])
    yield Case("unknown-field", [rows, *sort("out", key("nope"))])
