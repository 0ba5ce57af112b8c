"""Excel Writer and Excel Input. Each case writes a workbook, reads it back and deletes it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from build import HOME, Case, T, fields, grid, out, pipeline
from build_workflow import START, A, call, workflow

COLUMNS = "a n:Integer x:Number d:Date:yyyy-MM-dd~HH:mm ok:Boolean"
ROWS = [
    (" one ", 1, 1.5, "2024-01-31 13:45", True),
    (None, None, None, None, None),
    ("3", 1234567, "0.0000001", None, False),
]
REUSE = {"if_file_exists": "reuse", "if_sheet_exists": "reuse"}


def write(file: dict[str, Any] | None = None, **settings: Any) -> str:
    target = {"name": f"{HOME}/book", "extension": "xlsx", "sheetname": "Data", **(file or {})}
    listed = {"field": [{"name": f["name"]} for f in fields(COLUMNS)]}
    defaults = {"header": True, "fields": listed, "startingCell": "A1"}
    writer = T("TypeExitExcelWriterTransform", file=target, **defaults | settings)
    return pipeline([grid(COLUMNS, ROWS), writer])


def read(name: str, columns: list[dict[str, Any]], **settings: Any) -> list[T]:
    file = [{"name": f"{HOME}/book.xlsx", "file_required": "Y"}]
    settings = {"spreadsheet_type": "POI", "sheetrownumfield": "row", **settings}
    reader = T("ExcelInput", f"read {name}", file=file, fields={"field": columns}, **settings)
    return [reader, out(name)]


def case(name: str, writers: list[str], *readers: list[T]) -> Case:
    as_text = read("out", fields("c1 c2 c3 c4 c5 c6"), sheetfield="sheet")
    as_text[1] = out(columns=fields("sheet row c1 c2 c3 c4 c5 c6"))
    texts = [*writers, pipeline(*readers or [as_text])]
    files = {f"{at}.hpl": text for at, text in enumerate(texts)}
    delete = A("DELETE_FILE", filename=f"{HOME}/book.xlsx")
    return Case(name, workflow([START, *map(call, files), delete]), files)


def encrypted() -> Iterator[Case]:
    """Workbooks that Apache POI encrypted, each named for its method."""
    for path in sorted((Path(__file__).parent / "encrypted").iterdir()):
        right = "" if path.stem == "default" else "pässword"
        tries = {"": right} | ({"-wrong": "other", "-none": ""} if path.stem[-1] == "1" else {})
        for suffix, password in tries.items():
            reader = read("out", fields("text n:Integer"), password=password)
            yield Case(f"encrypted-{path.stem}{suffix}", reader, {"book.xlsx": path.read_bytes()})


def cases() -> Iterator[Case]:
    yield from encrypted()
    repeated: dict[str, Any] = {"a": {"trim_type": "both", "repeat": True}, "x": {"repeat": True}}
    sheet = {"sheet": [{"name": "D.*", "is_regex": True, "startrow": 2, "startcol": 1}]}
    lenient = {"header": True, "error_ignored": True}
    yield case(
        "reading",
        [write()],
        read("typed", fields(COLUMNS, **repeated), header=True, rownumfield="nr"),
        read("dense", fields("a n::#,##0 x:BigNumber d::dd/MM/yy ok"), header=True, noempty=True),
        read("stopped", fields(COLUMNS), header=True, stoponempty=True),
        read("part", fields("n:Number x:Integer"), sheets=sheet, limit=2),
        read("nulled", fields("a:Integer n:Boolean"), **lenient),
        read("strict", fields("a:Integer"), strict_types=True, error_line_skipped=True, **lenient),
    )
    yield case("placed", [write(startingCell="B3", footer=True)])
    appended = write(REUSE, appendLines=True, appendOmitHeader=True, appendEmpty=1, appendOffset=1)
    yield case("appended", [write(), appended])
    yield case("overwritten", [write(), write(REUSE, startingCell="B2", header=False)])
    yield case("pushed", [write(), write(REUSE, startingCell="A2", rowWritingMethod="push")])
    replaced = write({"if_file_exists": "reuse", "if_sheet_exists": "new"}, header=False)
    yield case("replaced", [write(), write(REUSE | {"sheetname": "Other"}), replaced])
    template = {"sheet_enabled": True, "sheetname": "Data", "hidden": True}
    copied = write(REUSE | {"sheetname": "Copy"}, template=template, startingCell="A6")
    yield case("template-sheet", [write(), copied])
