"""Injects each key of the catalogue in both engines, and compares the settings that they save."""

from __future__ import annotations

import base64
import csv
import re
import xml.etree.ElementTree as ElementTree
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

from build import HOME, T, grid, pipeline, xml
from runs import Run, execute

CATALOGUE = Path(__file__).resolve().parents[2] / "crates/inject/data/transforms.tsv"
CONDITION = {"negated": False, "leftvalue": "a", "function": "IS NULL", "operator": "-"}
#: Text settings that must hold something particular, by the end of their path.
PARTICULAR = {
    "type": ["Integer", "Date"],
    "value_type": ["Integer", "Date"],
    "trim_type": ["left", "both"],
    "operation_type": ["move", "delete"],
}
#: Keys that dryhop stores and Hop 2.19.0 does not, as patterns of a type and a path.
LOST_BY_HOP = [
    # It forgets the name of an input that no hop comes from, as in these templates.
    "Append (head|tail)_name",
    "JoinRows main",
    "MergeJoin transform[12]",
    "MultiwayMergeJoin (keys|transforms)/.*",
    # Its injector does not reach these, or they are not saved.
    "(StringOperations|GetTableNames) .*",
    "TableOutput partitionDataPer",
    "SimpleMapping mappings/.*",
    "Json(Normalize)?Input (accept_.*|passing_through_fields|add_to_result_filenames)",
    "LoadFileInput (sizeFieldName|.*/type_filter)",
    # It fails without these, where dryhop assumes the initial value.
    "AdvancedXMLOutput tree/name",
    "TextFileInput2 compression",
]


@dataclass(frozen=True)
class Setting:
    type: str
    path: str
    kind: str
    key: str
    group: str
    initial: str
    if_missing: str
    codes: str
    notes: str

    def samples(self) -> list[list[str]]:
        """The values of each injection to try: two rows for a list, or every code."""
        codes = [code.rpartition("=")[2] for code in self.codes.split(" | ") if code]
        values = (
            [code for code in codes if code]
            or PARTICULAR.get(self.path.rpartition("/")[2])
            or {
                "boolean": ["Y", "N"],
                "integer": ["7", "3"],
                "number": ["7.5", "3.0"],
                "xml": [xml("condition", CONDITION)],
            }.get(self.kind, ["7", "a<b & c"])
        )
        return [values] if "[]" in self.path else [[value] for value in values[-4:]]

    def read(self, transform: ElementTree.Element) -> list[str]:
        entry, repeats, leaf = self.path.partition("[]")
        if not repeats:
            return [self.text(transform.find(entry))]
        leaf = "." + leaf.replace("[]", "")
        return [self.text(found.find(leaf)) for found in transform.findall(entry)]

    def text(self, element: ElementTree.Element | None) -> str:
        if self.kind == "xml":
            return "" if element is None else element.findtext("condition/leftvalue") or ""
        if element is None:
            return "N" if self.kind == "boolean" else ""
        plain, is_encoded, encoded = (element.text or "").partition("Base64: ")
        return base64.b64decode(encoded).decode() if is_encoded else plain


def catalogue() -> dict[str, list[Setting]]:
    with CATALOGUE.open(encoding="utf-8") as file:
        settings = [Setting(**row) for row in csv.DictReader(file, delimiter="\t")]
    by_type = groupby(settings, lambda setting: setting.type.split(",")[0])
    return {kind: list(members) for kind, members in by_type}


def injection(kind: str, template: dict[str, Any], key: str, values: Sequence[str]) -> Run:
    mapping = {
        "source_transform": "grid",
        "source_field": "value",
        "target_transform_name": "target",
        "target_attribute_key": key,
    }
    files = {"filename": f"{HOME}/template.hpl", "target_file": f"{HOME}/saved.hpl"}
    inject = T("MetaInject", no_execution=True, mappings={"mapping": mapping}, **files)
    texts = {
        "main.hpl": pipeline([grid("value", values), inject]),
        "template.hpl": pipeline([T(kind, "target", **template)]),
    }
    return Run("main.hpl", {name: text.encode() for name, text in texts.items()})


def saved(command: Sequence[str], run: Run) -> ElementTree.Element | None:
    content = execute(command, run).files.get("saved.hpl")
    return None if content is None else ElementTree.fromstring(content).find("transform")


def with_empty_entries(settings: list[Setting]) -> dict[str, Any]:
    """A template that has one entry in each list and no settings, to show what is assumed."""
    template: dict[str, Any] = {}
    for setting in settings:
        level = template
        for tag in setting.path.replace("[]", "").split("/")[:-1]:
            level = level.setdefault(tag, {"name": "x"} if tag == "file" else {"unknown": "x"})
    return template


def compare(
    hop: Sequence[str], dryhop: Sequence[str], kinds: Sequence[str]
) -> Iterator[tuple[str, list[str]]]:
    for kind, settings in catalogue().items():
        keys = [s for s in settings if s.key and "not-saved" not in s.notes]
        if not keys or (kinds and kind not in kinds):
            continue
        scalar = next((setting for setting in keys if "[]" not in setting.path), keys[0])
        trials = [("defaults", scalar, with_empty_entries(settings), scalar.samples()[0])]
        trials += [(s.key, s, {}, values) for s in keys for values in s.samples()]
        for name, setting, template, values in trials:
            run = injection(kind, template, setting.key, values)
            theirs, ours = saved(hop, run), saved(dryhop, run)
            if theirs is not None and theirs.findtext("type") != kind:
                print(f"{kind}: skipped, this Hop does not have it")
                break
            if theirs is None or ours is None:
                failed = "dryhop" if ours is None else "Hop"
                yield f"{kind} {name}", [] if theirs is ours else [f"{failed} fails on {values}"]
                continue
            shown = settings if name == "defaults" else [s for s in settings if related(s, setting)]
            kept = (s for s in shown if not re.fullmatch("|".join(LOST_BY_HOP), f"{kind} {s.path}"))
            pairs = ((s.path, s.read(theirs), s.read(ours)) for s in kept)
            yield f"{kind} {name}", [f"{at}: Hop {a}, dryhop {b}" for at, a, b in pairs if a != b]


def related(one: Setting, other: Setting) -> bool:
    """Whether they are one setting or in one list."""
    return one.path.partition("[]")[0] == other.path.partition("[]")[0]
