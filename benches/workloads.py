"""One injected template for each kind of work. The scripts of `peers/` have a function for each."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from peers.layouts import MONTHS, WIDE
from templates import Step, Template

MASKS = {"Integer": "0", "Number": "0.00", "Date": "yyyy-MM-dd", "String": ""}
Fields = dict[str, str]
ORDERS: Fields = {
    "order_id": "Integer",
    "order_date": "Date",
    **dict.fromkeys(["sku", "product", "category", "country", "status"], "String"),
    "quantity": "Integer",
    "unit_price": "Number",
}


class Dialect(NamedTuple):
    separator: str = ","
    decimal: str = "."
    dates: str = MASKS["Date"]
    encoding: str = "UTF-8"

    def mask(self, kind: str) -> str:
        return self.dates if kind == "Date" else MASKS[kind]

    @property
    def grouping(self) -> str:
        return "." if self.decimal == "," else ","


PLAIN, SUPPLIER = Dialect(), Dialect(";", ",", "dd/MM/yyyy")


def read(source: Path, fields: Fields, dialect: Dialect = PLAIN, name: str = "Read") -> Step:
    settings = {"enclosure": '"', "header": True, "buffer_size": 50000, "lazy_conversion": False}
    file = {"FILENAME": source, "DELIMITER": dialect.separator, "FILE_ENCODING": dialect.encoding}
    layout = [
        {
            "INPUT_NAME": field,
            "FIELD_TYPE": kind,
            "INPUT_FORMAT": dialect.mask(kind),
            "INPUT_DECIMAL": dialect.decimal,
            "INPUT_GROUP": dialect.grouping,
        }
        for field, kind in fields.items()
    ]
    return Step(name, "CSVInput", settings, file, [layout])


def write(target: Path, fields: Fields, name: str = "Write", **changes: object) -> Step:
    settings = {
        "separator": ",",
        "enclosure": '"',
        "enclosure_fix_disabled": False,
        "header": True,
        "format": "UNIX",
        "encoding": "UTF-8",
        "compression": "None",
        "create_parent_folder": True,
        "file": {"name": "", "extension": ""},
    }
    layout = [
        {
            "OUTPUT_FIELDNAME": field,
            "OUTPUT_TYPE": kind,
            "OUTPUT_FORMAT": MASKS[kind],
            "OUTPUT_LENGTH": -1,
            "OUTPUT_PRECISION": -1,
            "OUTPUT_DECIMAL": ".",
        }
        for field, kind in fields.items()
    ]
    return Step(name, "TextFileOutput", settings | changes, {"FILENAME": target}, [layout])


def to_parquet(source: Path, target: Path) -> Template:
    settings = {
        "filename_ext": "parquet",
        "compression_codec": "SNAPPY",
        "filename_compression_before_extension": True,
        "data_page_size": 1 << 20,
    }
    base = {"filename_base": str(target).removesuffix(".snappy.parquet")}
    columns = [{"source_field": field, "target_field": field} for field in ORDERS]
    output = Step("Write", "ParquetFileOutput", settings, base, [columns])
    return Template([read(source, ORDERS, SUPPLIER), output])


def from_parquet(source: Path, target: Path) -> Template:
    listed = {"field": {"name": "file", "type": "String", "length": -1}}
    name = Step("Name", "DataGrid", {"fields": listed, "data": {"line": {"item": source}}})
    columns = [
        {"source_field": field, "target_field": field, "target_type": kind}
        for field, kind in ORDERS.items()
    ]
    parquet = Step("Read", "ParquetFileInput", {"filename_field": "file"}, {}, [columns])
    return Template([name, parquet, write(target, ORDERS)])


def lookup(source: Path, target: Path) -> Template:
    sales = {"sale_id": "Integer", "customer_id": "Integer", "amount": "Number"}
    found = {"name": "String", "city": "String"}
    customers = read(source / "customers.csv", {"customer_id": "Integer"} | found, name="Customers")
    keys = [{"KEY_STREAM": "customer_id", "KEY_LOOKUP": "customer_id"}]
    values = [
        {"RETRIEVE_VALUE": field, "RETRIEVE_VALUE_NAME": field, "RETRIEVE_DEFAULT_TYPE": kind}
        for field, kind in found.items()
    ]
    join = Step("Look up", "StreamLookup", {"from": "Customers"}, {}, [keys, values])
    steps = [read(source / "sales.csv", sales), join, write(target, sales | found)]
    return Template(steps, side_inputs=[(customers, join.name)])


def sort(source: Path, target: Path) -> Template:
    order = {"country": True, "unit_price": False, "order_id": True}
    # Despite its name, this key turns case sensitivity on.
    keys = [{"NAME": key, "SORT_ASCENDING": up, "IGNORE_CASE": True} for key, up in order.items()]
    sorting = Step("Sort", "SortRows", {"directory": target.parent}, {}, [keys])
    return Template([read(source, ORDERS, SUPPLIER), sorting, write(target, ORDERS)])


def unpivot(source: Path, target: Path) -> Template:
    kept = {"account": "Integer", "city": "String"}
    months = [{"NAME": month, "VALUE": month, "NORMALISED": "amount"} for month in MONTHS]
    return Template(
        [
            read(source, kept | dict.fromkeys(MONTHS, "Number")),
            Step("Unpivot", "Normaliser", {"typefield": "month"}, {}, [months]),
            write(target, kept | {"month": "String", "amount": "Number"}),
        ]
    )


def pivot(source: Path, target: Path) -> Template:
    settings = {"key_field": "month", "group": {"field": {"name": "account"}}}
    months = [
        {"NAME": "amount", "KEY_VALUE": month, "TARGET_NAME": month, "TARGET_TYPE": "Number"}
        for month in MONTHS
    ]
    return Template(
        [
            read(source, {"account": "Integer", "month": "String", "amount": "Number"}),
            Step("Pivot", "Denormaliser", settings, {}, [months]),
            write(target, {"account": "Integer"} | dict.fromkeys(MONTHS, "Number")),
        ]
    )


def clean(source: Path, target: Path) -> Template:
    fields = {"contact_id": "Integer"} | dict.fromkeys(
        ["name", "city", "street", "phone"], "String"
    )
    edits = [
        {"in_stream_name": field, "trim_type": trim, "lower_upper": case}
        for field, trim, case in [("name", "both", "none"), ("city", "none", "upper")]
    ]
    replacements = [
        {
            "FIELD_IN_STREAM": field,
            "USE_REGEX": is_regex,
            "REPLACE_STRING": sought,
            "REPLACE_BY": replacement,
            "EMPTY_STRING": not replacement,
            "CASE_SENSITIVE": True,
        }
        for field, is_regex, sought, replacement in [
            ("street", False, "St.", "Street"),
            ("phone", True, "[^0-9]+", ""),
        ]
    ]
    return Template(
        [
            read(source, fields),
            Step("Trim", "StringOperations", {"fields": {"field": edits}}),
            Step("Replace", "ReplaceString", tables=[replacements]),
            write(target, fields),
        ]
    )


def wide(source: Path, target: Path) -> Template:
    return Template([read(source, WIDE), write(target, WIDE, separator=";")])


def quoted(source: Path, target: Path) -> Template:
    fields = {"ticket_id": "Integer"} | dict.fromkeys(["name", "address", "remark"], "String")
    output = write(target, fields, separator=";", enclosure_forced=True, header=False)
    return Template([read(source, fields), output])


def windows_1252(source: Path, target: Path) -> Template:
    dialect = SUPPLIER._replace(encoding="windows-1252")
    return Template([read(source, ORDERS, dialect), write(target, ORDERS)])


def from_gzip(source: Path, target: Path) -> Template:
    """Hop's CSV Input cannot unpack."""
    settings = {
        "file_type": "CSV",
        "compression": "GZip",
        "separator": SUPPLIER.separator,
        "enclosure": '"',
        "header": True,
        "nr_headerlines": 1,
        "format": "Unix",
        "encoding": "UTF-8",
        "limit": 0,
        "date_format_locale": "en_US",
    }
    layout = [
        {
            "FIELD_NAME": field,
            "FIELD_TYPE": kind,
            "FIELD_FORMAT": SUPPLIER.mask(kind),
            "FIELD_DECIMAL": SUPPLIER.decimal,
            "FIELD_GROUP": SUPPLIER.grouping,
        }
        for field, kind in ORDERS.items()
    ]
    text = Step("Read", "TextFileInput2", settings, {}, [files(source), layout])
    return Template([text, write(target, ORDERS)])


