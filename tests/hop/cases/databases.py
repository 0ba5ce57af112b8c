"""Each case makes tables, runs a pipeline, writes the tables to files and wipes the database."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import build
from build import HOME, Case, T, grid, on_error, pipeline
from build_workflow import START, A, call, note, verdicts, workflow

SETTINGS = {"pluginId": "SQLITE", "accessType": 0, "databaseName": f"{HOME}/test.db"}
CONNECTION = {"metadata/rdbms/db.json": json.dumps({"name": "db", "rdbms": {"SQLITE": SETTINGS}})}
TIDY = A("WRITE_TO_FILE", filename=f"{HOME}/test.db", content="gone")
TABLES = """
CREATE TABLE people (id INTEGER PRIMARY KEY, name VARCHAR(20), town VARCHAR(20), age INTEGER);
INSERT INTO people VALUES (1, 'Ann', 'Oslo', 30), (2, ' Bob ', NULL, 41), (3, 'Cy', 'Oslo', NULL);
CREATE TABLE people_202402 (id INTEGER, day DATE);
CREATE TABLE other (id INTEGER, name VARCHAR(20));
"""
PEOPLE = "SELECT * FROM people ORDER BY id"
OTHER = "SELECT * FROM other ORDER BY id"
ROWS = [(2, "Bo", "Rome", 42), (4, "Di", None, 5), (4, "Dee", "Bern", 6), (1, "Ann", "Oslo", 30)]


def db(kind: str, name: str | None = None, /, **settings: Any) -> T:
    return T(kind, name, connection="db", **settings)


def out(name: str = "out") -> T:
    """Unformatted, since Hop would pad SQLite's text to two billion characters."""
    return build.out(name, file={"fast_dump": True})


def sql(text: str) -> A:
    return A("SQL", connection="db", sql=text)


def people(rows: Sequence[Any] = tuple(ROWS)) -> T:
    return grid("id:Integer name town age:Integer", rows)


def case(name: str, main: str | Sequence[T], *queries: str, **settings: Any) -> Case:
    """The tables are written also if the pipeline fails."""
    dumps = [[db("TableInput", f"q{n}", sql=q), out(f"table{n}")] for n, q in enumerate(queries)]
    files = {"run.hpl": main if isinstance(main, str) else pipeline(main)}
    run, failed, after = call("run.hpl"), note("failed"), [TIDY]
    if dumps:
        files["dump.hpl"] = pipeline(*dumps)
        after.insert(0, call("dump.hpl"))
    text = workflow([START, sql(TABLES), run, *after], [failed, *after], on_failure=[(run, failed)])
    return Case(name, text, files | CONNECTION, **settings)


def rejecting(rows: T, step: T) -> str:
    return pipeline([rows, step, out()], errors=[on_error(step, out("bad"), fields_valuename="")])


def lookup(*keys: str, values: Sequence[dict[str, Any]] = (), **more: Any) -> dict[str, Any]:
    """A key is `column|condition|field|field`."""
    tags = ("field", "condition", "name", "name2")
    listed = [dict(zip(tags, key.split("|"), strict=False)) for key in keys]
    return {"table": "people", "key": listed, "value": list(values), **more}


def written(*names: str, **more: Any) -> list[dict[str, Any]]:
    return [{"name": name, "rename": name, "update": name != "id", **more} for name in names]


