"""One case for each way in which the transform library departs from Hop on purpose."""

from collections.abc import Iterator
from typing import Any

from build import FAILS, Case, T, fields, grid, on_error, out, pipeline
from cases.calculator import calc
from cases.group_by import group, of
from cases.reshape import listed


def gives(name: str, source: T, step: T, lines: str, why: str, *sides: T) -> Case:
    """`lines` is dryhop's output, with ` / ` between its lines, or FAILS."""
    text = pipeline([source, step, out()], *([side, step] for side in sides))
    if lines == FAILS:
        return Case(name, text, why=why, ours=FAILS)
    return Case(name, text, why=why, ours={"out.txt": lines.replace(" / ", "\n") + "\n"})


def calculator(function: str, operands: str = "a", kind: str | None = None) -> T:
    return T("Calculator", calculation=calc(function, operands, kind, field_name="r"))


def calculations() -> Iterator[Case]:
    big = "12345678901234567890.5"
    step = calculator("FLOOR", "a", "BigNumber")
    yield gives(
        "floor-digits",
        grid("a:BigNumber", [big]),
        step,
        f"a|r / {big}|{big[:-1]}0",
        "Hop goes through a double",
    )
    yield gives(
        "substitute-null",
        grid("a", [None]),
        calculator("SUBSTITUTE_VARIABLE"),
        "a|r / |",
        "Hop crashes on null",
    )
    yield gives(
        "no-field-b",
        grid("a:Number", [1]),
        calculator("ADD"),
        FAILS,
        "Hop takes the row's first field for B",
    )
    yield gives(
        "soundex-accent",
        grid("a", ["Müller"]),
        calculator("SOUNDEX"),
        "a|r / Müller|M460",
        "Hop fails on accents",
    )
    yield gives(
        "url-decode",
        grid("a", ["é%21"]),
        calculator("URL_DECODE"),
        "a|r / é%21|é!",
        "Hop loses letters outside ASCII",
    )


def groupings() -> Iterator[Case]:
    rows = grid("g i:Integer", [("z", 1), ("a", None), ("z", None), ("m", 3), ("z", 3)])
    count = of("COUNT_ANY", "i")
    yield gives(
        "group-order",
        rows,
        group("MemoryGroupBy", count),
        "g|COUNT_ANY_i / z|3 / a|1 / m|1",
        "Hop's order is that of a hash table",
    )
    scales = grid("g:BigNumber i", [("1.0", 1), ("1.00", 1)])
    yield gives(
        "group-scale",
        scales,
        group("MemoryGroupBy", count),
        "g|COUNT_ANY_i / 1.0|2",
        "Hop makes two groups that look the same",
    )
    yield gives(
        "deviation-null",
        rows,
        group("MemoryGroupBy", of("STD_DEV", "i")),
        "g|STD_DEV_i / z|1.0 / a| / m|0.0",
        "Hop fails on null",
    )
    step = group("GroupBy", [{**of("PERCENTILE_NEAREST_RANK", "i", 50)[0], "aggregate": "p"}])
    yield gives(
        "rank-of-nulls",
        grid("g i:Integer", [("a", None)]),
        step,
        "g|p / a|",
        "Hop fails on a group of nulls",
    )
    # These two have the same hash code in Java.
    step = T("UniqueRowsByHashSet", store_values=False, fields=listed("name", ("s",)))
    yield gives(
        "hash-collision",
        grid("s", ["Aa", "BB"]),
        step,
        "s / Aa / BB",
        "Hop drops a row whose hash it has seen",
    )


def joins() -> Iterator[Case]:
    main, side = grid("k:Integer", [1, 2], "main"), grid("k:Integer v:Integer", [(1, 5)], "side")
    table = {
        "key": {"name": "k", "field": "k"},
        "value": {"name": "v", "rename": "v", "default": "7", "type": "String"},
    }
    step = T("StreamLookup", **{"from": "side"}, lookup=table)
    yield gives(
        "lookup-default-type",
        main,
        step,
        "k|v / 1|5 / 2|7",
        "Hop puts a String in an Integer field",
        side,
    )
    step = T("Append", head_name="main", tail_name="side")
    yield gives(
        "append-layout",
        main,
        step,
        FAILS,
        "Hop compares layouts only when both have rows",
        grid("x", [], "side"),
    )
    step = T("StreamSchema", transforms={"transform": [{"name": "main"}, {"name": "side"}]})
    yield gives(
        "schema-merge-types",
        grid("k:Boolean", ["Y"], "main"),
        step,
        "k / Y / x",
        "Hop leaves the values unconverted",
        grid("k", ["x"], "side"),
    )
    step = T("SortedMerge", fields=listed("name ascending", ("k", False)))
    down = grid("k:Integer", [5, 1], "main"), grid("k:Integer", [4, 2], "side")
    yield gives(
        "merge-descending", down[0], step, "k / 5 / 4 / 2 / 1", "Hop ignores the direction", down[1]
    )
    old, new = (
        grid("k d:Date:yyyy", [("a", year)], name) for name, year in (("old", 2000), ("new", 2001))
    )
    settings: dict[str, Any] = {"keys": {"key": "k"}, "values": {"value": "d"}, "diff-field": "j"}
    step = T("MergeRows", flag_field="f", reference="old", compare="new", **settings)
    change = '{"from":"Sat Jan 01 00:00:00 UTC 2000","to":"Mon Jan 01 00:00:00 UTC 2001"}'
    yield gives(
        "diff-dates",
        old,
        step,
        f'k|d|j|f / a|2001|{{"changes":[{{"d":{change}}}]}}|changed',
        "Hop's text is not JSON",
        new,
    )


