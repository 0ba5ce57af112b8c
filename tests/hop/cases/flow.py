"""The transforms that route and hold rows, and that run other pipelines and workflows."""

import json
from collections.abc import Iterator
from typing import Any

from build import HOME, Case, T, fields, grid, out, pipeline
from build_workflow import START, A, call, note, workflow

ROWS = [("a", 1), ("a", 2), (None, 3), ("ab", None), ("B", 5)]


def rows() -> T:
    return grid("k n:Integer", ROWS)


def routing() -> Iterator[Case]:
    def switch(field: str, kind: str, cases: list[tuple[str, str]], **settings: Any) -> str:
        listed = [{"value": value, "target_transform": target} for value, target in cases]
        choice = T(
            "SwitchCase",
            fieldname=field,
            case_value_type=kind,
            cases={"case": listed},
            default_target_transform="rest",
            **settings,
        )
        return pipeline([rows(), choice], *([choice, out(name)] for name in ("x", "y", "rest")))

    yield Case(
        "switch-text", switch("k", "String", [("a", "x"), ("a", "y"), ("b", "x"), ("", "y")])
    )
    yield Case("switch-integer", switch("n", "Integer", [("1", "x"), ("05", "y"), ("2", "x")]))
    yield Case(
        "switch-contains",
        switch("k", "String", [("b", "x"), ("a", "y"), ("", "x")], use_contains=True),
    )
    source = rows()
    yield Case(
        "holding",
        pipeline(
            [
                source,
                T("BlockingTransform", "all", pass_all_rows=True, cache_size=5000),
                out("every"),
            ],
            [source, T("BlockingTransform", "one", cache_size=5000), out("last")],
            [
                source,
                T(
                    "BlockUntilTransformsFinish",
                    transforms={"transform": [{"name": "all", "CopyNr": 0}]},
                ),
                out("after"),
            ],
            [source, T("Delay", timeout_field="n", scaletime="milliseconds"), out("late")],
            [source, T("DetectEmptyStream", "full"), out("none", header=False)],
            [grid("a b", [], "nothing"), T("DetectEmptyStream"), out("empty")],
        ),
    )


def executors() -> Iterator[Case]:
    show = T("GetVariable", fields={"field": [{"name": "p", "variable": "${P}", "type": "String"}]})
    child = pipeline([T("RowsFromResult"), show, T("RowsToResult")], parameters={"P": "default"})
    common = {
        "run_configuration": "local",
        "execution_result_target_transform": "runs",
        "execution_result_field": "ok",
        "execution_errors_field": "errors",
        "result_rows_target_transform": "rows",
        "result_rows_field": fields("k n:Integer p"),
    }
    mapping = [{"variable": "P", "field": "k", "input": "static"}]
    for name, grouping in {
        "row": {"group_size": 1},
        "all": {"group_size": 0},
        "five": {"group_size": 5},
    }.items():
        run = T(
            "PipelineExecutor",
            filename=f"{HOME}/child.hpl",
            parameters={"variable_mapping": mapping},
            executors_output_transform="same",
            execution_lines_written_field="written",
            **common,
            **grouping,
        )
        main = pipeline([rows(), run], *([run, out(target)] for target in ("runs", "rows", "same")))
        yield Case(f"pipeline-per-{name}", main, {"child.hpl": child})

    run = T(
        "WorkflowExecutor",
        filename=f"{HOME}/child.hwf",
        group_field="k",
        parameters={"variablemapping": mapping},
        **common,
    )
    inner = workflow(
        [START, note("${P}"), call("child.hpl", parameters={"pass_all_parameters": True})],
        parameters={"P": "w"},
    )
    main = pipeline(
        [grid("k n:Integer", [("a", 1), ("a", 2), ("b", 3)]), run],
        [run, out("runs")],
        [run, out("rows")],
    )
    yield Case("workflow-per-key", main, {"child.hwf": inner, "child.hpl": child})

    run = T(
        "WorkflowExecutor",
        filename=f"{HOME}/child.hwf",
        group_size=1,
        **common | {"result_rows_target_transform": ""},
    )
    yield Case(
        "workflow-fails",
        [grid("k", ["a"]), run, out("runs")],
        {"child.hwf": workflow([START, A("ABORT")])},
    )

    renames = {
        "input": {
            "mapping": {"connector": [{"parent": "k", "child": "key"}], "rename_on_output": True}
        },
        "output": {"mapping": {"connector": [{"parent": "p", "child": "given"}]}},
        "parameters": {
            "variablemapping": [{"variable": "P", "input": "mapped"}],
            "inherit_all_vars": True,
        },
    }
    inner = pipeline([T("MappingInput", fields={"field": fields("key")}), show, T("MappingOutput")])
    yield Case(
        "mapping",
        [rows(), T("SimpleMapping", filename=f"{HOME}/inner.hpl", mappings=renames), out()],
        {"inner.hpl": inner},
    )


def variables_and_files() -> Iterator[Case]:
    tables: dict[str, list[Any]] = {
        "one-row": [("x", 1.5)],
        "no-row": [],
        "two-rows": [("x", 1), ("y", 2)],
    }
    for name, values in tables.items():
        listed = [
            {
                "field_name": f,
                "variable_name": f.upper(),
                "variable_type": "PARENT_WORKFLOW",
                "default_value": d,
            }
            for f, d in (("s", "none"), ("n", ""))
        ]
        setter = pipeline(
            [grid("s n:Number:0.00", values), T("SetVariable", fields={"field": listed})]
        )
        yield Case(
            f"set-variables-{name}",
            workflow([START, call("set.hpl"), note("${S} ${N}")]),
            {"set.hpl": setter},
        )
    files = {
        "put.hpl": pipeline(
            [grid("f", ["/data/a b.txt"]), T("FilesToResult", filename_field="f", file_type="LOG")]
        ),
        "get.hpl": pipeline([T("FilesFromResult"), out(columns=fields("type filename origin"))]),
    }
    yield Case("result-files", workflow([START, call("put.hpl"), call("get.hpl")]), files)


def data_set() -> Case:
    kinds = {"s": 2, "n": 5, "x": 1, "b": 6, "d": 3, "ok": 4}
    sizes = {"field_length": -1, "field_precision": -1}
    listed = [{"field_name": name, "field_type": kind, **sizes} for name, kind in kinds.items()]
    listed[4]["field_format"] = "dd.MM.yyyy"
    definition = {"name": "rows", "base_filename": "rows.csv", "dataset_fields": listed}
    files = {
        "metadata/dataset/rows.json": json.dumps(definition),
        "datasets/rows.csv": 's,n,x,b,d,ok\n"a,""b",1,1.5,1.10,31.01.2024,Y\n,,,,,\n',
    }
    return Case("data-set", [T("DataSetInput", dataSetName="rows"), out()], files)


def cases() -> Iterator[Case]:
    yield data_set()
    yield from routing()
    yield from executors()
    yield from variables_and_files()
