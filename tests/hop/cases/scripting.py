"""JavaScript and Formula."""

from collections.abc import Iterator
from typing import Any

from build import Case, T, fields, grid, on_error, out, pipeline

EXPRESSIONS = [
    "upper(s) + '|' + lpad(s, '*', 6) + '|' + substr(s, 1, 2)",
    "replace(s, '[ab]', '<$0>')",
    "num2str(x, '#,##0.00', 'de')",
    "date2str(dateAdd(d, 'm', 1), 'EEE d MMM yyyy')",
    "[year(d), month(d), week(d), quarter(d), getDayNumber(d, 'wm'), isWorkingDay(d)].join()",
    "dateDiff(d, str2date('2024-03-01', 'yyyy-MM-dd'), 'wd')",
    "date2str(truncDate(getNextWorkingDay(d), 3), 'yyyyMMdd HH')",
    "d",
    "n / 4",
    "isRegExp(s, 'x', '.b.*') + ' ' + isNum(s) + ' ' + initCap(s) + ' ' + isEmpty(s)",
]


def rows() -> T:
    values = [("abc d", 7, 1234.565, "2024-01-31 13:00"), ("Bb", -2, None, None)]
    return grid("s n:Integer x:Number d:Date:yyyy-MM-dd~HH:mm", values)


def script(source: str, results: list[dict[str, Any]], start: str = "", end: str = "") -> T:
    tabs = [
        {"jsScript_type": role, "jsScript_name": f"tab{role}", "jsScript_script": text}
        for role, text in enumerate((source, start, end))
    ]
    return T("ScriptValueMod", jsScripts={"jsScript": tabs}, fields={"field": results})


def formulas(*entries: tuple[str, int], **settings: Any) -> T:
    listed = [
        {
            "field_name": f"f{at}",
            "formula": text,
            "value_type": kind,
            "value_length": -1,
            "value_precision": -1,
        }
        | settings
        for at, (text, kind) in enumerate(entries)
    ]
    return T("Formula", formulas={"formula": listed})


def cases() -> Iterator[Case]:
    source = "\n".join(f"var r{at} = {text};" for at, text in enumerate(EXPRESSIONS))
    results = fields(" ".join(f"r{at}" for at in range(len(EXPRESSIONS))))
    yield Case("functions", [rows(), script(source, results), out()])

    outside = """var a = execProcess('printf a\\\\nb\\\\n'), b = resolveIP('localhost', 'HOSTNAME'),
        c = resolveIP('127.0.0.1', 'HOSTNAME'), d = '' + (resolveIP('127.0.0.1', 'IP') != '-');"""
    yield Case("outside", [grid("k", ["x"]), script(outside, fields("a b c d")), out()])
    missing = script("var a = execProcess('no-such-program');", fields("a"))
    yield Case("no-program", [rows(), missing, out()])

    typed = fields("i:Integer b:BigNumber t:Date yes:Boolean n:String never", n={"replace": True})
    source = "var i = n * 1.5, b = n / 8, t = new Date(86400000), yes = n > 0; n = 'n' + n;"
    yield Case("types", [rows(), script(source, typed), out()])

    source = "total += n; var copy = createRowCopy(5); copy[4] = 'put'; "
    source += "putRow(copy); var r = '' + total;"
    status = "var pipeline_Status = n < 0 ? SKIP_PIPELINE : CONTINUE_PIPELINE;"
    yield Case(
        "put-and-skip", [rows(), script(source + status, fields("r"), "var total = 100"), out()]
    )

    failing, rejected = (
        script("if (n < 0) throw 'negative'; var r = 1;", fields("r:Integer")),
        out("rejected"),
    )
    yield Case(
        "error-hop", pipeline([rows(), failing, out()], errors=[on_error(failing, rejected)])
    )
    yield Case("error", [rows(), failing, out()])

    entries = [
        ("[n] * [x]", 1),
        ("[f0] / 3", 5),
        ("[n] / 8", 6),
        ('[s] & [x] & "!"', 2),
        ("[x]", 1),
        ("[d] + 1.5", 3),
        ("[n] > 0", 4),
        ("1 / ([n] + 2)", 1),
        ('TEXT([d], "yyyy-mm")', 2),
        ('"12"', 5),
    ]
    yield Case("formulas", [rows(), formulas(*entries), out()])
    yield Case(
        "formula-not-available",
        [rows(), formulas(("IF(ISNA([x]), -1, [x])", 1), set_na=True), out()],
    )
    yield Case(
        "formula-replaces",
        [rows(), formulas(("[n] * 2", 5), ("[f0] + 1", 5), replace_field="n"), out()],
    )
    lookups = [
        ('VLOOKUP([n], {-2,"less";7,"more"}, 2, FALSE)', 2),
        ('IFNA(MATCH([s], {"x","b*","BB"}, 0), -1)', 5),
        ("SUM([n]:[x]) + LARGE([n]:[x], 1)", 1),
        ("INDEX([s]:[f0], 2)", 2),
        ('[n] + INDIRECT("A1")', 5),
    ]
    yield Case("formula-lookups", [rows(), formulas(*lookups), out()])
    yield Case("formula-malformed", [rows(), formulas(("1 +", 1)), out()])
