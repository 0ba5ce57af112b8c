"""JSON, XML and lists of files."""

from collections.abc import Iterator
from typing import Any

from build import HOME, Case, T, fields, grid, on_error, out, pipeline

SHOP = """{"shop": "a/b", "items": [
 {"name": " tea ", "price": 4.50, "n": 2, "day": "31/01/2024", "tags": ["x/y", 1.0], "ok": true},
 {"name": "", "price": 1e2, "n": 3.9, "more": {"name": "inner"}},
 {"name": null, "price": "7.25", "n": 12345678901234}]}"""
ORDERS = """<?xml version="1.0" encoding="UTF-8"?>
<orders xmlns:t="urn:t" day="1"><!-- note -->
  <order id="7"><who> Ann </who>\
<t:tax t:rate="20,5"/><line n="1">a</line><line n="2">b</line></order>
  <order id="8"><who><![CDATA[<b>]]></who><pick>2</pick></order>
  <order><who/></order>
</orders>"""
VALUES = [
    ('a"/<é>&\n', 1, 1.5, "1.10", True, "2024-01-31"),
    ("", None, None, None, None, None),
    (None, -3, 1e10, "2", False, None),
]


def rows() -> T:
    return grid("s n:Integer x:Number b:BigNumber ok:Boolean d:Date:yyyy-MM-dd", VALUES)


def listed(name: str, **entry: Any) -> dict[str, Any]:
    return {"name": f"{HOME}/{name}", "file_required": "Y", "include_subfolders": "N", **entry}


def with_paths(tag: str, spec: str, paths: list[str], **extra: dict[str, Any]) -> dict[str, Any]:
    return {
        "field": [
            field | {tag: path} for field, path in zip(fields(spec, **extra), paths, strict=True)
        ]
    }


def json_input() -> Iterator[Case]:
    def read(name: str, spec: str, paths: list[str], extra: Any = None, **settings: Any) -> list[T]:
        defaults = {
            "ignoreMissingPath": True,
            "doNotFailIfNoFile": True,
            "files": {"file": [listed("in.json")]},
        }
        columns = with_paths("path", spec, paths, **(extra or {}))
        return [T("JsonInput", f"read {name}", fields=columns, **defaults | settings), out(name)]

    members = [f"$.items[*].{name}" for name in ("name", "price", "n", "day", "tags", "ok", "more")]
    spec = "name price:Number n:Integer day:Date:dd/MM/yyyy tags ok:Boolean more"
    extra = {"name": {"trim_type": "both"}, "day": {"repeat": True}}
    selections = [
        "$..name",
        "$.items[-1:].n",
        "$.items[?(@.price > 5)].price",
        "$.items[?(@.tags)].tags[*]",
        "shop",
        "$.none[*]",
        "$..[0]",
    ]
    yield Case(
        "json-paths",
        pipeline(
            read(
                "typed",
                spec,
                members,
                extra,
                rownum=True,
                rownum_field="nr",
                shortFileFieldName="file",
            ),
            read("sparse", "day", ["$.items[*].day"], defaultPathLeafToNull=False),
            read("limited", "n", ["$.items[*].n"], limit=2),
            *(read(f"path{at}", "value", [path]) for at, path in enumerate(selections)),
        ),
        {"in.json": SHOP},
    )
    yield Case("json-unequal", read("out", "a b", ["$.shop", "$.items[*].n"]), {"in.json": SHOP})
    yield Case(
        "json-missing-path",
        read("out", "a", ["$.none"], ignoreMissingPath=False),
        {"in.json": SHOP},
    )
    yield Case(
        "json-lines",
        read("out", "a", ["$.a"]),
        {"in.json": '{"a":1}\n{"a":2}\n'},
        why="Hop reads only the first value of a file.",
        ours={"out.txt": "a\n1\n2\n"},
    )
    source = grid("id:Integer json", [(1, '{"a":[1,2]}'), (2, None), (3, '{"a":[')])
    parse = T(
        "JsonInput",
        IsInFields=True,
        valueField="json",
        removeSourceField=True,
        ignoreMissingPath=True,
        fields=with_paths("path", "a:Integer", ["$.a[*]"]),
    )
    yield Case(
        "json-in-field", pipeline([source, parse, out()], errors=[on_error(parse, out("bad"))])
    )
    typed = grid("json:JSON", ['{a: {b_1: "x: y\\\\", "c": [1.50, "/"]}}'])
    nested = with_paths("path", "a c", ["$.a", "$.a.c[1]"])
    parse = T("JsonInput", IsInFields=True, valueField="json", fields=nested)
    yield Case("json-type", [typed, parse, out(columns=fields("a c"))])