def to_gzip(source: Path, target: Path) -> Template:
    output = write(target.with_suffix(""), ORDERS, compression="GZip")
    return Template([read(source, ORDERS, SUPPLIER), output])


def bad_rows(source: Path, target: Path) -> Template:
    bad = write(target / "bad.csv", {"order_id": "Integer", "sku": "String"}, name="Bad")
    steps = [read(source, ORDERS, SUPPLIER), write(target / "good.csv", ORDERS)]
    return Template(steps, on_error=bad)


def json_lines(source: Path, target: Path) -> Template:
    """Hop's JSON Input reads only a file's first value, so the lines are read first."""
    lines = read(source, {"line": "String"}, Dialect(separator="|"))
    lines = replace(lines, settings={**lines.settings, "enclosure": "", "header": False})
    settings = {"IsInFields": True, "valueField": "line", "removeSourceField": True}
    paths = [
        {
            "FIELD_NAME": field,
            "FIELD_PATH": f"$.{field}",
            "FIELD_TYPE": kind,
            "FIELD_FORMAT": MASKS[kind],
        }
        for field, kind in ORDERS.items()
    ]
    parse = Step("Parse", "JsonInput", settings, {}, [paths])
    return Template([lines, parse, write(target, ORDERS)])


def xlsx(source: Path, target: Path) -> Template:
    """With Hop's streaming reader; its default one needs more memory than Hop has."""
    settings = {"header": True, "noempty": True, "spreadsheet_type": "SAX_POI"}
    sheets = [{"SHEET_NAME": "orders", "SHEET_START_ROW": 0, "SHEET_START_COL": 0}]
    layout = [{"NAME": field, "TYPE": kind} for field, kind in ORDERS.items()]
    excel = Step("Read", "ExcelInput", settings, {}, [files(source), sheets, layout])
    return Template([excel, write(target, ORDERS)])


