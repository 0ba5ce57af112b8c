"""Transforms that replace, map, cut and check values."""

from collections.abc import Iterator
from typing import Any

from build import Case, T, fields, grid, on_error, out, pipeline
from cases.reshape import listed

COLUMNS = "s t i:Integer n:Number:0.00 d:Date:yyyy-MM-dd f:Boolean"
ROWS = [
    ("a", "x", 1, 1.5, "2024-02-29", "Y"),
    ("b", None, 2, None, None, "N"),
    (None, "y", None, 2, None, None),
    (None,) * 6,
]
TEXTS = [
    "  Hello wORLD 12 ",
    "a.b A.B aXb",
    "<é & 'x'>\t\r\n",
    "&lt;&eacute;",
    "cat concat Cat",
    "😀ab",
    None,
]


def nulls() -> Iterator[Case]:
    rows = grid(COLUMNS, ROWS)
    fills = listed(
        "name value mask set_empty_string",
        ("s", "${V}"),
        ("t", None, None, True),
        ("n", "7"),
        ("d", "1.1.2000", "d.M.yyyy"),
    )
    yield Case(
        "if-null-fields",
        [rows, T("IfNull", selectFields=True, fields=fills), out()],
        parameters={"V": "v"},
    )
    types = [{"name": "String", "value": "?"}, {"name": "Integer", "value": "-1"}]
    yield Case(
        "if-null-types",
        [rows, T("IfNull", selectValuesType=True, valuetypes={"valuetype": types}), out()],
    )
    yield Case("if-null-all", [rows, T("IfNull", replaceAllByValue="1", replaceAllMask="d"), out()])
    step = T("IfNull", selectFields=True, fields=listed("name value", ("i", "x")))
    yield Case(
        "if-null-bad",
        pipeline([rows, step, out()], errors=[on_error(step, out("bad"), fields_valuename=None)]),
    )
    blanks = listed(
        "name value", ("s", "a"), ("i", "2"), ("n", "1.50"), ("d", "2024-02-29"), ("f", "N")
    )
    yield Case("null-if", [rows, T("NullIf", fields=blanks), out()])
    firsts = [
        ("st", "None", False, "s,t"),
        ("in", "None", False, "i,n"),
        ("any", "None", False, "d, n,s"),
        ("int", "Integer", False, "n,i"),
    ]
    yield Case(
        "coalesce", [rows, T("Coalesce", fields=listed("name type remove input", *firsts)), out()]
    )
    yield Case(
        "coalesce-remove",
        [
            rows,
            T("Coalesce", fields=listed("name type remove input", ("t", "String", True, "s,t"))),
            out(),
        ],
    )
    empty = grid("a b", [(None, "x")], a={"set_empty_string": True})
    for name, skips in (("coalesce-empty-kept", False), ("coalesce-empty-skipped", True)):
        step = T("Coalesce", empty_is_null=skips, fields=listed("name input", ("r", "a,b")))
        yield Case(name, [empty, step, out()])
    copies = listed("name replaceby", ("s", "t"), ("t", "s"))
    yield Case("set-field", [rows, T("SetValueField", fields=copies), out()])
    yield Case(
        "set-field-other-type",
        [rows, T("SetValueField", fields=listed("name replaceby", ("s", "i"))), out()],
    )
    for name, resolve in (("set-constant", False), ("set-constant-variables", True)):
        yield Case(
            name,
            [rows, T("SetValueConstant", usevar=resolve, fields=fills), out()],
            parameters={"V": "v"},
        )


