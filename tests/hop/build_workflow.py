"""The vocabulary of cases that run a workflow."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from build import HOME, xml


class A:
    """An action: its type, its name (by default the type) and its XML settings."""

    def __init__(self, kind: str, name: str | None = None, /, **settings: Any) -> None:
        self.kind = kind
        self.name = name or kind
        self.settings = settings


START = A("SPECIAL", "Start")


def note(text: str, file: str = "notes.txt") -> A:
    """Appends a line to a file, which shows that and when the action ran."""
    target = f"{HOME}/{file}"
    return A("WRITE_TO_FILE", f"note {text}", filename=target, content=text + "\n", appendFile=True)


def call(file: str, name: str | None = None, **settings: Any) -> A:
    """Runs a pipeline or a workflow."""
    kind = "PIPELINE" if file.endswith(".hpl") else "WORKFLOW"
    defaults = {"run_configuration": "local", "wait_until_finished": True}
    return A(kind, name or file, filename=f"{HOME}/{file}", **(defaults | settings))


def workflow(
    *chains: Sequence[A],
    on_failure: Sequence[tuple[A, A]] = (),
    always: Sequence[tuple[A, A]] = (),
    parameters: Mapping[str, str] | None = None,
) -> str:
    """A workflow with a success hop between the neighbours of each chain."""
    links = [(pair, True, pair[0] is START) for chain in chains for pair in pairwise(chain)]
    links += [(pair, False, False) for pair in on_failure] + [(pair, True, True) for pair in always]
    actions = {action.name: action for pair, _, _ in links for action in pair}
    hops = [
        {"from": a.name, "to": b.name, "enabled": True, "evaluation": ok, "unconditional": any_way}
        for (a, b), ok, any_way in links
    ]
    declared = [{"name": k, "default_value": v} for k, v in (parameters or {}).items()]
    listed = [{"name": a.name, "type": a.kind, **a.settings} for a in actions.values()]
    body = {
        "name": "main",
        "parameters": {"parameter": declared},
        "actions": {"action": listed},
        "hops": {"hop": hops},
    }
    return xml("workflow", body)


def verdicts(actions: Sequence[A], *before: A) -> str:
    """A workflow that runs the actions in turn and notes how each ended."""
    outcomes = [
        (action, note(f"{action.name}: yes"), note(f"{action.name}: no")) for action in actions
    ]
    followers = [*actions[1:], A("SUCCESS")]
    return workflow(
        [START, *before, actions[0]],
        *(
            [action, yes, after]
            for (action, yes, _), after in zip(outcomes, followers, strict=True)
        ),
        *([no, after] for (_, _, no), after in zip(outcomes, followers, strict=True)),
        on_failure=[(action, no) for action, _, no in outcomes],
    )
