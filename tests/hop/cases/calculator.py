"""Every function of Calculator."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from build import HOME, Case, T, grid, out

NUMBERS = (
    "0 -0.0 1 -1 0.5 -0.5 1.5 2.5 -2.5 1.005 2.675 -1.125 0.49999999999999994 1234.5678".split()
)
NUMBERS += ["1E15", "1E-7", "-17.15", "4503599627370497"]
INTEGERS = [0, 1, -1, 7, -15, 25, 1250]
DATES = [
    *["2024/02/29 13:05:09.007", "2021/01/03 00:00:00.000", "2020/12/31 23:59:59.999"],
    *["2024/12/30 12:00:00.000", "2023/01/31 01:00:00.000", "1969/12/31 23:59:59.999"],
    "1500/03/01 10:00:00.000",
]
TEXTS = [
    *[
        "hello wORLD_x-y,z:a;b.c",
        "a1b22 ٣",
        "<a href='x'>&\"é€</a>",
        "line\r\nbreak\ttab",
        "ß İ 😀",
    ],
    *["&lt;&amp;&#65;&#x42;&eacute;&apos;&nope;&", "a+b c%20d/*-_.~", " ", None],
]
NAMES = """Robert Rupert Tymczak Ashcraft Thompson Knight Schmidt Xavier Wright O'Hara x 12 Pfister
Caesar chianti Michael chorus chore orchestra architect McHugh Czerny focaccia accident bellocchio
bacchus edge Edgar ghislane laugh tough Hugh bough Agnes Cagney tagliaro Gerald danger biaggi Jose
bajador cabrillo dumb thumber Campbell Rogier Hochmeier island sugar Holsheim Asian school schenker
science Artois nation Thames Matthew Wasserman whale Arnow Filipowicz breaux Zhao pizza
Aeon""".split()


def calc(
    function: str, operands: str = "a", kind: str | None = None, **tags: Any
) -> dict[str, Any]:
    names = dict(zip(["field_a", "field_b", "field_c"], operands.split(), strict=False))
    name = "_".join([function.lower(), *operands.split(), *([kind] if kind else [])])
    sizes = {"value_length": -1, "value_precision": -1}
    return {"field_name": name, "calc_type": function, **names, "value_type": kind, **sizes, **tags}


def each(functions: str, operands: str = "a", kind: str | None = None) -> list[dict[str, Any]]:
    return [calc(function, operands, kind) for function in functions.split()]


def case(name: str, columns: str, rows: Sequence[Any], steps: list[Any], **more: Any) -> Case:
    calculator = T("Calculator", calculation=steps, failIfNoFile=more.pop("fail", False))
    return Case(name, [grid(columns, rows), calculator, out()], **more)


def differs(name: str, kind: str, row: list[Any], step: Any, result: str, why: str) -> Case:
    columns = " ".join(f"{field}:{kind}" for field in "abc"[: len(row)])
    header = "|".join([*"abc"[: len(row)], step["field_name"]])
    return case(name, columns, [row], [step], why=why, ours={"out.txt": f"{header}\n{result}\n"})


def arithmetic() -> Iterator[Case]:
    binary = "ADD SUBTRACT MULTIPLY DIVIDE PERCENT_1 PERCENT_2 PERCENT_3 REMAINDER NVL"
    unary = "SQUARE ROUND_1 ROUND_STD_1 CEIL FLOOR ABS COPY_FIELD"
    pairs = list(product(["0", "1.5", "-7", "1E10", None], ["0", "-0.25", "3", None]))
    steps = each(f"{binary} COMBINATION_2", "a b", "Number") + each("ADD3 COMBINATION_1", "a b a")
    yield case("binary-Number", "a:Number b:Number", pairs, steps)
    whole = list(product([0, 7, -15, 1250, None], [1, -2, 40, None]))
    steps = (
        each(binary, "a b", "Integer") + each("ADD3 COMBINATION_1", "a b a") + each("ADD", "a b")
    )
    yield case("binary-Integer", "a:Integer b:Integer", whole, steps)
    mixed = list(product([7, -10, None], ["2.0", "3", None]))
    steps = each(binary, "a b", "Number") + each(binary, "b a", "Number")
    yield case("binary-mixed", "a:Integer b:Number", mixed, steps)
    big = list(product(["1.50", "-20.125", "100000000000000000000.5", None], ["2.0", "-4", None]))
    steps = each("ADD SUBTRACT NVL", "a b", "BigNumber") + each("ADD3", "a b a", "BigNumber")
    yield case("binary-BigNumber", "a:BigNumber b:BigNumber", big, steps)
    exact = [("1.500000", "2"), ("-10.0000", "0.25"), (None, "1")]
    steps = each("MULTIPLY DIVIDE PERCENT_1 PERCENT_2 PERCENT_3", "a b", "BigNumber")
    yield case("exact-BigNumber", "a:BigNumber b:BigNumber", exact, steps)
    steps = each(f"{unary} SQUARE_ROOT", "a", "Number") + each("ROUND_1 CEIL FLOOR ABS")
    yield case("unary-Number", "a:Number", [*NUMBERS, None], steps)
    yield case(
        "unary-Integer",
        "a:Integer",
        [*INTEGERS, None],
        each(f"{unary} SQUARE_ROOT", "a", "Integer"),
    )
    steps = each("ROUND_1 ROUND_STD_1 CEIL FLOOR ABS", "a", "BigNumber")
    yield case("unary-BigNumber", "a:BigNumber", ["2.5", "-2.5", "-0.25", "7", None], steps)
    for kind, values in (("Number", NUMBERS), ("BigNumber", NUMBERS[2:12]), ("Integer", INTEGERS)):
        places = list(product([*values, None], [0, 2, -1]))
        steps = each("ROUND_2 ROUND_STD_2", "a b", kind)
        yield case(f"round-{kind}", f"a:{kind} b:Integer", [*places, (1, None)], steps)
    modes = list(product(["1.25", "-1.25", "2.5", "-1.35", "1.01"], [1], range(-1, 7)))
    steps = [calc("ROUND_CUSTOM_1", "a c"), calc("ROUND_CUSTOM_2", "a b c")]
    yield case("round-modes", "a:Number b:Integer c:Integer", modes, steps)
    yield case("divide-by-zero", "a:Integer b:Integer", [(1, 0)], each("DIVIDE", "a b"))
    steps = each("ADD MULTIPLY", "a b", "String") + each("ADD", "a a", "String")
    steps += each("ADD3 NVL", "a b a", "String") + each("MULTIPLY", "b a", "String")
    yield case("strings", "a b:Integer:00", [("ab", 3), ("x", 0), (None, 1), ("y", None)], steps)
    flags = list(product(["Y", "N", None], repeat=2))
    yield case("booleans", "a:Boolean b:Boolean", flags, each("ADD NVL", "a b", "Boolean"))

    inexact = list(product(["25", "1", "-1.005", "0.07", "0"], ["25", "3", "0.30", "1000"]))
    steps = each("MULTIPLY DIVIDE PERCENT_1 PERCENT_2 PERCENT_3", "a b", "BigNumber")
    yield case("rounded-BigNumber", "a:BigNumber b:BigNumber", inexact, steps)
    why = "Hop takes a BigNumber's remainder by itself, which is always 0"
    step = calc("REMAINDER", "a b", "BigNumber")
    yield differs("remainder", "BigNumber", [7, 4], step, "7.0|4.0|3.0", why)
    why = "for Integers Hop divides B by B instead of squaring it"
    step = calc("COMBINATION_2", "a b", "Integer")
    yield differs("hypotenuse", "Integer", [3, 4], step, "3|4|5", why)
    yield case("overflow", "a:Integer", [2**40 + 1], each("MULTIPLY", "a a", "Integer"))


def dates() -> Iterator[Case]:
    parts = "YEAR_OF_DATE MONTH_OF_DATE DAY_OF_YEAR DAY_OF_MONTH DAY_OF_WEEK WEEK_OF_YEAR "
    parts += "WEEK_OF_YEAR_ISO8601 YEAR_OF_DATE_ISO8601 QUARTER_OF_DATE HOUR_OF_DAY MINUTE_OF_HOUR "
    parts += "SECOND_OF_MINUTE REMOVE_TIME_FROM_DATE FIRST_DAY_OF_MONTH LAST_DAY_OF_MONTH"
    yield case("date-parts", "a:Date", [*DATES, None], each(parts))
    stamps = ["2024-02-29 13:05:09.123456789", None]
    yield case(
        "timestamp-parts", "a:Timestamp", stamps, each(parts.replace(" REMOVE_TIME_FROM_DATE", ""))
    )
    adds = each("ADD_DAYS ADD_MONTHS ADD_HOURS ADD_MINUTES ADD_SECONDS", "a b")
    yield case("date-add", "a:Date b:Integer", list(product(DATES, [0, 1, -13, 400])), adds)
    ours = {"out.txt": "a|b|add_days_a_b\n|1|\n"}
    why = "a null date gives null, where Hop crashes"
    yield case("date-add-null", "a:Date b:Integer", [(None, 1)], adds[:1], why=why, ours=ours)
    diffs = "DATE_DIFF DATE_DIFF_HR DATE_DIFF_MN DATE_DIFF_SEC DATE_DIFF_MSEC DATE_WORKING_DIFF"
    pairs = list(product([*DATES[:6], None], repeat=2))
    yield case("date-diff", "a:Date b:Date", pairs, each(f"{diffs} SUBTRACT", "a b"))
    times = [
        (DATES[0], "01:02:03", None),
        (DATES[0], "5.30", "H.mm"),
        (DATES[0], None, None),
        (None, "1", "H"),
    ]
    yield case("date-add-time", "a:Date b c", times, each("ADD_TIME_TO_DATE", "a b c"))


def texts() -> Iterator[Case]:
    plain = "INIT_CAP UPPER_CASE LOWER_CASE REMOVE_CR REMOVE_LF REMOVE_CRLF REMOVE_TAB "
    yield case("text", "a", TEXTS, each(plain + "GET_ONLY_DIGITS REMOVE_DIGITS STRING_LEN"))
    escapes = "MASK_XML USE_CDATA UNESCAPE_XML ESCAPE_HTML UNESCAPE_HTML ESCAPE_SQL URL_ENCODE "
    codes = "BYTE_TO_HEX_ENCODE CHAR_TO_HEX_ENCODE BASE64_ENCODE BASE64_ENCODE_PADDED"
    yield case("escapes", "a", TEXTS, each(escapes))
    yield case("decode-url", "a", ["a+b%20c", "%C3%A9%2B", None], each("URL_DECODE"))
    yield case("encode", "a", TEXTS, each(codes))
    hexes = each("HEX_TO_BYTE_DECODE HEX_TO_CHAR_DECODE")
    yield case("decode-hex", "a", ["4142", "e9", "20AC", "141", None], hexes)
    yield case("decode-bad-hex", "a", ["4g"], hexes)
    steps = each("BASE64_DECODE") + each("BASE64_DECODE", "a", "Integer")
    yield case("decode-base64", "a", ["MTI", "MTI=", None], steps)
    yield case("decode-bad-url", "a", ["%zz", "%4", "%ff"], each("URL_DECODE"))
    steps = [calc(function, name) for function in ("UPPER_CASE", "STRING_LEN") for name in "abc"]
    yield case(
        "text-of-numbers", "a:Number:0.00 b:Integer:000 c:Boolean", [("1E10", 5, "Y")], steps
    )
    sounds = each("SOUNDEX REFINED_SOUNDEX METAPHONE DOUBLE_METAPHONE")
    yield case("phonetic", "a", [*NAMES, None], sounds)
    words = [
        "kitten",
        "sitting",
        "MARTHA",
        "marhta",
        "MARHTA",
        "ca",
        "abc",
        "a very long prefix",
        "a very long prefab",
        None,
    ]
    distances = "LEVENSHTEIN_DISTANCE DAMERAU_LEVENSHTEIN NEEDLEMAN_WUNSH JARO JARO_WINKLER"
    yield case("distances", "a b", list(product(words, repeat=2)), each(distances, "a b"))
    documents = [
        "<a><b x='1'/></a>",
        "<a>",
        "<a></b>",
        "text",
        "<a/><b/>",
        "<a>&x;</a>",
        "<a x=1/>",
        None,
    ]
    yield case("well-formed", "a", documents, each("CHECK_XML_WELL_FORMED"))


def files() -> Iterator[Case]:
    contents: dict[str, str | bytes] = {
        "a.xml": "<a>é</a>",
        "b.txt": "plain",
        "c.txt": b"\xff\xfea\x00",
        "d.txt": b"caf\xe9 x",
    }
    path = calc("SUBSTITUTE_VARIABLE", field_name="path")
    sums = (
        "CRC32 ADLER32 MD5 SHA1 SHA256 SHA384 SHA512 CHECK_XML_FILE_WELL_FORMED GET_FILE_ENCODING"
    )
    steps = [path, *each(sums, "path")]
    rows = [f"{HOME}/{name}" for name in [*contents, "missing"]]
    yield case("files", "a", rows, steps, files=contents)
    yield case("files-missing", "a", rows, steps, files=contents, fail=True)
    load = calc("LOAD_FILE_CONTENT_BINARY", "path", field_name="bytes", remove=True)
    yield case(
        "file-content", "a", rows, [path, load, calc("BASE64_ENCODE", "bytes")], files=contents
    )


def cases() -> Iterator[Case]:
    for family in (arithmetic, dates, texts, files):
        yield from family()
    steps = [
        calc(
            "CONSTANT", "1,5", "Number", field_name="k", decimal_symbol=",", conversion_mask="0.0"
        ),
        calc("CONSTANT", "31.12.2024", "Date", field_name="d", conversion_mask="dd.MM.yyyy"),
        calc("MULTIPLY", "k a", "Number", field_name="t", remove=True),
        calc("ADD", "t t", "String", conversion_mask="000.00"),
        calc("COPY_FIELD", "a", "Integer", field_name="a", value_length=4),
        calc(
            "COPY_FIELD",
            "a",
            "String",
            field_name="unsized",
            value_length=0,
            value_precision=0,
        ),
        calc("-", "a", "String", field_name="none"),
    ]
    yield case("chain", "a:Integer", [1, 20, None], steps)
    yield case("unknown-field", "a", ["x"], each("UPPER_CASE", "nope"))
    yield case("no-type", "a", ["x"], each("COPY_FIELD"))
