"""Text File Input on irregular files."""

import gzip
import io
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from build import HOME, Case, T, fields, grid, on_error, out, pipeline
from cases.csv_input import LAYOUTS

DEFAULTS = {
    "file_type": "CSV",
    "compression": "None",
    "separator": ",",
    "enclosure": '"',
    "escapechar": None,
    "header": True,
    "nr_headerlines": 1,
    "format": "mixed",
    "encoding": "UTF-8",
    "noempty": True,
    "date_format_locale": "en_US",
    "files": {"file": {"name": f"{HOME}/in.csv", "file_required": True}},
}
ANY_LINE_END = "LF, CRLF and CR all end a line"
DOUBLED = "A doubled enclosure stands for one"
DIFFERENCES = {
    "quotes": (DOUBLED, 'x,y|say "hi"|plain\n|ab"c|line\nbreak\n"|""|\n'),
    "escapes": (DOUBLED, 'a,b|x"y|c\\\np"q|\\|\\\na\\,b|x\\y|z\n'),
    "cr": (ANY_LINE_END, "1|2|3\n4|5|6\n"),
    "dos-with-lf": (ANY_LINE_END, "1|2|3\n"),
    "unix-with-crlf": (ANY_LINE_END, "1|2|3\n4||\n5||\n"),
    "breaks-not-allowed": ("The row is kept together", "1|x\ny|3\n"),
    "after-enclosure": ("The cell is kept whole", '"a"b|c|d\na|b|c\n'),
}


def reader(columns: Any = "a b c", **settings: Any) -> T:
    listed = fields(columns) if isinstance(columns, str) else columns
    return T("TextFileInput2", fields={"field": listed}, **(DEFAULTS | settings))


def read(name: str, text: str | bytes, columns: Any = "a b c", **settings: Any) -> Case:
    return Case(name, [reader(columns, **settings), out()], {"in.csv": text})


def zipped(**entries: str) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, text in entries.items():
            archive.writestr(zipfile.ZipInfo(name), text)
    return buffer.getvalue()


def layouts() -> Iterator[Case]:
    for name, text in LAYOUTS.items():
        yield read(name, text, enclosure_breaks=True)
    yield read("breaks-not-allowed", 'h\n1,"x\ny",3\n')
    yield read("empty-lines-kept", "h\n1,2,3\n\n4,5,6\n", noempty=False)
    yield read("empty-before-header", "\nh\n1,2,3\n")
    for name, text in (("dos", "h\r\n1,2,3\r\n4,5,6"), ("dos-with-lf", "h\n1,2,3\n")):
        yield read(name, text, format="DOS")
    yield read("unix-with-crlf", "h\r\n1,2,3\r\n4\r5\n", format="Unix", noempty=False)
    escaped = 'h\na\\,b,"x\\"y",c\\\\\n"p""q",\\\\,"\\\\"\n"a\\,b",x\\y,z\n'
    yield read("escapes", escaped, escapechar="\\")
    yield read("long-separator", "h\n1::'x::y'::3\n", separator="::", enclosure="'")
    yield read("after-enclosure", 'h\n"a"b,c,d\n"a" ,b,c\n')
    yield read("latin-1", "h\né,ß,x\n".encode("latin-1"), encoding="ISO-8859-1")
    yield read("bom-overrides", "h\né,€,x\n".encode("utf-16"), encoding="ISO-8859-1")
    yield read("gzip", gzip.compress(b"h\n1,2,3\n", mtime=0), compression="GZip")
    yield read("zip", zipped(a="h\n1,2,3\n"), compression="Zip")

    lines = "".join(f"{n},line,{'odd' if n % 2 else 'even'}\n" for n in range(1, 15))
    yield read("headers-and-footers", lines, nr_headerlines=3, footer=True, nr_footerlines=2)
    yield read("limit", lines, limit=4)
    yield read("limit-no-header", lines, limit=4, header=False)
    yield read("wrapped", lines, "a b c d e", header=False, line_wrapped=True, nr_wraps=2)
    pages = {"layout_paged": True, "nr_lines_per_page": 3, "nr_lines_doc_header": 2, "nr_wraps": 0}
    yield read("paged", lines, **pages)
    yield read("paged-footer", lines, footer=True, nr_footerlines=1, **pages)
    filters: dict[str, list[dict[str, Any]]] = {
        "anywhere": [{"filter_string": "odd", "filter_position": -1}],
        "position": [{"filter_string": "LINE", "filter_position": 3}],
        "positive": [{"filter_string": "even", "filter_position": -1, "filter_is_positive": True}],
        "last": [{"filter_string": "6,", "filter_position": 0, "filter_is_last_line": True}],
    }
    for name, listed in filters.items():
        yield read(
            f"filter-{name}", lines, filters={"filter": listed}, rownum=True, rownum_field="n"
        )
    spans: dict[str, dict[str, Any]] = {
        "a": {"position": 0, "length": 3},
        "b": {"position": 3, "length": 2, "trim_type": "both"},
        "c": {"position": 5, "length": 4},
    }
    for unit in ("Characters", "Bytes"):
        text = "h\nabc 1rest\néb 12x\nab\n" if unit == "Characters" else "h\nabc 1rest\néb12x\nab\n"
        yield read(
            f"fixed-{unit}", text, fields("a b:Integer c", **spans), file_type="Fixed", length=unit
        )