def mappings() -> Iterator[Case]:
    rows = grid(COLUMNS, ROWS)
    letters = listed("source_value target_value", ("a", "first"), ("c", None))
    with_null = listed("source_value target_value", ("a", "1"), (None, "0"))
    numbers = listed("source_value target_value", ("1", "11"), ("3", "33"))
    options: dict[str, dict[str, Any]] = {
        "in-place": {"field_to_use": "s", "fields": letters},
        "default": {"field_to_use": "s", "fields": letters, "non_match_default": "other"},
        "dropped": {
            "field_to_use": "s",
            "fields": letters,
            "keep_original_value_on_non_match": "N",
        },
        "target": {"field_to_use": "s", "target_field": "m", "fields": letters},
        "kept": {
            "field_to_use": "i",
            "target_field": "m",
            "fields": numbers,
            "keep_original_value_on_non_match": "Y",
        },
        "typed": {
            "field_to_use": "s",
            "target_field": "m",
            "target_type": "Integer",
            "fields": with_null,
        },
        "integers": {"field_to_use": "i", "target_type": "Integer", "fields": numbers},
        "to-text": {"field_to_use": "i", "fields": numbers, "non_match_default": "?"},
    }
    for name, settings in options.items():
        yield Case(f"map-{name}", [rows, T("ValueMapper", **settings), out()])
    bounds = [(None, 0, "negative"), (0, 5, "small"), (4, "1E1", "medium")]
    rules = [{"lower_bound": a, "upper_bound": b, "value": v} for a, b, v in bounds]
    step = T(
        "NumberRange",
        inputField="n",
        outputField="range",
        fallBackValue="other",
        rules={"rule": rules},
    )
    shown = out(columns=fields("n range"))
    yield Case("ranges", [grid("n:Number", [-1, 0, 4.5, 5, 10, None]), step, shown])
    yield Case(
        "ranges-bad",
        pipeline(
            [grid("n", ["1", "x"]), step, shown],
            errors=[on_error(step, out("bad"), fields_valuename=None)],
        ),
    )


def strings() -> Iterator[Case]:
    texts = grid("s by", [(text, "\\$") for text in TEXTS])
    swaps: list[dict[str, Any]] = [
        {"replace_string": "a.b", "replace_by_string": "\\"},
        {
            "replace_string": "a.b",
            "replace_by_string": "-",
            "case_sensitive": True,
            "use_regex": True,
        },
        {"replace_string": r"(\w+) (?<b>\w+)", "replace_by_string": "$2 $1$0", "use_regex": True},
        {"replace_string": "cat", "replace_by_string": "dog", "whole_word": True},
        {"replace_string": r"\w", "replace_by_string": "w", "use_regex": True, "is_unicode": True},
        {"replace_string": r"\s+|(?<=a)t", "use_regex": True},
        {"replace_string": "x*", "replace_by_string": "-", "use_regex": True},
        {"replace_string": "L", "replace_by_string": "e", "set_empty_string": True},
    ]
    steps = [
        {"in_stream_name": "s", "out_stream_name": f"o{n}", **swap} for n, swap in enumerate(swaps)
    ]
    yield Case(
        "replace",
        [grid("s", [*TEXTS[:5], None]), T("ReplaceString", fields={"field": steps}), out()],
    )
    twice = listed(
        "replace_string replace_by_string replace_field_by_string",
        ("a", "b"),
        ("bb", None, "by"),
        in_stream_name="s",
    )
    by_field = grid("s by", [("ab", "x"), ("ab", None), ("cab", None), ("abab", "\\")])
    yield Case("replace-in-place", [by_field, T("ReplaceString", fields=twice), out()])

    choices = {
        "trim_type": "left right both",
        "lower_upper": "lower upper",
        "init_cap": "yes",
        "mask_xml": "escapexml cdata unescapexml escapesql escapehtml unescapehtml",
        "digits": "digits_only remove_digits",
        "remove_special_characters": "cr lf crlf tab espace",
    }
    operations: list[dict[str, Any]] = [
        {tag: code} for tag, codes in choices.items() for code in codes.split()
    ]
    operations += [
        {"padding_type": side, "pad_len": 9, "pad_char": "xy"} for side in ("left", "right")
    ]
    named = [
        {"in_stream_name": "s", "out_stream_name": f"o{n}", **o} for n, o in enumerate(operations)
    ]
    outputs = fields(" ".join(step["out_stream_name"] for step in named))
    yield Case(
        "operations", [texts, T("StringOperations", fields={"field": named}), out(columns=outputs)]
    )
    pad = {
        "in_stream_name": "s",
        "trim_type": "both",
        "padding_type": "left",
        "pad_len": 6,
        "pad_char": "0",
    }
    yield Case("operations-in-place", [texts, T("StringOperations", fields={"field": pad}), out()])

    spans = [
        (0, 3),
        (2, 99),
        (5, 2),
        (12, 14),
        (0, -2),
        (-1, -4),
        (-3, -1),
        (-1, -99),
        (2, -1),
        (0, 0),
        (3, 3),
    ]
    cuts = listed(
        "out_stream_name cut_from cut_to",
        *((f"o{n}", *span) for n, span in enumerate(spans)),
        in_stream_name="s",
    )
    outputs = fields(" ".join(step["out_stream_name"] for step in cuts["field"]))
    yield Case(
        "cut",
        [
            grid("s", ["abcdefghijklm", "é€x", "a", None]),
            T("StringCut", fields=cuts),
            out(columns=outputs),
        ],
    )

    codes = grid("s n", [("AB-12", "5"), ("ab-7", "6"), ("AB-", "7"), ("xAB-1x", "8"), (None, "9")])
    groups = {"field": fields("letters n:Integer", n={"ifnull": "-1"})}
    regex = {"script": r"([A-Z]+)-(\d+)?", "matcher": "s", "resultfieldname": "ok"}
    flags: dict[str, dict[str, Any]] = {
        "match": {},
        "groups": {"allowcapturegroups": True, "fields": groups, "caseinsensitive": True},
        "replace": {
            "allowcapturegroups": True,
            "fields": {"field": fields("s n")},
            "replacefields": True,
        },
        "comments": {"script": "[A-Z]+ - # letters\n .*", "comment": True, "dotall": True},
        "too-few-fields": {"allowcapturegroups": True, "fields": {"field": fields("a")}},
    }
    for name, settings in flags.items():
        yield Case(f"regex-{name}", [codes, T("RegexEval", **(regex | settings)), out()])


