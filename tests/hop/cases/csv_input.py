from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from build import FAILS, HOME, Case, T, csv_input, fields, grid, on_error, out, pipeline

LAYOUTS = {
    "quotes": 'a,b,c\n"x,y","say ""hi""",plain\n"",ab"c,"line\nbreak"\n"""",""""""," "\n',
    "crlf": 'a,b,c\r\n1,2,3\r\n"x\r\ny",,"z"\r\n',
    "cr": "a,b,c\r1,2,3\r4,5,6\r",
    "no-last-newline": "a,b,c\n1,2,3\n4,5,6",
    "last-field-quoted": 'a,b,c\n1,2,"3"',
    "last-field-empty": "a,b,c\n1,2,",
    "short-and-long": "a,b,c\n1\n1,2\n1,2,3,4,5\n,,\n6,7,8\n",
    "blank-line-lf": "a,b,c\n1,2,3\n\n4,5,6\n\n",
    "blank-before-quote": 'a,b,c\n1, "x",3\n',
    "header-only": "a,b,c\n",
    "empty": "",
    "bom": "\ufeffa,b,c\né,€,😀\n",
}
DIFFERENCES: list[tuple[str, str | bytes, str, Any]] = [
    (
        "blank-lines-crlf",
        "a,b,c\r\n1,2,3\r\n\r\n4,5,6\r\n\r\n",
        "Empty lines are no rows",
        "a|b|c\n1|2|3\n4|5|6\n",
    ),
    (
        "text-after-quote",
        'a,b,c\n"12" pipe,2,3\n',
        "The cell is kept whole",
        'a|b|c\n"12" pipe|2|3\n',
    ),
    ("unclosed-quote", 'a,b,c\n1,"2,3\n4,5,6\n', "Rows would be lost", FAILS),
    ("swapped-columns", "b,a,c\n2,1,3\n", "Values would land in the wrong fields", FAILS),
    ("other-separator", "a;b;c\n1;2;3\n", "Values would land in the wrong fields", FAILS),
    ("other-encoding", "a,b,c\né,2,3\n".encode("latin-1"), "Characters would be lost", FAILS),
    ("title-rows", "Sales\n,,\na,b,c\n1,2,3\n", "The names show the header", "a|b|c\n1|2|3\n"),
]


def read(name: str, text: str | bytes, columns: Any = "a b c", **settings: Any) -> Case:
    return Case(name, [csv_input(columns, **settings), out()], {"in.csv": text})


def file_metadata() -> Iterator[Case]:
    """Without masks and sizes, which each engine works out in its own way."""
    shown = fields(
        "charset delimiter enclosure field_count skip_header_lines header_line_present name type"
    )
    for name, content in {
        "commas": 'id,name,price,day,ok\n1,"a,b",1.5,2024-01-31,true\n2,c,2.25,2024-02-01,false\n',
        "titled": "Orders\nid;name;n\n1;a;7\n2;b;8\n3;c;9\n",
        "bare": "1\tab\n2\tcd\n",
    }.items():
        sniff = T(
            "FileMetadataPlugin",
            fileName="${PROJECT_HOME}/in.csv",
            limitRows=100,
            defaultCharset="US-ASCII",
            delimiterCandidate=[{"candidate": sign} for sign in ",;\t"],
            enclosureCandidate=[{"candidate": '"'}],
        )
        yield Case(f"file-metadata-{name}", [sniff, out(columns=shown)], {"in.csv": content})


def cases() -> Iterator[Case]:
    yield from file_metadata()
    for name, text in LAYOUTS.items():
        yield read(name, text)
    for name, data, why, ours in DIFFERENCES:
        yield replace(read(name, data), why=why, ours=ours if ours == FAILS else {"out.txt": ours})
    for name, end in (("lf", "\n"), ("crlf", "\r\n")):
        yield read(f"one-column-{name}", end.join(["a", "1", "", "2", "", "", "", "3", ""]), "a")
    yield read("bom-no-header", "\ufeff1,2,3\n", header=False)
    yield read("long-separator", "a::b::c\n1::x:y::3\n", separator="::")
    yield read("tab", "a\tb\tc\n1\t\t3\n", separator="$[09]")
    yield read("other-enclosure", "a,b,c\n'x,y','it''s',\"z\"\n", enclosure="'")
    yield read("no-enclosure", 'a,b,c\n"x,y",z\n', enclosure=None)
    yield read("newline-possible", 'a,b,c\n1,x\ny,3\n4,"p\nq",6\n', newline_possible=True)
    yield read("latin-1", "a,b,c\né,ß,\x80\n".encode("latin-1"), encoding="ISO-8859-1")
    yield read("windows-1252", "a,b,c\né,ß,€\n".encode("cp1252"), encoding="windows-1252")
    yield read("utf-16le", 'a,b,c\né,"x,y",€\n'.encode("utf-16le"), encoding="UTF-16LE")
    yield read("row-number", "a,b,c\n1,2,3\n4,5,6\n", rownum_field="row")
    trims = {side: {"trim_type": side} for side in ("none", "left", "right", "both")}
    yield read("trim", "h\n a , a , a , a \n , , , \n", fields(" ".join(trims), **trims))

    symbols = {"decimal": ",", "group": "."}
    typed = fields(
        "i:Integer n:Number:#,##0.00 b:BigNumber d:Date:dd/MM/yyyy t:Timestamp f:Boolean", n=symbols
    )
    good = "h\n007;1.234,5;1.50;29/02/2024;2024-02-29 01:02:03.4;yes\n"
    good += ";;;;;\n-1;-0,005;-1E3;1/1/1970;;x\n"
    for name, lazy in (("types", False), ("types-lazy", True)):
        yield read(name, good, typed, separator=";", lazy_conversion=lazy)
    bad = "n,m\n1,2\nx,3\n4,y\nx,y\n5,6\n"
    yield read("bad-value", bad, "n:Integer m:Integer")
    source = csv_input("n:Integer m:Integer")
    handled = pipeline([source, out()], errors=[on_error(source, out("bad"))])
    yield Case("bad-value-error-hop", handled, {"in.csv": bad})
    yield Case("missing-file", [csv_input("a"), out()])
    names = grid("name", [f"{HOME}/{name}.csv" for name in "xyz"])
    substitute = {"field_name": "file", "calc_type": "SUBSTITUTE_VARIABLE", "field_a": "name"}
    paths = T("Calculator", calculation=substitute)
    resolved = {"x.csv": "a\n1\n2\n", "y.csv": "a\n", "z.csv": "a\n3\n"}
    source = csv_input("a", filename_field="file", include_filename=True, rownum_field="row")
    yield Case("names-from-field", [names, paths, source, out()], resolved)
