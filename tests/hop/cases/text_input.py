from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from build import HOME, Case, Files, T, fields, out

PLAIN = "a;b\n1;x\n2;y\n3;z\n4;w\n"


def reader(columns: Any = "a b", **settings: Any) -> T:
    listed = fields(columns) if isinstance(columns, str) else columns
    defaults = {
        "separator": ";",
        "enclosure": '"',
        "escapechar": None,
        "format": "mixed",
        "file_type": "CSV",
        "compression": "None",
        "date_format_locale": "en_US",
        "nr_headerlines": 1,
        "header": True,
        "noempty": True,
        "encoding": "UTF-8",
        "files": {"file": {"name": f"{HOME}/in.csv", "file_required": True}},
    }
    return T("TextFileInput2", fields={"field": listed}, **(defaults | settings))


def read(name: str, text: str | bytes, columns: Any = "a b", **settings: Any) -> Case:
    return Case(name, [reader(columns, **settings), out()], {"in.csv": text})


def differs(case: Case, why: str, ours: str) -> Case:
    return replace(case, why=why, ours={"out.txt": ours})


def line_filter(text: str, position: int = -1, **flags: bool) -> dict[str, Any]:
    tags = {f"filter_is_{flag}": value for flag, value in flags.items()}
    return {"filter_string": text, "filter_position": position, **tags}


def cells() -> Iterator[Case]:
    yield read("quotes", 'a;b\n"x;y";"say ""hi"" now"\n"";" "\n  ;\nshort\n1;2;3\n')
    yield read("escape", 'a;b\nx\\;y;"q\\"r"\nback\\\\slash;c:\\dir\n', escapechar="\\")
    yield read("breaks", 'a;b\n"x\r\ny";2\r\n', enclosure_breaks=True)
    yield differs(read("breaks-not-allowed", 'a;b\n"x\ny";2\n'), "The row is kept", "a|b\nx\ny|2\n")
    doubled = read("doubled-with-escape", 'a;b\n"say ""hi"" now";2\n', escapechar="\\")
    yield differs(doubled, "Doubled means one", 'a|b\nsay "hi" now|2\n')
    yield read("empty-lines-kept", "a;b\n1;2\n\n3;4\n", noempty=False)
    yield read("dos", "a;b\r\n1;2\r\n", format="DOS")
    yield read("bom", "a;b\né;€\n".encode("utf-16"), encoding="ISO-8859-1")
    nulls: list[Any] = [{"null_string": "n/a"}, {"if_null_value": "7"}, {"repeat": True}]
    typed = fields("a b:Integer c", **dict(zip("abc", nulls, strict=True)))
    yield read("nulls", "a;b;c\nn/a;;first\nN/A;1;\n x ; ;\n;2;next\nshort\n", typed)
    marked = [{"name": name, "nullif": "NULL", "length": -1} for name in "ab"]
    bare = reader(null_if_not_enclosed=True)
    yield Case("bare-null", [bare, out(columns=marked)], {"in.csv": 'a;b\n"";x\n;y\n'})
    typed = fields("n:Number:#,##0.0 d:Date:d~MMM~yyyy", n={"decimal": ",", "group": "."})
    yield read("locale", "n;d\n1.234,5;3 März 2024\n", typed, date_format_locale="de")
    yield read("lenient", "d\n2024-02-31\n", "d:Date:yyyy-MM-dd", date_format_lenient=True)
    places = {"a": {"position": 0, "length": 3}, "b": {"position": 3, "length": 2}}
    for unit in ("Characters", "Bytes"):
        text = "head\nabc12rest\né1234\nx\n"
        yield read(f"fixed-{unit}", text, fields("a b", **places), file_type="Fixed", length=unit)


def lines() -> Iterator[Case]:
    yield read("two-header-lines", "title\n" + PLAIN, nr_headerlines=2)
    yield read("footer", PLAIN, footer=True, nr_footerlines=2)
    yield read("limit", PLAIN, limit=3)
    yield read("limit-no-header", PLAIN, limit=3, header=False)
    yield read("wrapped", "a;b\n1;\nx\n2;\ny\n", line_wrapped=True, nr_wraps=1)
    paged = "report\na;b\n1;x\n2;y\nend\na;b\n3;z\n4;w\nend\na;b\n5;v\n"
    pages = {"layout_paged": True, "nr_lines_per_page": 2, "nr_lines_doc_header": 1}
    yield read("paged", paged, footer=True, nr_footerlines=1, **pages)
    for name, filters in {
        "drop": [line_filter("Y", 2), line_filter("z")],
        "keep": [line_filter("1", 0, positive=True), line_filter("w", positive=True)],
        "stop": [line_filter("3", 0, last_line=True)],
    }.items():
        yield read(f"filter-{name}", PLAIN, filters={"filter": filters})


def errors() -> Iterator[Case]:
    bad, typed = "a;b\n1;2\nx;3\nx;y\n4;5\n", "a:Integer b:Integer"
    yield read("bad-value", bad, typed)
    counted = {"error_count_field": "count", "error_fields_field": "fields"}
    yield read("errors-ignored", bad, typed, error_ignored=True, **counted)
    numbered = {"rownum": True, "rownum_field": "row", "error_ignored": True}
    for name, by_file in (("rows", False), ("lines", True)):
        skipping = {"error_line_skipped": True, "rownumByFile": by_file}
        yield read(f"errors-skipped-{name}", bad, typed, **numbered, **skipping)
    yield Case("missing-required", [reader(), out()])
    yield Case("missing-optional", [reader(files={"file": {"name": f"{HOME}/in.csv"}}), out()])


def files() -> Iterator[Case]:
    folder: Files = {
        "d/b.csv": "a;b\n3;4\n",
        "d/a.csv": "a;b\n1;2\n5;6\n",
        "d/empty.csv": "a;b\n",
        "d/skip.csv": "a;b\n0;0\n",
        "d/other.txt": "a;b\n0;0\n",
        "d/sub/c.csv": "a;b\n7;8\n",
    }
    entry = {"name": f"{HOME}/d", "filemask": r".*\.csv", "exclude_filemask": "skip.*"}
    about = {"shortFileFieldName": "name", "extensionFieldName": "ext", "sizeFieldName": "size"}
    about |= {"hiddenFieldName": "hidden", "rootUriNameFieldName": "root"}
    numbered = {"rownum": True, "rownum_field": "row", "rownumByFile": True}
    deep = {"file": entry | {"include_subfolders": True}}
    yield Case("folder", [reader(files=deep, **about, **numbered), out()], folder)
    yield Case("prepend", [reader(files={"file": entry}, prependFileName=True), out()], folder)
    named = {"include": True, "include_field": "file", "pathFieldName": "path"}
    unpadded = [{"name": name, "length": -1} for name in ("a", "file", "path", "uri")]
    source = reader(files={"file": entry}, uriNameFieldName="uri", **named)
    yield Case("names", [source, out(columns=unpadded)], folder)
    old = {"name": [f"{HOME}/d/b.csv", f"{HOME}/d/a.csv"], "type": "CSV", "compression": "None"}
    yield Case("old-layout", [reader(files=None, file=old), out()], folder)


def cases() -> Iterator[Case]:
    for group in (cells, lines, errors, files):
        yield from group()
