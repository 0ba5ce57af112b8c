"""Hops, results, variables and the actions of workflows."""

from collections.abc import Iterator
from typing import Any

from build import HOME, Case, T, grid, out, pipeline
from build_workflow import START, A, call, note, verdicts, workflow

TREE = {"in/a.txt": "a", "in/b.csv": "b", "in/sub/c.txt": "c", "to/a.txt": "old"}


def set_variables(scope: str = "CURRENT_WORKFLOW", **values: str) -> A:
    listed = [
        {"variable_name": k, "variable_value": v, "variable_type": scope} for k, v in values.items()
    ]
    return A("SET_VARIABLES", f"set {scope} {values}", replacevars=True, fields={"field": listed})


def show(*names: str) -> list[T]:
    """Appends the values of variables to out.txt."""
    listed = [{"name": name, "variable": "${" + name + "}", "type": "String"} for name in names]
    return [T("GetVariable", fields={"field": listed}), out(header=False, file={"append": True})]


def hops() -> Iterator[Case]:
    missing = A("FILE_EXISTS", filename=f"{HOME}/none")
    first = note("1")
    yield Case("depth-first", workflow([START, first, note("2"), note("3")], [first, note("4")]))
    yield Case("ends-in-failure", workflow([START, missing, note("no")]))
    handled = workflow([START, missing, note("no")], on_failure=[(missing, note("yes"))])
    yield Case("failure-hop", handled)
    yield Case("abort", workflow([START, A("ABORT")], [START, note("never")]))
    count = A(
        "EVAL",
        script="var n = Number(parent_workflow.getVariable('N', '0')) + 1;"
        "parent_workflow.setVariable('N', String(n)); n <= 3",
    )
    yield Case(
        "loop", workflow([START, count, note("${N}"), count], on_failure=[(count, A("SUCCESS"))])
    )
    child = workflow([START, note("child"), A("ABORT")])
    yield Case("child-aborts", verdicts([call("child.hwf")]), {"child.hwf": child})


def results() -> Iterator[Case]:
    rows = pipeline([grid("k n:Integer", [("a", 1), ("b", 2)]), T("RowsToResult")])
    reader = pipeline([T("RowsFromResult"), out(file={"append": True})])
    files = {
        "rows.hpl": rows,
        "read.hpl": reader,
        "show.hpl": pipeline(show("P", "Q"), parameters={"P": "p", "Q": ""}),
    }
    mapped = {"parameter": [{"name": "P", "stream_name": "k"}, {"name": "Q", "value": "v"}]}
    per_row = call("show.hpl", exec_per_row=True, parameters=mapped)
    yield Case("per-row", workflow([START, call("rows.hpl"), per_row]), files)
    cleared = call("read.hpl", "cleared", clear_rows=True)
    counts = A("EVAL", script="rows.length == 2 && lines_written == 2 && errors == 0")
    yield Case(
        "rows", workflow([START, call("rows.hpl"), counts, call("read.hpl"), cleared]), files
    )
    passing = [
        call("show.hpl", f"pass {on}", parameters={"pass_all_parameters": on})
        for on in (True, False)
    ]
    yield Case("passing", workflow([START, set_variables(P="1", Q="2"), *passing]), files)
    scopes = [
        set_variables(scope, **{scope[0]: "set"})
        for scope in ("CURRENT_WORKFLOW", "PARENT_WORKFLOW", "JVM")
    ]
    child = workflow([START, *scopes, note("${X} ${Y}")], parameters={"X": "x", "Y": "y"})
    given = call("child.hwf", parameters={"parameter": [{"name": "X", "value": "given"}]})
    yield Case(
        "scopes", workflow([START, given, note("${C} ${P} ${J} ${X}")]), {"child.hwf": child}
    )
    from_file = A(
        "SET_VARIABLES", filename=f"{HOME}/v.properties", file_variable_type="CURRENT_WORKFLOW"
    )
    properties = {"v.properties": "# note\nA = x\\\n  y\nB:\\u00e9"}
    yield Case("properties", workflow([START, from_file, note("${A} ${B}")]), properties)