def files(source: Path) -> Sequence[dict[str, object]]:
    return [{"FILENAME": source, "FILE_REQUIRED": True, "INCLUDE_SUBFOLDERS": False}]


@dataclass(frozen=True)
class Workload:
    template: Callable[[Path, Path], Template]
    title: str
    #: Of `generate_tables.py`, or else the orders.
    table: str
    #: Its rows for each hundred of `--rows`.
    percent: float
    output: str = "out.csv"
    #: How the outputs are compared: one of `fingerprints.py`, or else byte for byte.
    compared: str = ""
    peers: Sequence[str] = ("duckdb", "polars")


WORKLOADS = {
    "to-parquet": Workload(
        to_parquet, "CSV to Parquet", "orders.csv", 50, "out.snappy.parquet", "parquet"
    ),
    "from-parquet": Workload(from_parquet, "Parquet to CSV", "parquet.parquet", 50),
    "lookup": Workload(lookup, "look up among 100,000", "sales.csv", 100, compared="lines"),
    "sort": Workload(sort, "sort by three keys", "orders.csv", 20),
    "unpivot": Workload(unpivot, "unpivot 12 columns", "by-month.csv", 10, compared="lines"),
    "pivot": Workload(pivot, "pivot to 12 columns", "month-by-month.csv", 100, compared="lines"),
    "clean": Workload(clean, "trim, upper case, replace, regex", "contacts.csv", 40),
    "wide": Workload(wide, "rewrite 500 columns", "wide.csv", 0.6),
    "quoted": Workload(quoted, "rewrite quoted cells with line breaks", "tickets.csv", 40),
    "windows-1252": Workload(windows_1252, "Windows-1252 to UTF-8", "windows-1252.csv", 40),
    "from-gzip": Workload(from_gzip, "read gzip", "gzip.csv.gz", 30),
    "to-gzip": Workload(to_gzip, "write gzip", "orders.csv", 10, "out.csv.gz", "gzip"),
    "bad-rows": Workload(bad_rows, "1% bad rows to an error hop", "bad-rows.csv", 40, "out"),
    "json-lines": Workload(json_lines, "JSON Lines to CSV", "json-lines.jsonl", 20),
    # DuckDB has to download its reader of workbooks.
    "xlsx": Workload(xlsx, "xlsx to CSV", "workbook.xlsx", 3, peers=["polars"]),
}