def reshapes() -> Iterator[Case]:
    melts = listed("name value norm", ("a", "1", "x"), ("b", "1", "y"), ("c", "2", "y"))
    step = T("Normaliser", typefield="t", fields=melts)
    yield gives(
        "normalise-by-name",
        grid("a b c", [("a", "b", "c")]),
        step,
        "t|x|y / 1|a|b / 2||c",
        "Hop fills the new fields by position",
    )
    target = listed(
        "field_name key_value target_name target_type target_aggregation_type",
        ("v", "x", "x", "String", "CONCAT_COMMA"),
        target_length=-1,
    )
    step = T("Denormaliser", key_field="k", fields=target)
    yield gives(
        "denormalise-null",
        grid("k v", [("x", "a"), ("x", None)]),
        step,
        "x / a",
        "Hop writes the word null",
    )
    step = T(
        "FieldSplitter",
        splitfield="s",
        delimiter=",",
        enclosure="'",
        fields={"field": fields("a b")},
    )
    yield gives("split-unclosed", grid("s", ["x,'y,z"]), step, "a|b / x|'y,z", "Hop drops the rest")
    tags = "type source_field target_field indicator_field_name indicator_value"
    step = T("RepeatFields", repeats=listed(tags, ("current_when_indicated", "v", "r", "i", "y")))
    yield gives(
        "repeat-null",
        grid("v i", [("a", "y"), ("b", None)]),
        step,
        "v|i|r / a|y|a / b||a",
        "Hop fails on a null indicator",
    )


def values() -> Iterator[Case]:
    swap = "in_stream_name replace_string replace_by_string"
    step = T("ReplaceString", fields=listed(swap, ("a", "USD", "$")))
    yield gives("replace-dollar", grid("a", ["5 USD"]), step, "a / 5 $", "Hop takes it for a group")
    step = T("ReplaceString", fields=listed(swap, ("a", "É", "e")))
    yield gives(
        "replace-case", grid("a", ["café"]), step, "a / cafe", "Hop ignores case only in ASCII"
    )
    step = T("RegexEval", script="É", matcher="a", resultfieldname="r", caseinsensitive=True)
    yield gives("regex-case", grid("a", ["é"]), step, "a|r / é|Y", "Hop ignores case only in ASCII")
    step = T(
        "RegexEval",
        script="(é)",
        matcher="a",
        canoneq=True,
        allowcapturegroups=True,
        fields={"field": fields("r")},
    )
    yield gives(
        "regex-composed",
        grid("a", ["e\u0301"]),
        step,
        "a|r / e\u0301|é",
        "the text is composed before it is matched",
    )
    pad = {"in_stream_name": "a", "padding_type": "left", "pad_len": "$[33]", "pad_char": "$[30]"}
    yield gives(
        "pad-variables",
        grid("a", ["7"]),
        T("StringOperations", fields={"field": pad}),
        "a / 007",
        "Hop does not resolve them",
    )
    step = T(
        "ValueMapper",
        field_to_use="a",
        target_type="Boolean",
        fields=listed("source_value target_value", ("one", "1")),
    )
    yield gives("map-type", grid("a", ["one"]), step, "a / Y", "Hop leaves the field a String")

    rule = {"name": "a", "null_allowed": True, "data_type": "String", "max_length": 1}
    step = T("Validator", validator_field=rule)
    text = pipeline(
        [grid("a", ["xy"]), step], errors=[on_error(step, out(), descriptions_valuename="why")]
    )
    ours = "a|errors|why|in|code\nxy|1|the value [xy] of 'a' is longer than 1|a|KVD002\n"
    yield Case("validator-words", text, why="descriptions are our own", ours={"out.txt": ours})
    step = T("IfNull", replaceAllByValue="x")
    text = pipeline([grid("a:Integer", [None]), step], errors=[on_error(step, out())])
    ours = "a|errors|in|code\n|1|a|IFNULL001\n"
    yield Case("error-field", text, why="Hop does not name the field", ours={"out.txt": ours})


def cases() -> Iterator[Case]:
    for family in (calculations, groupings, joins, reshapes, values):
        yield from family()