def evaluations() -> Iterator[Case]:
    def test(kind: str, condition: str, variable: str, **settings: Any) -> A:
        tag = {"string": "successcondition", "boolean": "successbooleancondition"}.get(
            kind, "successnumbercondition"
        )
        defaults = {"successcondition": "equal", "successnumbercondition": "equal", tag: condition}
        name = f"{variable} {condition} {list(settings.values())}"
        return A(
            "SIMPLE_EVAL",
            name,
            valuetype="variable",
            variablename=variable,
            fieldtype=kind,
            **defaults,
            **settings,
        )

    texts = "equal different contains notcontains startswith notstatwith "
    texts += "endswith notendwith regexp inlist notinlist"
    numbers = "equal different smaller smallequal greater greaterequal"
    tests = [test("string", condition, "S", comparevalue="ab") for condition in texts.split()]
    tests += [test("number", condition, "${N}", comparevalue="2") for condition in numbers.split()]
    tests += [
        test("number", "inlist", "N", comparevalue="1, 2.0"),
        test("number", "between", "N", minvalue="2", maxvalue="3"),
        test("number", "equal", "S", comparevalue="1"),
        test("datetime", "smaller", "D", mask="dd/MM/yyyy", comparevalue="01/02/2024"),
        test("boolean", "false", "S"),
        test("string", "equal", "NONE", successwhenvarset=True),
    ]
    yield Case("simple-evaluation", verdicts(tests, set_variables(S="abc", N="2", D="31/01/2024")))


def file_actions() -> Iterator[Case]:
    def transfer(
        kind: str, source: str = "in", to: str = "to", wildcard: str = "", **settings: Any
    ) -> str:
        entry = {
            "source_filefolder": f"{HOME}/{source}",
            "destination_filefolder": f"{HOME}/{to}",
            "wildcard": wildcard,
        }
        if kind == "MOVE_FILES":
            settings = {
                "success_condition": "success_if_no_errors",
                "iffileexists": "do_nothing",
            } | settings
        return verdicts([A(kind, fields={"field": [entry]}, **settings)])

    def listed(name: str, mask: str = "") -> dict[str, Any]:
        return {"field": [{"name": f"{HOME}/{name}", "filemask": mask}]}

    for name, main in {
        "copy": transfer("COPY_FILES"),
        "copy-tree": transfer(
            "COPY_FILES", wildcard=".*txt", include_subfolders=True, overwrite_files=True
        ),
        "copy-and-remove": transfer("COPY_FILES", remove_source_files=True),
        "copy-to-nowhere": transfer("COPY_FILES", to="new"),
        "copy-as": transfer(
            "COPY_FILES",
            "in/a.txt",
            "new/x",
            destination_is_a_file=True,
            create_destination_folder=True,
        ),
        "move": transfer("MOVE_FILES", include_subfolders=True),
        "move-flat": transfer(
            "MOVE_FILES",
            include_subfolders=True,
            DoNotKeepFolderStructure=True,
            iffileexists="overwrite_file",
        ),
        "move-fails": transfer("MOVE_FILES", "in/a.txt", iffileexists="fail"),
        "move-deletes": transfer("MOVE_FILES", iffileexists="delete_file"),
        "move-aside": transfer(
            "MOVE_FILES",
            iffileexists="move_file",
            destinationFolder=f"{HOME}/aside",
            create_move_to_folder=True,
        ),
    }.items():
        yield Case(name, main, TREE)
    a, b, old = (f"{HOME}/{name}" for name in ("in/a.txt", "in/b.csv", "to/a.txt"))
    folders = {
        "filename1": f"{HOME}/in",
        "filename2": f"{HOME}/to",
        "compareonly": "specify",
        "wildcard": "a.txt",
    }
    checks = [
        A("FOLDERS_COMPARE", "names", **folders),
        A("FOLDERS_COMPARE", "contents", compare_filecontent=True, **folders),
        A("WAIT_FOR_FILE", filename=a, maximum_timeout=1, add_filename_result=True),
        A("EVAL", script="previous_result.getResultFilesList().size() == 1"),
        A("FOLDER_IS_EMPTY", foldername=f"{HOME}/to"),
        A("FILE_COMPARE", "same", filename1=a, filename2=a),
        A("FILE_COMPARE", "other", filename1=a, filename2=b),
        A("FILES_EXIST", "csv", fields=listed("in", ".*csv")),
        A("FILES_EXIST", "xml", fields=listed("in", ".*xml")),
        A("CREATE_FILE", "create", filename=f"{HOME}/new/empty"),
        A("CREATE_FILE", "again", filename=a, fail_if_file_exists=True),
        A("CREATE_FOLDER", foldername=f"{HOME}/in", fail_of_folder_exists=True),
        A("DELETE_FILE", filename=old),
        A("DELETE_FILE", "gone", filename=old, fail_if_file_not_exists=True),
        A("DELETE_FILES", fields=listed("in", ".*txt")),
        A("DELETE_FOLDERS", fields=listed("in/sub"), success_condition="success_if_no_errors"),
    ]
    yield Case("checks-and-deletes", verdicts(checks), TREE)


def cases() -> Iterator[Case]:
    yield from hops()
    yield from results()
    yield from evaluations()
    yield from file_actions()