def json_output() -> Iterator[Case]:
    members = {
        "field": [{"name": name, "element": f"{name} value"} for name in "s n x b ok d".split()]
    }
    for operation, size in (("both", 2), ("writetofile", 0), ("outputvalue", 1)):
        write = T(
            "JsonOutput",
            operation_type=operation,
            nrRowsInBloc=size,
            jsonBloc="data",
            outputValue="json",
            fileName=f"{HOME}/rows",
            extension="json",
            fields=members,
        )
        yield Case(f"json-output-{operation}", [rows(), write, out()])

    def enhanced(name: str, **settings: Any) -> T:
        return T(
            "EnhancedJsonOutput",
            name,
            **{"operation_type": "outputvalue", "outputValue": "json"} | settings,
        )

    source = grid(
        "k v:Integer f", [("a", 1, '{"x":1.50}'), ("a", None, None), ("b", 3, '{"y":[]}')]
    )
    keys = {"key_field": [{"key_field_name": "k"}]}
    parts = [{"name": "k"}, {"name": "v", "element": "value"}, {"name": "f", "json_fragment": True}]
    merged = [
        {"name": "v", "remove_if_blank": True},
        {"name": "f", "json_fragment": True, "is_without_enclosing": True},
    ]
    variants = [
        enhanced("plain", key_fields=keys, fields={"field": parts}, json_size_field="size"),
        enhanced(
            "block",
            key_fields=keys,
            fields={"field": merged},
            jsonBloc="b",
            use_arrays_with_single_instance=True,
            json_prittified=True,
        ),
        enhanced(
            "file",
            operation_type="both",
            fields={"field": parts},
            file={"name": f"{HOME}/all", "extension": "json"},
        ),
    ]
    yield Case(
        "enhanced-json",
        pipeline(*([source, variant, out(f"{variant.name} rows")] for variant in variants)),
    )
    gathered = enhanced(
        "gathered", key_fields=keys, fields={"field": parts}, use_single_item_per_group=True
    )
    yield Case("enhanced-json-gathered", [source, gathered, out()])
    yield Case("enhanced-json-types", [rows(), enhanced("types", fields=members), out()])


