from collections.abc import Iterator
from typing import Any

from build import Case, T, grid, out, pipeline

Condition = dict[str, Any]
PAIRS: dict[str, list[Any]] = {
    "String": ["a", "A", "b", "10", None],
    "Integer": [-1, 9, 10, None],
    "Number": ["-0.0", "0.0", "9.5", "10", None],
    "BigNumber": ["1.0", "1.00", "-2", None],
    "Date:yyyy-MM-dd": ["1969-12-31", "2024-02-29", None],
    "Boolean": ["Y", "N", None],
}
COMPARISONS = ["=", "<>", "<", "<=", ">", ">="]


def constant(field: str, function: str, text: Any = None, kind: str = "String", **tags: Any) -> Any:
    value = {"name": "constant", "type": kind, "text": text, "length": -1, "precision": -1}
    value |= {"isnull": text is None, "mask": tags.pop("mask", None)}
    return {"negated": False, "leftvalue": field, "function": function, "value": value, **tags}


def each(name: str, rows: T, conditions: list[Condition]) -> Case:
    chains = (
        [rows, T("FilterRows", f"filter {n}", compare={"condition": c}), out(f"out{n:02}")]
        for n, c in enumerate(conditions)
    )
    return Case(name, pipeline(*chains))


def cases() -> Iterator[Case]:
    between = [{"leftvalue": "a", "function": f, "rightvalue": "b"} for f in COMPARISONS]
    mixed = [("Integer", "Number"), ("Number", "Integer"), ("String", "Integer")]
    for a, b in [*((kind, kind) for kind in PAIRS), *mixed, ("Integer", "BigNumber")]:
        rows = grid(f"a:{a} b:{b}", [(x, y) for x in PAIRS[a] for y in PAIRS[b]])
        yield each(f"compare-{a.split(':')[0]}-{b.split(':')[0]}", rows, between)

    words = grid("s", ["apple", "Apple", "pineapple", "a.c", "abc", "a_c", "a;b", " ", None, "é"])
    texts = [
        *[("IS NULL", None), ("IS NOT NULL", None), ("TRUE", None), ("=", None), (">", None)],
        *[
            ("REGEXP", "a.c"),
            ("REGEXP", "(?i)app"),
            ("REGEXP", r"(?i)\w*apple"),
            ("LIKE", "%apple"),
        ],
        *[("LIKE", "a?c"), ("LIKE", "a_c"), ("LIKE", "a.c"), ("IN LIST", r"apple;abc; é;a\;b")],
        *[
            ("CONTAINS", "ppl"),
            ("STARTS WITH", "a"),
            ("ENDS WITH", "c"),
        ],
    ]
    yield each("text", words, [constant("s", f, text) for f, text in texts])
    yield each("text-negated", words, [constant("s", f, text, negated=True) for f, text in texts])
    numbers = grid("i:Integer:000 n:Number:0.00", [(1, 1), (12, 2.5), (-3, 1e10), (None, None)])
    functions = [("IN LIST", "1;2.5;-3"), ("IN LIST", "1.0"), ("ENDS WITH", "0"), ("LIKE", "1%")]
    yield each("text-of-numbers", numbers, [constant(c, f, t) for c in "in" for f, t in functions])
    dates = grid("d:Date:yyyy-MM-dd", PAIRS["Date:yyyy-MM-dd"])
    yield each("masked-constant", dates, [constant("d", ">", "1.1.2000", "Date", mask="d.M.yyyy")])

    flags = grid("a b c", [(a, b, c) for a in "01" for b in "01" for c in "01"])
    operators = ["OR", "AND", "OR NOT", "AND NOT", "XOR"]
    for first in operators:
        folds = []
        for second in operators:
            steps = zip("abc", ["-", first, second], strict=True)
            children = [constant(field, "=", "1", operator=op) for field, op in steps]
            folds.append({"negated": second == "XOR", "conditions": {"condition": children}})
        yield each(f"fold-{first.replace(' ', '-')}", flags, folds)

    test = {"condition": constant("a", "=", "1")}
    yes, no = out("yes"), out("no")
    both = T("FilterRows", compare=test, send_true_to="yes", send_false_to="no")
    yield Case("targets", pipeline([flags, both, yes], [both, no]))
    yield Case("disabled-target", pipeline([flags, both, yes], [both, no], disabled=[(both, no)]))
    yield each("unknown-field", flags, [constant("nope", "=", "1")])