def checks() -> Iterator[Case]:
    rows = grid(COLUMNS, ROWS)
    all_fields = listed("name", *((name,) for name in "stindf"))
    sums = [
        T(
            "CheckSum",
            kind,
            checksumtype=kind,
            resultfieldName=kind,
            resultType="hexadecimal",
            fields=all_fields,
        )
        for kind in "CRC32 ADLER32 MD5 SHA-1 SHA-256 SHA-384 SHA-512".split()
    ]
    framed = {"separator": "|", "prefix": "<", "suffix": ">", "fields": all_fields}
    sums.append(
        T("CheckSum", checksumtype="MD5", resultfieldName="text", resultType="string", **framed)
    )
    yield Case("checksums", [rows, *sums, out()])

    people = grid(
        "s n:Integer", [("abc", 5), ("a", 0), ("abcdefg", 11), ("123", None), (None, 7), ("xyz", 7)]
    )
    rules: list[dict[str, Any]] = [
        {"name": "s", "null_allowed": False, "min_length": 2, "max_length": 5},
        {
            "name": "n",
            "data_type": "Integer",
            "min_value": 1,
            "max_value": 10,
            "allowed_value": {"value": [5, 0, 11]},
        },
        {
            "name": "s",
            "start_string": "a",
            "end_string": "c",
            "start_string_not_allowed": "x",
            "end_string_not_allowed": "g",
        },
        {
            "name": "s",
            "regular_expression": "[a-z]+",
            "regular_expression_not_allowed": "x.*",
            "error_code": "RX",
            "error_description": "pattern",
        },
    ]
    strict: list[dict[str, Any]] = [
        {"name": "s", "only_numeric_allowed": True},
        {"name": "n", "only_null_allowed": True, "data_type": "Number", "data_type_verified": True},
    ]

    def validator(checked: list[dict[str, Any]], **settings: Any) -> T:
        return T(
            "Validator",
            validator_field=[
                {"validation_name": f"v{n}", "null_allowed": True, "data_type": "String", **r}
                for n, r in enumerate(checked)
            ],
            **settings,
        )

    for name, step in {
        "first": validator(rules),
        "all": validator(rules, validate_all=True),
        "joined": validator(
            rules,
            validate_all=True,
            concat_errors=True,
            concat_separator=";",
            suppress_log_failed_data=True,
        ),
        "types": validator(strict, validate_all=True),
    }.items():
        errors = [on_error(step, out("bad"))]
        yield Case(f"validate-{name}", pipeline([people, step, out()], errors=errors))
    yield Case("validate-unhandled", [people, validator(rules), out()])
    step = validator(
        [
            {
                "name": "s",
                "is_sourcing_values": True,
                "sourcing_transform": "allowed",
                "sourcing_field": "w",
            }
        ]
    )
    allowed = grid("w", ["a", "xyz", None], "allowed")
    yield Case(
        "validate-sourced",
        pipeline([people, step, out()], [allowed, step], errors=[on_error(step, out("bad"))]),
    )


def cases() -> Iterator[Case]:
    for family in (nulls, mappings, strings, checks):
        yield from family()