def xml_input() -> Iterator[Case]:
    def read(
        name: str, loop: str, spec: str, paths: list[str], extra: Any = None, **settings: Any
    ) -> list[T]:
        columns = with_paths("xPath", spec, paths, **(extra or {}))
        return [
            T(
                "getXMLData",
                f"read {name}",
                file=[listed("in.xml")],
                loopxpath=loop,
                fields=columns,
                **settings,
            ),
            out(name),
        ]

    extra = {
        "id": {"element_type": "Attribute", "repeat": True},
        "who": {"trim_type": "both"},
        "rate": {"decimal": ",", "group": "."},
        "tax": {"result_type": "singlenode"},
    }
    paths = ["id", "who", "t:tax/@t:rate", "t:tax", "count(line)", "../@day"]
    yield Case(
        "xml-paths",
        pipeline(
            read(
                "typed",
                "/orders/order",
                "id:Integer who rate:Number tax lines day",
                paths,
                extra,
                rownum=True,
                rownum_field="nr",
            ),
            read(
                "pruned",
                "/orders/order/line",
                "id text",
                ["../@id", "."],
                prunePath="/orders/order",
            ),
            read("tokens", "//order", "pick text", ["pick", "//line[@n=@_pick-]"], usetoken=True),
        ),
        {"in.xml": ORDERS},
    )
    yield Case(
        "xml-default-namespace",
        read("out", "/a/b", "c", ["c"], namespaceaware=True),
        {"in.xml": '<a xmlns="urn:a"><b><c>1</c></b></a>'},
    )
    yield Case("xml-malformed", read("out", "/a", "c", ["c"]), {"in.xml": "<a><b></a>"})
    parse = T(
        "getXMLData",
        IsInFields=True,
        XmlField="xml",
        loopxpath="/a/b",
        fields=with_paths("xPath", "b:Integer", ["."]),
    )
    yield Case("xml-in-field", [grid("xml", ["<a><b>1</b><b/></a>", "<a/>"]), parse, out()])

    facts = "RowNumber DataTypeNumeric DataTypeDescription XmlElementID XmlParentElementID "
    facts += "XmlElementLevel XmlPath XmlParentPath XmlDataName XmlDataValue"
    included = {f"include{fact}Field": True for fact in facts.split()}
    streams = [
        T("XMLInputStream", "plain", filename=f"{HOME}/in.xml", enableTrim=True, **included),
        T(
            "XMLInputStream",
            "spaces",
            filename=f"{HOME}/in.xml",
            enableNamespaces=True,
            nrRowsToSkip=1,
            rowLimit=15,
            includeXmlLocationLineField=True,
            includeXmlLocationColumnField=True,
            **included,
        ),
    ]
    yield Case(
        "xml-stream",
        pipeline(*([stream, out(f"{stream.name} rows", fast_dump=True)] for stream in streams)),
        {"in.xml": ORDERS},
    )
    yield Case(
        "xml-stream-from-field",
        [
            grid("xml", ["<a>1</a>", "<b/>"]),
            T("XMLInputStream", sourceFromInput=True, sourceFieldName="xml", **included),
            out(fast_dump=True),
        ],
    )


def xml_output() -> Iterator[Case]:
    extra: dict[str, Any] = {
        "s": {"content_type": "Attribute", "attribute": True, "element": "title"},
        "n": {"nullif": "none"},
    }
    columns = {"field": fields("s n x:Number:0.00 b ok d:Date:dd/MM/yy", **extra)}
    names = {"xml_main_element": "rows", "xml_repeat_element": "row"}
    source = rows()
    yield Case(
        "xml-output",
        pipeline(
            [
                source,
                T(
                    "XMLOutput",
                    "all",
                    file={"name": f"{HOME}/all", "extension": "xml"},
                    encoding="US-ASCII",
                    **names,
                ),
            ],
            [
                source,
                T(
                    "XMLOutput",
                    "parts",
                    file={
                        "name": f"{HOME}/part",
                        "extension": "xml",
                        "splitevery": 2,
                        "omit_null_values": True,
                    },
                    encoding="UTF-8",
                    name_space="urn:x",
                    fields=columns,
                    **names,
                ),
            ],
            [
                source,
                T(
                    "AddXML",
                    "with header",
                    file={"omitXMLheader": False},
                    encoding="UTF-8",
                    valueName="xml",
                    xml_repeat_element="row",
                    fields=columns,
                ),
                out("added"),
            ],
            [
                source,
                T(
                    "AddXML",
                    "sparse",
                    file={"omitXMLheader": True, "omitNullValues": True},
                    valueName="xml",
                    xml_repeat_element="n",
                    fields=columns,
                ),
                out("sparse rows"),
            ],
        ),
    )


