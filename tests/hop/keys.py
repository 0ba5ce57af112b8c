"""Injects each key of the catalogue in both engines, and compares the settings that they save."""

from __future__ import annotations

import base64
import csv
import json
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
FIXTURE = Path(__file__).parent / "keys.jsonl"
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


def with_empty_entries(settings: list[Setting]) -> dict[str, Any]:
    """A template that has one entry in each list and no settings, to show what is assumed."""
    template: dict[str, Any] = {}
    for setting in settings:
        level = template
        for tag in setting.path.replace("[]", "").split("/")[:-1]:
            level = level.setdefault(tag, {"name": "x"} if tag == "file" else {"unknown": "x"})
    return template


@dataclass(frozen=True)
class Trial:
    """One key's injection into a transform of its own."""

    setting: Setting
    values: tuple[str, ...]
    #: Empty but for the trial that shows what is assumed.
    template: dict[str, Any]
    shown: list[Setting]

    @property
    def name(self) -> str:
        return f"{self.setting.type} {'defaults' if self.template else self.setting.key}"

    def read(self, transform: ElementTree.Element) -> dict[str, list[str]]:
        return {setting.path: setting.read(transform) for setting in self.shown}


def trials(kind: str, settings: list[Setting]) -> list[Trial]:
    keys = [s for s in settings if s.key and "not-saved" not in s.notes]
    kept = [s for s in settings if not re.fullmatch("|".join(LOST_BY_HOP), f"{kind} {s.path}")]
    found = [
        Trial(key, tuple(values), {}, [s for s in kept if related(s, key)])
        for key in keys
        for values in key.samples()
    ]
    if found:
        first = next((trial for trial in found if "[]" not in trial.setting.path), found[0])
        template = with_empty_entries(settings) or {"unknown": "x"}
        found.insert(0, Trial(first.setting, first.values, template, kept))
    return found


def injection(kind: str, batch: Sequence[Trial]) -> Run:
    distinct = dict.fromkeys(trial.values for trial in batch)
    grids = {values: grid("value", values, f"grid {at}") for at, values in enumerate(distinct)}
    targets = [T(kind, f"target {at}", **trial.template) for at, trial in enumerate(batch)]
    mappings = [
        {
            "source_transform": grids[trial.values].name,
            "source_field": "value",
            "target_transform_name": target.name,
            "target_attribute_key": trial.setting.key,
        }
        for trial, target in zip(batch, targets, strict=True)
    ]
    files = {"filename": f"{HOME}/template.hpl", "target_file": f"{HOME}/saved.hpl"}
    inject, end = (
        T("MetaInject", no_execution=True, mappings={"mapping": mappings}, **files),
        T("Dummy"),
    )
    texts = {
        "main.hpl": pipeline(*([source, inject] for source in grids.values())),
        # Hop injects only into transforms that have a hop.
        "template.hpl": pipeline(*([target, end] for target in targets)),
    }
    return Run("main.hpl", {name: text.encode() for name, text in texts.items()})


def saved(
    command: Sequence[str], kind: str, batch: Sequence[Trial]
) -> list[ElementTree.Element | None]:
    """The transform of each trial, or None if it fails. A batch that fails is tried by halves."""
    content = execute(command, injection(kind, batch)).files.get("saved.hpl")
    if content is not None:
        by_name = {
            t.findtext("name"): t for t in ElementTree.fromstring(content).findall("transform")
        }
        return [by_name.get(f"target {at}") for at in range(len(batch))]
    half = len(batch) // 2
    return (
        saved(command, kind, batch[:half]) + saved(command, kind, batch[half:]) if half else [None]
    )


def compare(
    hop: Sequence[str], dryhop: Sequence[str], kinds: Sequence[str]
) -> Iterator[tuple[str, list[str]]]:
    """It also stores Hop's answers, for tests/keys.rs."""
    lines = FIXTURE.read_text(encoding="utf-8").splitlines() if FIXTURE.exists() else []
    stored = {json.loads(line)[0]: line for line in lines}
    for kind, settings in catalogue().items():
        batch = trials(kind, settings)
        if not batch or (kinds and kind not in kinds):
            continue
        theirs = saved(hop, kind, batch)
        if not is_installed(batch, theirs):
            print(f"{kind}: skipped, this Hop lacks it or injects none of its keys")
            continue
        stored[kind] = json.dumps([kind, answers(batch, theirs)], separators=(",", ":"))
        FIXTURE.write_text("".join(f"{stored[k]}\n" for k in sorted(stored)), encoding="utf-8")
        for trial, one, other in zip(batch, theirs, saved(dryhop, kind, batch), strict=True):
            if one is None or other is None:
                failed = "dryhop" if other is None else "Hop"
                yield trial.name, [] if one is other else [f"{failed} fails on {trial.values}"]
                continue
            wanted, got = trial.read(one), trial.read(other)
            differing = [path for path in wanted if wanted[path] != got[path]]
            yield trial.name, [f"{at}: Hop {wanted[at]}, dryhop {got[at]}" for at in differing]


def is_installed(batch: Sequence[Trial], found: Sequence[ElementTree.Element | None]) -> bool:
    """Of a transform that it lacks, Hop keeps the type but none of the injected values."""
    pairs = zip(batch, found, strict=True)
    saved = (
        t.setting.read(e) == list(t.values)
        for t, e in pairs
        if e is not None and t.values != ("N",)
    )
    return sum(saved) > len(batch) // 10


def answers(batch: Sequence[Trial], found: Sequence[ElementTree.Element | None]) -> list[Any]:
    """For each trial its key, values, template, the list or setting to look at, and what Hop saved.

    A setting is left out where it is as in the last trial that looked at it.
    """
    last: dict[str, list[str]] = {}
    result = []
    for trial, transform in zip(batch, found, strict=True):
        if transform is not None and trial.shown:
            now = trial.read(transform)
            changed = {path: texts for path, texts in now.items() if last.get(path) != texts}
            last |= now
            template = "".join(xml(tag, value) for tag, value in trial.template.items())
            scope = "" if template else trial.setting.path.partition("[]")[0]
            result.append([trial.setting.key, trial.values, template, scope, changed])
    return result


def related(one: Setting, other: Setting) -> bool:
    """Whether they are one setting or in one list."""
    return one.path.partition("[]")[0] == other.path.partition("[]")[0]
