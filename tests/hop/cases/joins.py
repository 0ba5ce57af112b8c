"""Transforms with several inputs."""

from collections.abc import Iterator
from typing import Any

from build import Case, T, grid, out, pipeline

LEFT = [
    (None, "l0"),
    (1, "l1"),
    (2, "l2a"),
    (2, "l2b"),
    (2, "l2c"),
    (4, "l4"),
    (6, "l6"),
    (9, "l9"),
]
RIGHT = [(None, "r0"), (2, "r2a"), (2, "r2b"), (3, "r3"), (4, "r4"), (5, "r5"), (6, None)]


def join(name: str, step: T, *inputs: T, **more: Any) -> Case:
    return Case(name, pipeline(*([source, step] for source in inputs), [step, out()]), **more)


def cases() -> Iterator[Case]:
    left, right = grid("k:Integer v", LEFT, "left"), grid("k:Integer v", RIGHT, "right")
    none = grid("k:Integer v", [], "right")
    sides = {"transform1": "left", "transform2": "right"}
    keys = {"keys_1": {"key": "k"}, "keys_2": {"key": "k"}}
    for kind in ("INNER", "LEFT OUTER", "RIGHT OUTER", "FULL OUTER"):
        step = T("MergeJoin", join_type=kind, **sides, **keys)
        yield join(f"merge-{kind.split()[0].lower()}", step, right, left)
    yield join("merge-empty-side", step, left, none)
    yield join("merge-integer-number", step, left, grid("k:Number", [1, 1.5, 4], "right"))
    yield join("merge-unsorted", step, left, grid("k:Integer", [4, 1, 9], "right"))
    yield join("merge-no-keys", T("MergeJoin", join_type="INNER", **sides), left, right)

    def lookup(values: list[Any], **settings: Any) -> T:
        table = {"key": {"name": "k", "field": "k"}, "value": values}
        return T("StreamLookup", **{"from": "right"}, lookup=table, **settings)

    value = {"name": "v", "rename": "found", "default": "none", "type": "String"}
    number = {"name": "k", "rename": "k", "default": "-1", "type": "Integer"}
    modes: dict[str, dict[str, bool]] = {
        "plain": {},
        "packed": {"preserve_memory": True},
        "sorted": {"preserve_memory": True, "sorted_list": True},
    }
    for name, mode in modes.items():
        yield join(f"lookup-{name}", lookup([value, number], **mode), left, right)
    yield join("lookup-empty", lookup([value, number]), left, none)
    yield join("lookup-converted", lookup([value]), grid("k", ["2", "7", None], "left"), right)
    yield join("lookup-as-text", lookup([value]), left, grid("k v", [("2", "two")], "right"))
    typed = grid(
        "k:Integer n:Number f:Boolean b:BigNumber d:Date", [(1, 1.5, "Y", 2, None)], "right"
    )
    kinds = {"n": "Number", "f": "Boolean", "b": "BigNumber", "d": "Date"}
    texts = {"n": "2.5", "f": "y", "b": "x", "d": "1/2/24, 3:04\u202fPM"}
    defaults = [
        {"name": name, "rename": name, "default": texts[name], "type": kind}
        for name, kind in kinds.items()
    ]
    yield join("lookup-defaults", lookup(defaults), left, typed)
    shared = grid("k:Integer v", LEFT, "all")
    a, b, step = T("Dummy", "left"), T("Dummy", "right"), lookup([value])
    yield Case("lookup-diamond", pipeline([shared, a, step, out()], [shared, b, step]))

    third = grid("id:Integer w", [(2, "t2a"), (2, "t2b"), (4, "t4"), (7, "t7")], "third")
    streams = {
        "transforms": {"transform": ["left", "right", "third"]},
        "keys": {"key": ["k", "k", "id"]},
    }
    for kind in ("INNER", "FULL OUTER"):
        step = T("MultiwayMergeJoin", join_type=kind, **streams)
        yield join(f"multiway-{kind.split()[0].lower()}", step, left, right, third)
    old = {"number_input": 2, "transform0": "left", "transform1": "third"}
    step = T("MultiwayMergeJoin", join_type="INNER", keys={"key": ["k", "id"]}, **old)
    yield join("multiway-old-layout", step, left, third)

    cross = {"main": "third", "prefix": "out", "cache_size": 500}
    yield join("cross", T("JoinRows", **cross), left, third)
    less = {"condition": {"leftvalue": "id", "function": "<", "rightvalue": "k"}}
    yield join("cross-condition", T("JoinRows", compare=less, **cross), left, third)
    yield join(
        "cross-three", T("JoinRows", **cross), third, grid("x", "ab", "x"), grid("y", "cd", "y")
    )
    yield join("cross-empty", T("JoinRows", **cross), third, none)

    before = grid(
        "k:Integer v n:Number",
        [(1, "a", 1), (2, "b", 2), (2, "b", 2), (3, "c", 3), (5, None, 5)],
        "old",
    )
    after = grid(
        "k:Integer v n:Number", [(2, "b", 9), (3, 'C"/', None), (4, "d", 4), (5, None, 5)], "new"
    )
    diff = {"flag_field": "flag", "reference": "old", "compare": "new", "keys": {"key": "k"}}
    yield join("diff", T("MergeRows", values={"value": "v"}, **diff), before, after)
    passed = [
        {"sourceField": "n", "renameTo": "old_n", "referenceField": True},
        {"sourceField": "v", "referenceField": False},
    ]
    more = {"diff-field": "json", "passthrough-fields": {"passthrough-field": passed}}
    yield join(
        "diff-json", T("MergeRows", values={"value": ["v", "n"]}, **diff, **more), before, after
    )
    other = grid("x v k", [("p", "a", "1"), ("q", "z", "3")], "new")
    for name, align in (("diff-aligned", True), ("diff-other-layout", False)):
        step = T("MergeRows", values={"value": "v"}, align_input_layouts=align, **diff)
        yield join(name, step, before, other)

    odd, even = (
        grid("k:Integer v", [(1, "a"), (5, "b"), (7, "c")], "odd"),
        grid("k:Integer v", [(None, "n"), (2, "d"), (6, "e"), (8, "f")], "even"),
    )
    merge = T("SortedMerge", fields={"field": {"name": "k", "ascending": True}})
    yield join("sorted-merge", merge, odd, even, grid("k:Integer v", [(3, "g")], "one"))
    append = T("Append", head_name="right", tail_name="left")
    yield join("append", append, left, right)
    yield join("append-empty-head", append, left, none)
    yield join("append-other-layout", append, left, grid("x", ["a"], "right"))
    union = T("StreamSchema", transforms={"transform": [{"name": "left"}, {"name": "third"}]})
    yield join("schema-merge", union, left, third, unordered=True)