def files() -> Iterator[Case]:
    tree = {"in/a.txt": " a ", "in/.b.csv": "", "in/sub/c.txt": "12", "in/sub/deep/d.txt": "d"}
    shown = fields("short_filename type ishidden size extension nr")
    numbered = {"rownum": True, "rownum_field": "nr"}
    resolved = T(
        "GetVariable",
        fields={"field": [{"name": "folder", "variable": f"{HOME}/in", "type": "String"}]},
    )
    yield Case(
        "listing",
        pipeline(
            [
                T(
                    "GetFileNames",
                    "every",
                    file=[
                        listed("in", include_subfolders="Y", filemask=".*", exclude_filemask="d.*")
                    ],
                    filter={"filterfiletype": "all_files"},
                    **numbered,
                ),
                out("all", shown),
            ],
            [
                resolved,
                T(
                    "GetFileNames",
                    filefield=True,
                    filename_Field="folder",
                    file=[listed("in")],
                    filter={"filterfiletype": "only_files"},
                    **numbered,
                ),
                out("dynamic", shown),
            ],
            [
                T("GetSubFolders", file=[listed("in")], children_field="children"),
                out("folders", fields("short_folderName children")),
            ],
            [
                resolved,
                T(
                    "FileExists",
                    filenamefield="folder",
                    resultfieldname="found",
                    includefiletype=True,
                    filetypefieldname="kind",
                ),
                out("exists", fields("found kind")),
            ],
            [
                T(
                    "LoadFileInput",
                    files={"file": [listed("in", filemask=".*txt")]},
                    shortFileFieldName="file",
                    fields={
                        "field": fields(
                            "text size:Integer",
                            text={"trim_type": "both", "element_type": "content"},
                            size={"element_type": "size"},
                        )
                    },
                ),
                out("contents"),
            ],
        ),
        tree,
    )
    for operation in ("copy", "move", "delete"):
        names = [
            {"name": name, "variable": f"{HOME}/{path}", "type": "String"}
            for name, path in (("from", "in/a.txt"), ("to", "new/a.txt"))
        ]
        process = T(
            "ProcessFiles",
            operation_type=operation,
            sourcefilenamefield="from",
            targetfilenamefield="to",
            createparentfolder=True,
        )
        yield Case(
            f"process-{operation}", [T("GetVariable", fields={"field": names}), process], tree
        )


def validation() -> Iterator[Case]:
    schema = """<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="a"><complexType>
    <sequence><element name="b" type="int" maxOccurs="2"/></sequence>
    </complexType></element></schema>"""
    hint = 'xmlns:i="http://www.w3.org/2001/XMLSchema-instance" '
    hint += f'i:noNamespaceSchemaLocation="file://{HOME}/a.xsd"'
    for name, content in {
        "valid": f"<a {hint}><b>1</b><b>2</b></a>",
        "wrong-type": f"<a {hint}><b>x</b></a>",
        "too-many": f"<a {hint}><b>1</b><b>2</b><b>3</b></a>",
        "no-schema": "<a><b>1</b></a>",
    }.items():
        text = {"name": "xml", "variable": content, "type": "String"}
        source = {"IsInFields": True, "XmlField": "xml", "fields": with_paths("xPath", "b", ["."])}
        read = T("getXMLData", loopxpath="/a/b", validating=True, **source)
        chain = [T("GetVariable", fields={"field": [text]}), read, out(columns=fields("b"))]
        yield Case(f"xml-validating-{name}", chain, {"a.xsd": schema})


def json_file_names() -> Iterator[Case]:
    options: dict[str, dict[str, Any]] = {
        "part": {"partNrInFilename": True, "transformNrInFilename": True, "nrRowsInBloc": 2},
        "zip": {"fileCompression": "Zip"},
        "command": {"fileAsCommand": True, "fileCompression": "GZip", "partNrInFilename": True},
    }
    common = {"fields": {"field": [{"name": "n", "element": "n"}]}, "jsonBloc": "b"}
    common |= {"operation_type": "writetofile", "extension": "json"}
    source = rows()
    writers = (
        T("JsonOutput", k, fileName=f"{HOME}/{k}", **common, **v) for k, v in options.items()
    )
    yield Case("json-file-names", pipeline(*([source, writer] for writer in writers)))


def cases() -> Iterator[Case]:
    yield from json_input()
    yield from json_output()
    yield from json_file_names()
    yield from validation()
    yield from xml_input()
    yield from xml_output()
    yield from files()
