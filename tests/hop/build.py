"""The vocabulary of cases: transforms, pipelines and what a run is checked for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Final, Literal
from xml.sax.saxutils import escape

HOME: Final = "${PROJECT_HOME}"
FAILS: Final = "fails"
Files = Mapping[str, str | bytes]


def xml(tag: str, value: Any) -> str:
    """A dict nests, a list repeats the tag, a bool is Y or N, and None is an empty element."""
    if isinstance(value, list | tuple):
        return "".join(xml(tag, item) for item in value)
    if value is None:
        return f"<{tag}/>"
    if isinstance(value, dict):
        body = "".join(xml(key, item) for key, item in value.items())
    elif isinstance(value, bool):
        body = "Y" if value else "N"
    else:
        body = escape(str(value), {"\r": "&#13;"})
    return f"<{tag}>{body}</{tag}>"


class T:
    """A transform: its type, its name (by default the type) and its XML settings."""

    def __init__(self, kind: str, name: str | None = None, /, **settings: Any) -> None:
        self.kind = kind
        self.name = name or kind
        self.settings = {"distribute": False, "copies": 1, **settings}


def fields(spec: str, **extra: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Fields from `name:Type:mask` words (`~` is a blank in a mask); `extra` adds tags by name."""
    result = []
    for word in spec.split():
        name, kind, mask = [*word.split(":", 2), "", ""][:3]
        tags = {"name": name, "type": kind or "String", "length": -1, "precision": -1}
        if mask:
            tags["format"] = mask.replace("~", " ")
        result.append({**tags, **extra.get(name, {})})
    return result


def grid(spec: str, rows: Sequence[Any], name: str = "grid", **extra: Mapping[str, Any]) -> T:
    """A Data Grid. A row is a list or tuple, or the value itself if there is one field."""
    lines = [{"item": row if isinstance(row, list | tuple) else [row]} for row in rows]
    return T("DataGrid", name, fields={"field": fields(spec, **extra)}, data={"line": lines})


def csv_input(
    columns: str | list[dict[str, Any]], file: str = "in.csv", name: str = "csv", **settings: Any
) -> T:
    listed = fields(columns) if isinstance(columns, str) else columns
    defaults = {"separator": ",", "enclosure": '"', "header": True, "encoding": "UTF-8"}
    settings = {"filename": f"{HOME}/{file}", **defaults, **settings}
    return T("CSVInput", name, fields={"field": listed}, **settings)


def out(
    name: str = "out",
    columns: list[dict[str, Any]] | None = None,
    file: Mapping[str, Any] | None = None,
    **settings: Any,
) -> T:
    """A Text File Output to `<name>.txt`, with a header and `|` between all fields."""
    defaults = {"separator": "|", "enclosure": '"', "header": True, "format": "UNIX"}
    target = {"name": f"{HOME}/{name}", "extension": "txt", **(file or {})}
    settings = {**defaults, "encoding": "UTF-8", "compression": "None", **settings}
    return T("TextFileOutput", name, file=target, fields={"field": columns or []}, **settings)


def on_error(source: T, target: T, **settings: Any) -> dict[str, Any]:
    """An error hop. Descriptions are left out unless asked for: each engine words its own."""
    names = {"nr_valuename": "errors", "fields_valuename": "in", "codes_valuename": "code"}
    return {"source": source, "target": target, "is_enabled": True, **names, **settings}


def pipeline(
    *chains: Sequence[T],
    errors: Sequence[Mapping[str, Any]] = (),
    parameters: Mapping[str, str] | None = None,
    disabled: Sequence[tuple[T, T]] = (),
) -> str:
    """A pipeline with a hop between the neighbours of each chain. Chains may share transforms."""
    linked = [*chains, *((e["source"], e["target"]) for e in errors)]
    transforms: dict[str, T] = {}
    for transform in (t for chain in linked for t in chain):
        if transforms.setdefault(transform.name, transform) is not transform:
            raise ValueError(f"two transforms are named {transform.name}")
    hops = dict.fromkeys(pair for chain in linked for pair in pairwise(chain))
    declared = [{"name": k, "default_value": v} for k, v in (parameters or {}).items()]
    handlers = [
        {"source_transform": e["source"].name, "target_transform": e["target"].name}
        | {k: v for k, v in e.items() if k not in ("source", "target")}
        for e in errors
    ]
    order = [{"from": a.name, "to": b.name, "enabled": (a, b) not in disabled} for a, b in hops]
    body = {
        "info": {"name": "main"} | ({"parameters": {"parameter": declared}} if declared else {}),
        "order": {"hop": order},
        "transform": [{"name": t.name, "type": t.kind, **t.settings} for t in transforms.values()],
    }
    if handlers:
        body["transform_error_handling"] = {"error": handlers}
    return xml("pipeline", body)


@dataclass
class Case:
    """One run. It is checked for whether it fails and, if not, for every file that it writes."""

    name: str
    #: The text of the file to run, or one chain of transforms.
    main: str | Sequence[T]
    files: Files = field(default_factory=dict)
    #: Given with -p and with -s.
    parameters: Mapping[str, str] = field(default_factory=dict)
    properties: Mapping[str, str] = field(default_factory=dict)
    #: Compare lines in sorted order, where Hop's order depends on hashing or timing.
    unordered: bool = False
    #: A deliberate difference: why, and the files that dryhop writes otherwise, or FAILS.
    why: str = ""
    ours: Files | Literal["fails"] | None = None

    def inputs(self) -> tuple[str, Files]:
        """The name of the file to run, and all files that the run starts with."""
        text = self.main if isinstance(self.main, str) else pipeline(self.main)
        name = "main.hwf" if "<workflow>" in text[:200] else "main.hpl"
        return name, {name: text, **self.files}