def reading() -> Iterator[Case]:
    yield case("input", [db("TableInput", sql=PEOPLE, limit="2"), out()])
    between = "SELECT name FROM people WHERE id >= ? AND id <= ? ORDER BY id"
    once = db("TableInput", sql=between, lookup="grid")
    yield case("input-values", [grid("n:Integer", [2, 3]), once, out()])
    each = db("TableInput", sql=between, lookup="grid", execute_each_row=True)
    yield case(
        "input-each-row", [grid("a:Integer b:Integer", [(3, 3), (9, 9), (1, 2)]), each, out()]
    )

    towns = grid("town low:Integer high:Integer", [("Oslo", 1, 35), (None, 40, 50), ("x", 0, 0)])
    name = [{"name": "name", "rename": "who", "default": "nobody", "type": "String"}]
    trimmed = [name[0] | {"trim_type": "both"}, {"name": "age", "default": "7", "type": "Integer"}]
    variants: dict[str, dict[str, Any]] = {
        "first": {"lookup": lookup("town|=|town", values=name, orderby="id DESC")},
        "between": {"lookup": lookup("age|BETWEEN|low|high", values=trimmed), "cache": True},
        "is-null": {"lookup": lookup("town|IS NULL", "age|>|low", values=name)},
        "drop": {
            "lookup": lookup("town|=|town", values=name, orderby="id", eat_row_on_failure=True)
        },
        "all": {
            "lookup": lookup("town|=|town", values=name),
            "cache": True,
            "cache_load_all": True,
        },
    }
    for title, settings in variants.items():
        yield case(f"lookup-{title}", [towns, db("DBLookup", **settings), out()])
    unique = db("DBLookup", lookup=lookup("town|=|town", values=name, fail_on_multiple=True))
    yield case("lookup-multiple", rejecting(towns, unique))
    by_text = db("DBLookup", lookup=lookup("id|=|id", values=trimmed))
    yield case("lookup-converted", [grid("id", ["3", "2", None, "3"]), by_text, out()])

    query = "SELECT id, name FROM people WHERE town = ? ORDER BY id"
    town = {"field": {"name": "town", "type": "String"}}
    for title, settings in {
        "inner": {},
        "outer": {"outer_join": True, "rowlimit": 1, "cache": True},
    }.items():
        yield case(
            f"join-{title}", [towns, db("DBJoin", sql=query, parameter=town, **settings), out()]
        )

    names = grid("t c", [("people", "age"), ("people", "size"), ("other", "name")])
    table = db("TableExists", tablenamefield="c", resultfieldname="is_table")
    column = db(
        "ColumnExists",
        istablenameInfield=True,
        tablenamefield="t",
        columnnamefield="c",
        resultfieldname="is_column",
    )
    yield case("exists", [names, table, column, out()])
    listing = db(
        "GetTableNames", includeTable=True, tablenamefieldname="t", objecttypefieldname="kind"
    )
    yield case("table-names", [listing, out()])


def writing() -> Iterator[Case]:
    yield case(
        "output-refused",
        rejecting(people(), db("TableOutput", table="people", commit="10", use_batch=False)),
        PEOPLE,
    )
    ignoring = db("TableOutput", table="people", ignore_errors=True, use_batch=False)
    yield case("output-ignored", [people(), ignoring, out()], PEOPLE)
    twice = people([(n, "x", "y", 0) for n in (5, 6, 7, 8, 9, 5)])
    for size in ("0", "2"):
        yield case(
            f"output-commit-{size}", [twice, db("TableOutput", table="people", commit=size)], PEOPLE
        )
    mapped = {
        "field": [
            {"stream_name": "age", "column_name": "id"},
            {"stream_name": "town", "column_name": "name"},
        ]
    }
    emptying = db("TableOutput", table="people", truncate=True, specify_fields=True, fields=mapped)
    yield case("output-truncate", [people(), emptying], PEOPLE)
    for only in (True, False):
        step = db("TableOutput", table="people", truncate=True, only_when_have_rows=only)
        yield case(f"output-no-rows-{only}", [people([]), step], "SELECT count(*) AS n FROM people")
    spread = grid("t id:Integer name", [("other", 1, "a"), ("people", 9, "b"), ("other", 2, None)])
    yield case(
        "output-by-field",
        [spread, db("TableOutput", tablename_in_field=True, tablename_field="t")],
        PEOPLE,
        OTHER,
    )
    monthly = db(
        "TableOutput",
        table="people",
        partitioning_enabled=True,
        partitioning_field="day",
        partitioning_monthly=True,
    )
    days = grid("id:Integer day:Date:yyyy-MM-dd", [(1, "2024-02-29")])
    yield case("output-monthly", [days, monthly], "SELECT id FROM people_202402")

    everything = lookup("id|=|id", values=written("id", "name", "town", "age"))
    for bypassed in (True, False):
        step = db("InsertUpdate", commit="100", lookup=everything, update_bypassed=bypassed)
        yield case(f"upsert-bypassed-{bypassed}", [people(), step, out()], PEOPLE)
    by_town = db(
        "InsertUpdate",
        commit="100",
        lookup=lookup("town|= ~NULL|town", values=written("id", "town", "age")),
    )
    yield case(
        "upsert-null-key", [people([(7, "a", None, 1), (8, "b", "Bern", 2)]), by_town], PEOPLE
    )

    changed = lookup("id|=|id", values=written("name", "age"))
    yield case(
        "update-missing", rejecting(people(), db("Update", commit="100", lookup=changed)), PEOPLE
    )
    yield case("update-fails", [people(), db("Update", commit="100", lookup=changed)], PEOPLE)
    flagging = db(
        "Update", commit="100", lookup=changed, error_ignored=True, ignore_flag_field="found"
    )
    yield case("update-flag", [people(), flagging, out()], PEOPLE)
    yield case(
        "delete", [people(), db("Delete", commit="100", lookup=lookup("age|<|age")), out()], PEOPLE
    )

    flags = [
        (1, "A", "changed"),
        (2, None, "deleted"),
        (3, "C", "identical"),
        (7, "G", "new"),
        (8, "H", "changed"),
    ]
    orders = {"order_insert": "new", "order_update": "changed", "order_delete": "deleted"}
    passed = "id|name|flag\n1|A|changed\n2||deleted\n3|C|identical\n7|G|new\n"
    once: dict[str, Any] = {
        "why": "Hop sends a rejected row down both hops",
        "ours": {"out.txt": passed},
    }
    for looks in (True, False):
        step = db(
            "SynchronizeAfterMerge",
            commit="100",
            operation_order_field="flag",
            perform_lookup=looks,
            lookup=lookup("id|=|id", values=written("id", "name")),
            **orders,
        )
        main = rejecting(grid("id:Integer name flag", flags), step)
        yield case(f"synchronize-lookup-{looks}", main, PEOPLE, **(once if looks else {}))

    keys = [{"name": "name", "lookup": "name"}, {"name": "town", "lookup": "town"}]
    dimension = {"key": keys, "return": {"name": "id", "creation_method": "tablemax"}}
    combinations = people([*ROWS, *ROWS])
    options: dict[str, dict[str, Any]] = {
        "replace": {"replace": True},
        "hash": {"crc": True, "crcfield": "age"},
    }
    for title, settings in options.items():
        # Hop counts keys by table for as long as its JVM lives.
        table = f"by_{title}"
        copy = db("ExecSql", sql=f"CREATE TABLE {table} AS {PEOPLE}")
        step = db("CombinationLookup", table=table, commit=100, fields=dimension, **settings)
        main = pipeline([copy], [combinations, step, out()])
        yield case(f"combination-{title}", main, PEOPLE.replace("people", table))


