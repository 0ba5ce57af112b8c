"""Every shape of number and date mask, written and read."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from build import Case, T, grid, on_error, out, pipeline

NUMBER_MASKS = [
    *"0 # 0.00 #.## .00 #.00 0. 00000 #,##0.00 #,#### #,##,##0.0 0,000 0.0000000000000000".split(),
    *"0.00% 0‰ 0.###E0 00.00E00 ##0.#E0 0E0 ¤#,##0.00 ¤¤0 0.0;(0.0) +0;-0 0;0- '#'0 0''".split(),
    *["0.00 'kg'", " 000;-000", "#0.0#;'neg' #", "#.#####################"],
]
NUMBERS = "0 -0.0 1 -1 0.5 1.5 2.5 -2.5 0.125 0.005 1.005 0.045 -0.001 999.995 1234.5678".split()
NUMBERS += "-1234567.891 0.1 1E-7 1E15 123456789012345678 1.7E22 0.30000000000000004".split()
INTEGERS = "0 1 -1 12 999 1000 -12345 1234567 9223372036854775807 -9223372036854775808".split()
DATE_MASKS = [
    *"yyyy-MM-dd dd/MM/yy d.M.y yyyyMMddHHmmssSSS MMM MMMM LLL E EEEE u D DDD w W F YYYY G".split(),
    *"H k K h hh:mma m:s S SS SSSS z zzzz Z X XX XXX yyyyy yyy".split(),
    *["yyyy-MM-dd'T'HH:mm:ss.SSSXXX", "h 'o''clock'", "EEE, d MMM yyyy HH:mm:ss Z"],
]
DATES = [
    *["2024/02/29 13:05:09.007", "2021/01/03 00:00:00.000", "2020/12/31 12:00:00.120"],
    *["1969/12/31 23:59:59.999", "1582/10/04 01:02:03.000", "0099/07/04 00:30:00.000", None],
    *["2024/03/31 01:30:00.000", "2024/10/27 01:00:00.000", "9999/12/31 23:59:59.999"],
]
NUMBER_TEXTS = [
    *"0 -0 12 -12 +12 12.7 -12.7 .5 5. 1,234 1,234.5 1.234,5 1,2,3 ,1 1, 1E3 1e3 1E-2 1E+2".split(),
    *"12abc abc - . 12% (12) $12 12- 007 1.2.3".split(),
    *["0.123456789012", " 12", "12 ", " ", "1 234", None],
]
DATE_TEXTS = {
    "yyyy-MM-dd": "2024-02-29|2023-02-29|2024-2-3|24-02-03|2024-13-01|2024-02-03x| 2024-02-03|"
    "2024- 2- 3|2024/02/03|2024-02|1582-10-10|1500-02-29|0000-01-01|12024-01-01|2024-02-031",
    "dd/MM/yy": "01/02/03|01/02/99|01/02/2003|01/02/3|31/04/21",
    "yyyyMMdd": "20240229|2024229|202402291|2024021|240229|20241301",
    "yyyyMMddHHmmssSSS": "20240229235959123|202402292359591|20240229240000000",
    "d MMM yyyy": "1 Jan 2024|1 january 2024|1 SEP 2024|1 Sept 2024|1 01 2024",
    "EEE yyyy-MM-dd": "Thu 2024-02-29|Thursday 2024-02-29|Fri 2024-02-29",
    "hh:mm a": "12:00 AM|12:00 PM|01:05 pm|13:00 PM|00:10 AM",
    "HH:mm:ss.S": "23:59:59.5|23:59:59.500|24:00:00.0|10:60:00.0|10:00:60.0|10:00:00.1234",
    "yyyy-MM-dd'T'HH:mmXXX": "2024-02-29T10:00Z|2024-02-29T10:00+05:30|2024-02-29T10:00+0530",
    "yyyy-MM-dd HH:mm Z": "2024-02-29 10:00 -0800|2024-02-29 10:00 GMT+01:00|2024-02-29 10:00 PST|"
    "2024-02-29 10:00 UTC|2024-02-29 10:00 Z",
    "yyyy-DDD": "2024-366|2023-366|2024-1",
    "YYYY-ww-u": "2021-01-1|2020-52-7",
}


def convert(name: str, **tags: Any) -> dict[str, Any]:
    return {"name": name, "length": -2, "precision": -2, **tags}


def formats(name: str, kind: str, values: Sequence[Any], styles: list[dict[str, Any]]) -> Case:
    """One column per style, each turned into text by Select Values."""
    names = [f"c{n}" for n in range(len(styles))]
    copies = [{"name": "v", "rename": c, "length": -2, "precision": -2} for c in names]
    metas = [convert(c, type="String", **s) for c, s in zip(names, styles, strict=True)]
    select = T("SelectValues", fields={"field": copies, "meta": metas})
    return Case(name, [grid(f"v:{kind}", values), select, out()])


def parses(name: str, texts: Sequence[Any], styles: list[dict[str, Any]]) -> Case:
    """One file per style. Text that does not parse leaves by the error hop, so it is missing."""
    rows = grid("text v", [(text, text) for text in texts])
    plain = {"Date": "yyyy-MM-dd HH:mm:ss.SSS G", "Timestamp": "yyyy-MM-dd HH:mm:ss.SSSSSSSSS"}
    chains, errors = [], []
    for n, style in enumerate(styles):
        select = T("SelectValues", f"parse {n}", fields={"meta": convert("v", **style)})
        shown = {"name": "v", "format": plain.get(style["type"], "0.####################")}
        chains.append([rows, select, out(f"out{n}", [{"name": "text"}, shown])])
        errors.append(on_error(select, T("Dummy", f"bad {n}")))
    return Case(name, pipeline(*chains, errors=errors))


def cases() -> Iterator[Case]:
    masks: list[dict[str, Any]] = [{"conversion_mask": mask} for mask in NUMBER_MASKS]
    masks.append({"conversion_mask": "#,##0.00", "decimal_symbol": ",", "grouping_symbol": "."})
    masks.append({"conversion_mask": "¤0.00", "currency_symbol": "€"})
    for kind, values in (("Number", NUMBERS), ("BigNumber", NUMBERS), ("Integer", INTEGERS)):
        yield formats(f"write-{kind}", kind, [*values, None], masks)
    modes = "ceiling down floor half_down half_even half_up up".split()
    roundings = [{"conversion_mask": m, "roundingType": r} for r in modes for m in ("0", "0.00")]
    for kind in ("Number", "BigNumber"):
        yield formats(f"write-rounding-{kind}", kind, NUMBERS, roundings)
    sizes = [(5, -1), (5, 0), (8, 2), (2, 4), (1, 0), (0, 0), (-1, 3)]
    for kind, values in (("Number", NUMBERS), ("BigNumber", NUMBERS), ("Integer", INTEGERS)):
        sized = {f"c{n}": {"length": a, "precision": b} for n, (a, b) in enumerate(sizes)}
        spec = " ".join(f"{c}:{kind}" for c in sized)
        rows = grid(spec, [[value] * len(sizes) for value in values], "grid", **sized)
        yield Case(f"write-length-{kind}", [rows, out()])

    dates = [{"conversion_mask": mask} for mask in DATE_MASKS]
    yield formats("write-Date", "Date", DATES, dates)
    recent = [date for date in DATES if date and date.startswith("20")]
    zones = ["Europe/Berlin", "America/New_York", "Asia/Kolkata", "GMT+03:00"]
    zoned = [{"conversion_mask": "yyyy-MM-dd HH:mm XXX", "date_format_timezone": z} for z in zones]
    yield formats("write-zones", "Date", recent, zoned)
    locales = ["en_GB", "de_DE", "fr_FR", "es_ES", "nl_NL"]
    named = [{"conversion_mask": "EEEE d MMMM MMM w", "date_format_locale": n} for n in locales]
    yield formats("write-locales", "Date", recent, named)
    stamps = ["2024-02-29 13:05:09.123456789", "1969-12-31 23:59:59.100000001", None]
    fractions = [{"conversion_mask": f"yyyy-MM-dd ss.{'S' * n}"} for n in (1, 3, 6, 9)]
    yield formats("write-Timestamp", "Timestamp", stamps, [{}, *fractions])

    for kind in ("Number", "Integer", "BigNumber"):
        shapes = ["", "#", "0.00", "#,##0.00", "0%", "0;(0)", "$0", "0.0E0"]
        styles: list[dict[str, Any]] = [{"conversion_mask": mask} for mask in shapes]
        styles += [masks[-2], {"conversion_mask": "#", "lenient_string_to_number": True}]
        yield parses(f"read-{kind}", NUMBER_TEXTS, [{"type": kind, **style} for style in styles])
    huge = ["NaN", "∞", "-∞", "9223372036854775808", "123456789012345678901"]
    yield parses("read-huge-Number", huge, [{"type": "Number"}])
    yield parses("read-huge-BigNumber", [*huge, "0.1234567890123456789"], [{"type": "BigNumber"}])
    for name, texts, why in (
        ("read-huge-Integer", huge, "Hop gives 0 or the nearest Integer; we refuse the value"),
        ("read-other-digits", ["١٢"], "Only ASCII digits are read; others are refused"),
    ):
        yield replace(
            parses(name, texts, [{"type": "Integer"}]), why=why, ours={"out0.txt": "text|v\n"}
        )
    for n, (mask, spelled) in enumerate(DATE_TEXTS.items()):
        style = {"type": "Date", "conversion_mask": mask}
        both: list[dict[str, Any]] = [style, style | {"date_format_lenient": True}]
        yield parses(f"read-Date-{n}", spelled.split("|"), both)
    stamps += ["2024-2-3 01:02:03", "03/02/2024 10:00:00.5", "2024/02/03 01:02:03.000000004", "x"]
    stamp_masks = ["", "dd/MM/yyyy HH:mm:ss.S"]
    yield parses(
        "read-Timestamp", stamps, [{"type": "Timestamp", "conversion_mask": m} for m in stamp_masks]
    )
