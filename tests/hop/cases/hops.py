"""Copying, distributing, disabled hops and error hops."""

from collections.abc import Iterator
from typing import Any

from build import Case, T, grid, on_error, out, pipeline


def cases() -> Iterator[Case]:
    rows = grid("n:Integer", list(range(11)))
    a, b, c = out("a"), out("b"), out("c")
    copy, deal = T("Dummy", "copy"), T("Dummy", "deal", distribute=True)
    yield Case("copy", pipeline([rows, copy, a], [copy, b]))
    yield Case("distribute", pipeline([rows, deal, b], [deal, a], [deal, c]))
    yield Case(
        "distribute-disabled", pipeline([rows, deal, a], [deal, b], [deal, c], disabled=[(deal, b)])
    )
    yield Case("disabled-input", pipeline([rows, copy, a], disabled=[(rows, copy)]))
    split = out("part", file={"split": True}, copies=3)
    yield Case("distribute-to-copies", [rows, deal, split])
    yield Case("copy-to-copies", [rows, copy, split])
    yield Case("through-copies", [rows, deal, T("Dummy", copies=2), a], unordered=True)
    yield Case("copied-through-copies", [rows, T("Dummy", copies=2), a], unordered=True)
    left, right = T("Dummy", "left"), T("Dummy", "right")
    yield Case("diamond", pipeline([rows, left, a], [rows, right, a]), unordered=True)

    texts = grid("n", ["1", "x", "3", "y", None, "6"])
    parse = T("SelectValues", fields={"meta": {"name": "n", "type": "Integer", "length": -2}})
    limits: dict[str, dict[str, Any]] = {
        "errors": {},
        "errors-at-limit": {"max_errors": 2},
        "errors-over-limit": {"max_errors": 1},
        "errors-under-percentage": {"max_pct_errors": 60, "min_pct_rows": 4},
        "errors-over-percentage": {"max_pct_errors": 10, "min_pct_rows": 2},
        "errors-without-fields": dict.fromkeys(["nr_valuename", "codes_valuename"]),
    }
    for name, settings in limits.items():
        yield Case(name, pipeline([texts, parse, a], errors=[on_error(parse, b, **settings)]))
    disabled = [on_error(parse, b, is_enabled=False)]
    yield Case("errors-not-enabled", pipeline([grid("v", ["1", "x"]), parse, a], errors=disabled))
    yield Case("errors-unhandled", [texts, parse, a])