def scripts() -> Iterator[Case]:
    counts = {f"{verb}_field": verb for verb in ("update", "insert", "delete")}
    script = "UPDATE people SET age = 1; -- ;\nDELETE FROM people WHERE id = 2; "
    script += "INSERT INTO other VALUES (1, ';')"
    yield case("script", [db("ExecSql", sql=script, **counts), out()], PEOPLE, OTHER)
    arguments = {"argument": [{"name": "id"}, {"name": "name"}]}
    each: dict[str, Any] = {
        "sql": "INSERT INTO other VALUES (?, ?)",
        "execute_each_row": True,
        "arguments": arguments,
    }
    rows = grid("id:Integer name", [(1, "it's"), (2, "b")])
    for option in ("set_params", "quoteString"):
        yield case(
            f"script-{option}",
            [rows, db("ExecSql", **each, **counts, **{option: True}), out()],
            OTHER,
        )
    texts = grid(
        "sql",
        ["DELETE FROM people WHERE id < 3", "DELETE FROM nowhere", "UPDATE people SET age = 9"],
    )
    yield case("row-script", rejecting(texts, db("ExecSqlRow", sql_field="sql", **counts)), PEOPLE)


def actions() -> Iterator[Case]:
    def count(name: str, condition: str, limit: int, **settings: Any) -> A:
        settings |= {"success_condition": f"rows_count_{condition}", "limit": limit}
        return A("EVAL_TABLE_CONTENT", name, connection="db", tablename="people", **settings)

    def columns(*names: str) -> A:
        listed = {"field": [{"name": name} for name in names]}
        return A(
            "COLUMNS_EXIST", " ".join(names), connection="db", tablename="people", fields=listed
        )

    conditions = ("equal", "different", "smaller", "smaller_equal", "greater", "greater_equal")
    steps = [
        *(
            A("TABLE_EXISTS", name, connection="db", tablename=name)
            for name in ("people", "nobody")
        ),
        columns("id", "age"),
        columns("id", "size"),
        *(count(condition, condition, 3) for condition in conditions),
        count(
            "query", "equal", 2, is_custom_sql=True, custom_sql="SELECT * FROM people WHERE id > 1"
        ),
        A("SQL", "bad", connection="db", sql="DELETE FROM nowhere"),
        A(
            "CHECK_DB_CONNECTIONS",
            connections={"connection": {"name": "db", "waittime": "millisecond"}},
        ),
        A("TRUNCATE_TABLES", connection="db", fields={"field": {"name": "people"}}),
        count("emptied", "equal", 0),
        TIDY,
    ]
    yield Case("actions", verdicts(steps, sql(TABLES)), CONNECTION)


def cases() -> Iterator[Case]:
    for group in (reading, writing, scripts, actions):
        yield from group()
