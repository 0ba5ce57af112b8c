#!/usr/bin/env python3
"""Compares dryhop with the Apache Hop at HOP_HOME. See README.md beside this file."""

from __future__ import annotations

import argparse
import importlib
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

import fixtures
import keys as injection_keys
from build import Case
from runs import Run, differences, execute, snapshot

HERE = Path(__file__).resolve().parent


def hop_command() -> list[str]:
    home = os.environ.get("HOP_HOME")
    if not home:
        sys.exit("skipped: set HOP_HOME to the folder that holds hop-run.sh")
    return [str(Path(home) / "hop-run.sh")]


def selected(patterns: list[str], folder: str, suffix: str) -> Iterator[tuple[str, list[str]]]:
    """Each suite that a SUITE or SUITE/PREFIX names, with its prefixes."""
    suites = sorted(path.stem for path in (HERE / folder).glob(f"[!_]*{suffix}"))
    parts = [pattern.partition("/") for pattern in patterns or suites]
    for suite in dict.fromkeys(part[0] for part in parts):
        if suite not in suites:
            sys.exit(f"there is no {folder}/{suite}{suffix}")
        yield suite, [prefix for name, _, prefix in parts if name == suite]


def cause(log: str) -> str:
    lines = [line for line in log.splitlines() if line.strip() and not line.startswith("\t")]
    errors = [
        line.split(" - ", 2)[-1] for line in lines if re.search("ERROR|Exception|Unable", line)
    ]
    return " / ".join(dict.fromkeys(errors or lines[-2:]))[:300]


def record(args: argparse.Namespace) -> int:
    for suite, prefixes in selected(args.cases, "cases", ".py"):
        old = fixtures.load(suite)
        new: dict[str, fixtures.Fixture] = {}
        cases: list[Case] = list(importlib.import_module(f"cases.{suite}").cases())
        for case in cases:
            if case.name in new:
                sys.exit(f"{suite} has two cases named {case.name}")
            fixture = fixtures.question(case)
            known = old.get(case.name, {})
            again = args.again and case.name.startswith(tuple(prefixes))
            if not again and fixture.items() <= known.items():
                hop = known["hop"]
            else:
                answer = execute(hop_command(), fixtures.run_of(fixture))
                if answer.crashed:
                    print(f"{suite}/{case.name}: left out, Hop gave no answer: {cause(answer.log)}")
                    continue
                hop = "fails" if answer.fails else fixtures.encode_outputs(answer.files)
                if answer.fails:
                    print(f"{suite}/{case.name}: Hop fails: {cause(answer.log)}")
            new[case.name] = fixture | {"hop": hop} | fixtures.remarks(case)
        fixtures.save(suite, new)
        print(f"{suite}: {len(new)} cases")
    return 0


def recorded(patterns: list[str]) -> Iterator[tuple[str, fixtures.Fixture]]:
    for suite, prefixes in selected(patterns, "recorded", ".json"):
        for name, fixture in fixtures.load(suite).items():
            if name.startswith(tuple(prefixes)):
                yield f"{suite}/{name}", fixture


def show(args: argparse.Namespace) -> int:
    for name, fixture in recorded(args.cases):
        if fixture["hop"] == "fails":
            print(f"== {name}: fails")
            continue
        for file, stored in fixture["hop"].items():
            text = "deleted" if stored is None else fixtures.decode(stored).decode(errors="replace")
            print(f"== {name}: {file}\n{text.removesuffix(chr(10))}")
    return 0


def report(results: Iterator[tuple[str, list[str]]]) -> int:
    passed = failed = 0
    for name, found in results:
        if found:
            failed += 1
            print(name, *found, sep="\n    ", flush=True)
        else:
            passed += 1
    print(f"{passed} passed, {failed} failed")
    return 1 if failed or not passed else 0


def dryhop_command(args: argparse.Namespace) -> list[str]:
    return [args.dryhop, "run", *(["--batch-size", args.batch_size] if args.batch_size else [])]


def check(args: argparse.Namespace) -> int:
    def results() -> Iterator[tuple[str, list[str]]]:
        for name, fixture in recorded(args.cases):
            actual = execute(dryhop_command(args), fixtures.run_of(fixture))
            unordered = fixture.get("unordered", False)
            yield name, differences(fixtures.expected(fixture), actual, unordered, args.lines)

    return report(results())


def folder(args: argparse.Namespace) -> int:
    def results() -> Iterator[tuple[str, list[str]]]:
        files = snapshot(args.folder)
        for path in sorted(args.folder.glob(args.pattern)):
            run = Run(path.relative_to(args.folder).as_posix(), files)
            hop, ours = execute(hop_command(), run), execute(dryhop_command(args), run)
            yield run.main, differences(hop, ours, args.unordered, args.lines)

    return report(results())


def keys(args: argparse.Namespace) -> int:
    return report(injection_keys.compare(hop_command(), dryhop_command(args), args.types))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    for action, text in (
        (folder, "run a folder's pipelines in both engines and compare the files they write"),
        (keys, "inject every key in both engines and compare the settings they save"),
        (record, "ask Hop about new and changed cases and store its answers"),
        (check, "run recorded cases in dryhop"),
        (show, "print Hop's recorded answers"),
    ):
        command = commands.add_parser(action.__name__, help=text)
        command.set_defaults(action=action)
        if action is folder:
            command.add_argument("folder", type=Path)
            command.add_argument("--pattern", default="*.hpl", help="the files to run")
            command.add_argument("--unordered", action="store_true", help="ignore line order")
        elif action is keys:
            command.add_argument("types", nargs="*", metavar="TRANSFORM_TYPE")
        else:
            command.add_argument("cases", nargs="*", metavar="SUITE[/PREFIX]")
        if action is record:
            command.add_argument("--again", action="store_true", help="unchanged cases too")
        if action in (folder, keys, check):
            command.add_argument("--dryhop", default=str(HERE.parents[1] / "target/debug/dryhop"))
            command.add_argument("--batch-size")
            command.add_argument("--lines", type=int, default=4, help="differences shown per file")
    args = parser.parse_args()
    status: int = args.action(args)
    return status


if __name__ == "__main__":
    sys.exit(main())