def values() -> Iterator[Case]:
    special: dict[str, dict[str, Any]] = {
        "a": {"null_string": "NA"},
        "b": {"if_null_value": "-1", "null_string": "?", "trim_type": "both"},
        "c": {"repeat": True},
    }
    text = 'h\nNA,?,x\nna , 2 ,\n  ,  ,""\n"",,y\nz\n'
    yield read("nulls", text, fields("a b:Integer c", **special))
    yield read(
        "nulls-not-enclosed", text, fields("a b:Integer c", **special), null_if_not_enclosed=True
    )
    typed = fields(
        "i:Integer n:Number:#,##0.0 d:Date:dd/MM/yyyy f:Boolean", n={"decimal": ",", "group": "."}
    )
    bad = 'h\n1,"1.234,5",29/02/2024,Y\nx,2,30/02/2024,n\n3,y,z,\n'
    yield read("bad-value", bad, typed)
    ignored = {"error_ignored": True, "error_count_field": "errors", "error_fields_field": "in"}
    yield read("bad-value-ignored", bad, typed, **ignored)
    yield read("bad-value-lenient", bad, typed, date_format_lenient=True, **ignored)
    yield read(
        "bad-value-skipped",
        bad,
        typed,
        error_line_skipped=True,
        rownum=True,
        rownum_field="row",
        **ignored,
    )
    yield read("prepend", "h\n1,2,3\n", prependFileName=True)


def files() -> Iterator[Case]:
    folder = {
        "d/b.csv": "h\n3\n",
        "d/a.csv": "h\n1\n2\n",
        "d/e.csv": "h\n",
        "d/x.txt": "h\n9\n",
        "d/sub/c.csv": "h\n4\n",
    }
    extras = {"include": True, "include_field": "file", "rownum": True, "rownum_field": "n"}
    extras |= {
        f"{tag}FieldName": tag
        for tag in "shortFile extension path hidden uriName rootUriName".split()
    }
    shown = fields("a file n shortFile extension path hidden uriName rootUriName")
    mask = {"name": f"{HOME}/d", "filemask": r".*\.csv"}
    yield Case("mask", [reader("a", files={"file": mask}, **extras), out(columns=shown)], folder)
    deep = mask | {"include_subfolders": True, "exclude_filemask": "b.*"}
    by_file = {"rownum": True, "rownum_field": "n", "rownumByFile": True}
    yield Case("subfolders", [reader("a", files={"file": deep}, **by_file), out()], folder)
    old = {
        "name": [f"{HOME}/d/b.csv", f"{HOME}/d"],
        "filemask": [None, "x.*"],
        "exclude_filemask": [None, None],
    }
    old_layout = {
        **old,
        "file_required": ["N", "N"],
        "include_subfolders": ["N", "N"],
        "type": "CSV",
        "compression": "None",
    }
    columns = fields("a:Integer", a={"nullif": "9", "ifnull": "0"})
    yield Case("old-layout", [reader(columns, files=[], file=old_layout), out()], folder)
    for name, required in (("missing-required", True), ("missing-optional", False)):
        listed = [{"name": f"{HOME}/nope", "file_required": required}, {"name": f"{HOME}/d/a.csv"}]
        yield Case(name, [reader("a", files={"file": listed}), out()], folder)

    names = grid("tag name", [(name, f"{HOME}/d/{name}.csv") for name in "bea"])
    resolve = T(
        "Calculator",
        calculation={"field_name": "path", "calc_type": "SUBSTITUTE_VARIABLE", "field_a": "name"},
    )
    accept = {
        "accept_filenames": True,
        "accept_transform_name": "Calculator",
        "accept_field": "path",
        "files": [],
    }
    for name, through in (("names-from-field", False), ("names-passed-through", True)):
        yield Case(
            name,
            [names, resolve, reader("a", passing_through_fields=through, **accept), out()],
            folder,
        )
    skip = {"error_ignored": True, "skip_bad_files": True, "file_error_field": "bad"}
    step = reader(
        "a", compression="GZip", files={"file": {"name": f"{HOME}/z", "filemask": ".*"}}, **skip
    )
    archives: dict[str, str | bytes] = {
        "z/a": b"\x1f\x8bnot gzip",
        "z/b": gzip.compress(b"h\n1\n", mtime=0),
    }
    yield Case(
        "bad-file-skipped",
        pipeline([step, out()], errors=[on_error(step, out("bad"), nr_valuename=None)]),
        archives,
    )


def cases() -> Iterator[Case]:
    for family in (layouts, values, files):
        for case in family():
            why, ours = DIFFERENCES.get(case.name, ("", ""))
            yield replace(case, why=why, ours={"out.txt": f"a|b|c\n{ours}"}) if why else case
