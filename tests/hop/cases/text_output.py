from collections.abc import Iterator
from typing import Any

from build import HOME, Case, fields, grid, out, pipeline

COLUMNS = "s i:Integer n:Number b:BigNumber d:Date f:Boolean"
ROWS = [
    ("plain", 1, 1.5, "1.50", "2024/02/29 01:02:03.004", "Y"),
    ('a|b "c"', -1234, 1e10, "-0.001", "1969/12/31 23:59:59.999", "N"),
    (" é€ ", 0, "-0.00001", "100", None, None),
    (None, None, None, None, None, None),
]


def cases() -> Iterator[Case]:
    rows, nothing = grid(COLUMNS, ROWS), grid(COLUMNS, [])
    options: dict[str, dict[str, Any]] = {
        "default": {},
        "enclosed": {"enclosure_fix_disabled": False},
        "forced": {"enclosure_forced": True},
        "dot": {"separator": ".", "enclosure_fix_disabled": False},
        "long": {"separator": "<>", "enclosure": "''", "enclosure_forced": True},
        "bare": {"enclosure": None, "enclosure_forced": True, "header": False},
        "dos": {"format": "DOS", "footer": True},
        "cr": {"format": "CR"},
        "none": {"format": "None"},
        "ended": {"endedLine": "END"},
        "latin": {"encoding": "ISO-8859-1"},
        "fast": {"file": {"fast_dump": True}},
        "every": {"file": {"splitevery": 3}},
        "folder": {"file": {"name": f"{HOME}/new/folder/x.csv", "extension": None}},
    }
    for name, settings in options.items():
        yield Case(name, [rows, out(**settings)])

    listed = {
        "order": fields("f i s s"),
        "masks": fields("i::#,##0 n::0.00 b::0.0 d::dd.MM.yy", n={"decimal": ","}),
        "nulls": fields("s i d", s={"nullif": "-"}, i={"nullif": "NULL"}, d={"nullif": "?"}),
        "lengths": fields(
            "s i n f",
            s={"length": 6},
            i={"length": 6},
            n={"length": 7, "precision": 2},
            f={"length": 5},
        ),
        "trim": fields("s", s={"trim_type": "both"}),
        "rounding": fields("n::0", n={"roundingType": "down"}),
    }
    for name, columns in listed.items():
        padded = out("padded", columns, {"pad": True})
        yield Case(f"fields-{name}", pipeline([rows, out("out", columns)], [rows, padded]))
    yield Case("unknown-field", [rows, out("out", fields("nope"))])

    for name, old in (("append", "old\n"), ("append-to-empty", "")):
        yield Case(name, [rows, out(file={"append": True})], {"out.txt": old})
    for name, late in (("no-rows", False), ("no-rows-untouched", True)):
        target = out(file={"do_not_open_new_file_init": late})
        yield Case(name, [nothing, target], {"out.txt": "old\n"})
    names = grid("file n:Integer", [(f"{HOME}/{name}", n) for n, name in enumerate("abaab")])
    by_field = out(columns=fields("n"), fileNameInField=True, fileNameField="file")
    yield Case("names-from-field", [names, by_field])
    yield Case(
        "utf-16",
        [grid("s n:Integer", [("é", 12)]), out(encoding="UTF-16LE")],
        why="The whole file is in its encoding. Hop writes numbers in the default one",
        ours={"out.txt": "s|n\né|12\n".encode("utf-16le")},
    )
