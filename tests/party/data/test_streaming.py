"""A database without a dialect of ours, on a real MariaDB."""

import tracemalloc
import uuid
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import sqlalchemy as sa

from dphot.errors import InputError
from dphot.study.definition import Study
from party.data import read as reading
from party.data.config import Layout
from party.data.files import scan
from party.data.inspection import examine
from party.data.streaming import source
from tests.party.data.helpers import account, expected, make_layout, make_study, read, vector

COLUMNS = {"g": "TEXT", "x": "DOUBLE", "y": "DOUBLE"}
TABLE = [("a", 1.5, 2), ("b", 3, 4)]
ROWS = expected([1.5, 2], [3, 4])


def many(rows):
    return f"SELECT IF(seq % 2, 'a', 'b') AS g, seq / 7 AS x, seq % 90 AS y FROM seq_1_to_{rows}"


def with_ids(database, kind, ids, name="pid"):
    return database.create({name: kind} | COLUMNS, [(cell, "a", 1, 2) for cell in ids])


@contextmanager
def statements():
    seen = []

    def note(connection, cursor, statement, *rest):
        seen.append(statement)

    sa.event.listen(sa.Engine, "before_cursor_execute", note)
    try:
        yield seen
    finally:
        sa.event.remove(sa.Engine, "before_cursor_execute", note)


@pytest.mark.parametrize(
    ("kind", "stored", "printed"),
    [
        ("DECIMAL(30, 20)", "70.10000000000000000001", "70.1"),
        ("FLOAT", 70.1, "70.1"),
        ("FLOAT", 1234.567, "1234.567"),
        ("FLOAT(7, 2)", 70.1, "70.1"),
        ("DOUBLE", 0.1 + 0.2, "0.30000000000000004"),
        ("BIGINT UNSIGNED", 2**64 - 1, "18446744073709551615"),
        ("BIT(1)", 1, "1"),
        ("BIT(12)", 2609, "2609"),
        ("BOOLEAN", True, "1"),
        ("CHAR(12)", " 7.25", "7.25"),
        ("TEXT", "1.234", "1.234"),
        ("ENUM('9', '5')", "5", "5"),
    ],
)
def test_each_type_is_the_number_that_an_export_prints(mariadb, kind, stored, printed):
    table = mariadb.create(COLUMNS | {"x": kind}, [("a", stored, 1), ("b", None, 1)])
    found = examine(make_layout(table=table, **mariadb.keys), Path()).variables["x"]
    assert (found.min, found.max, found.missing) == (float(printed), float(printed), 1)


@pytest.mark.parametrize(
    ("kind", "cells", "levels"),
    [
        ("BIT(1)", (1, 0), ("1", "0")),
        ("BOOLEAN", (True, False), ("1", "0")),
        ("DECIMAL(12, 8)", (10, 0), ("10", "0")),
        ("FLOAT", (0.1, 2), ("0.1", "2")),
        ("CHAR(8)", ("ä ", "a"), ("ä", "a")),
        ("TEXT CHARACTER SET latin1", ("ä", "a"), ("Ä", "A")),
        ("VARBINARY(8)", ("yes", "no"), ("yes", "no")),
        ("DATE", ("2026-01-02", "2026-02-01"), ("2026-01-02", "2026-02-01")),
    ],
)
def test_each_type_is_the_label_that_an_export_prints(mariadb, kind, cells, levels):
    rows = [(cells[0], 1.5, 2), (cells[1], 3, 4), (None, 5, 6)]
    found = mariadb.read(mariadb.create(COLUMNS | {"g": kind}, rows), make_study(levels=levels))
    assert (vector(found), found.unlabelled) == (ROWS, 1)


def test_units_limits_and_marks_in_text_are_read_as_in_a_file(mariadb, write):
    rows = [("a", "72 kg", "<0.5"), ("b", "80.5 kg", "7"), ("a", "NA", "1"), ("b", "3 kg", "k.A.")]
    table = mariadb.create(dict.fromkeys(COLUMNS, "TEXT"), rows)
    file = write("g,x,y\n" + "".join(",".join(row) + "\n" for row in rows))
    keys = {"below_limit": "half", "missing": ["k.A."]}
    found = mariadb.read(table, **keys)
    assert vector(found) == expected([72, 0.25], [80.5, 7])
    assert account(found) == account(read(file, **keys))


@pytest.mark.parametrize(
    ("kind", "cell", "problem"),
    [
        *(("TEXT", text, f'"{text}" is not a number') for text in ("1,5", "1,234", "12O", "inf")),
        ("DATE", "2026-01-02", 'has the type "date"'),
        ("DATETIME", "2026-01-02 03:04", 'has the type "datetime"'),
        ("TIME", "03:04", 'has the type "timedelta"'),
        ("BLOB", "12", 'has the type "bytes"'),
    ],
)
def test_what_is_no_number_is_refused_in_any_of_the_sites_rows(mariadb, kind, cell, problem):
    table = mariadb.create(COLUMNS | {"x": kind}, [("a", None, 1), ("other", cell, 1)])
    with pytest.raises(InputError, match=f'table "{table}", row 2, column "x": {problem}'):
        mariadb.read(table)
    assert mariadb.read(table, where={"column": "g", "value": "a"}).unselected == 1


@pytest.mark.parametrize(
    ("kind", "ids", "again"),
    [
        ("BIGINT", [2**53, 2**53 + 1], 2**53),
        ("BIGINT UNSIGNED", [2**64 - 1, 2**64 - 2, 7], 7),
        ("DECIMAL(30, 0)", [10**25, 10**25 + 1], 10**25),
        ("FLOAT", [1234567, 1234568], 1234567),
        ("BINARY(2)", [b"\0A", b"\0a", b"\xff\xfe", b"\xff\xfd"], b"\xff\xfe"),
        ("UUID", [str(uuid.UUID(int=n)) for n in (1, 2)], str(uuid.UUID(int=1))),
        ("CHAR(9)", ["ä1", "a1"], " Ä1"),
        ("TEXT", ["7", "p7"], "007"),
    ],
)
def test_ids_of_each_type_are_told_apart_and_a_repeat_is_refused(
    mariadb, monkeypatch, kind, ids, again
):
    monkeypatch.setattr(source, "BATCH_CELLS", 8)
    n = len(ids)
    assert mariadb.read(with_ids(mariadb, kind, ids), id="pid").n == (n, 0)
    with pytest.raises(InputError, match=f'"pid": repeats an id, with {n} in {n + 1} rows'):
        mariadb.read(with_ids(mariadb, kind, [*ids, again]), id="pid")


def test_ids_are_checked_in_the_sites_rows_whichever_a_study_uses(mariadb):
    rows = [(1, "n", "a", 1, 2), (1, "s", "a", 1, 2), (None, "w", "c", 1, 2), (1, "s", "c", 1, 2)]
    table = mariadb.create({"pid": "INT", "site": "TEXT"} | COLUMNS, rows)
    assert mariadb.read(table, id="pid", where={"column": "site", "value": "n"}).n == (1, 0)
    for site, problem in [("s", "repeats an id"), ("w", "1 of 1 rows have no id")]:
        with pytest.raises(InputError, match=problem):
            mariadb.read(table, id="pid", where={"column": "site", "value": site})


def test_ids_that_share_one_hash_are_no_repeat(mariadb, monkeypatch):
    real = pl.Series.hash
    monkeypatch.setattr(
        pl.Series, "hash", lambda s, seed: real(s, seed) % (3 if seed == 1 else 2**63)
    )
    assert mariadb.read(with_ids(mariadb, "INT", range(50)), id="pid").n == (50, 0)


def test_a_likely_id_that_repeats_is_warned_of_and_its_faults_do_not_matter(mariadb):
    table = with_ids(mariadb, "TEXT", ["p1", "P1", "p2", None, "broken"], "Patient_ID")
    # Half of a UTF-16 pair, which the server stores and Python cannot decode.
    mariadb.run(f"UPDATE {table} SET Patient_ID = x'EDA080' WHERE Patient_ID = 'broken'")
    found = mariadb.read(table)
    assert found.n == (5, 0)
    assert '"Patient_ID" looks like a patient\'s id, and has only 3 different values in 4' in str(
        found.warnings[0]
    )
    with pytest.raises(InputError, match="not valid in the connection's encoding"):
        mariadb.read(table, id="Patient_ID")


def test_one_statement_returns_rows_and_it_names_only_the_needed_columns(mariadb):
    columns = {"pid": "INT", "name": "TEXT", "site": "TEXT"} | COLUMNS
    table = mariadb.create(columns, [(1, "Ann", "n", "a", 1, 2)] * 2)
    with statements() as seen, pytest.raises(InputError, match="repeats an id"):
        mariadb.read(table, id="pid", where={"column": "site", "value": "n"})
    assert [statement for statement in seen if not statement.startswith("SET ")] == [
        f"SELECT * FROM {table} WHERE 1 = 0",
        f"SELECT `g` AS c0, `pid` AS c1, `site` AS c2, `x` AS c3, `y` AS c4 FROM {table}",
    ]


def test_memory_does_not_grow_with_the_rows(mariadb, monkeypatch):
    monkeypatch.setattr(source, "BATCH_CELLS", 1500)

    def peak(rows):
        tracemalloc.start()
        try:
            assert sum(mariadb.read(query=many(rows)).n) == rows
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    mariadb.read(query=many(10))
    assert peak(20_000) < 1.5 * peak(2_000)


@pytest.mark.parametrize("what", ["CONNECTION", "QUERY"])
def test_a_stream_that_breaks_off_is_an_error_and_never_a_short_table(mariadb, monkeypatch, what):
    monkeypatch.setattr(source, "BATCH_CELLS", 30_000)
    place_rows, batches = scan.place_rows, []

    def cut_once(*arguments):
        if not batches:
            with mariadb.engine.connect() as admin:
                running = admin.exec_driver_sql("SHOW FULL PROCESSLIST").mappings()
                [own] = [row["Id"] for row in running if "site_rows" in (row["Info"] or "")]
                admin.exec_driver_sql(f"KILL {what} {own}")
        batches.append(True)
        return place_rows(*arguments)

    monkeypatch.setattr(scan, "place_rows", cut_once)
    with pytest.raises(InputError, match=r"Lost connection|interrupted|was killed"):
        mariadb.read(query=many(10**7))
    assert batches


def test_a_servers_limit_on_rows_does_not_shorten_the_table(mariadb):
    mariadb.run("SET GLOBAL sql_select_limit = 5")
    try:
        assert mariadb.read(query=many(20)).n == (10, 10)
    finally:
        mariadb.run("SET GLOBAL sql_select_limit = DEFAULT")


def test_a_query_cannot_write(mariadb):
    mariadb.run("CREATE SEQUENCE counter")
    with pytest.raises(InputError, match="READ ONLY transaction"):
        mariadb.read(query="SELECT 'a' AS g, NEXTVAL(counter) AS x, 1 AS y")


def test_names_and_queries_are_passed_on_as_written(mariadb):
    x, y = "x`; DROP TABLE victim; --", "100% of y?"
    study = make_study({x: (-50, 5000), y: (0, 100)}, column="Select")
    columns = {"select": "TEXT", x: "DOUBLE", y.upper(): "FLOAT"}
    mariadb.create(columns, [*TABLE, ("a :b", 5, 6)], '"My 100% cohort"')
    assert vector(mariadb.read("ward.My 100% cohort", study)) == ROWS
    query = """WITH t AS (SELECT * FROM `My 100% cohort`)
        SELECT * FROM t WHERE `select` NOT LIKE '% :b' ORDER BY 2"""
    for ending in (" -- the cohort", ";\n"):
        found = mariadb.read(None, study, query=query + ending)
        assert (vector(found), found.rows) == (ROWS, 2)


def test_rows_are_counted_with_no_column_and_with_no_row(mariadb):
    study = Study.parse({"name": "test", "epsilon": 1, "method": "describe", "variables": {}})
    layout = Layout.parse({"data": mariadb.keys | {"query": many(7)}})
    assert reading.summarise(study, layout, Path()).n == (7,)
    empty = mariadb.read(with_ids(mariadb, "INT", []), id="pid")
    assert (empty.rows, np.any(vector(empty))) == (0, False)


def test_a_probe_and_a_columns_labels_need_every_offered_column(mariadb):
    layout = make_layout(table=mariadb.create(COLUMNS, TABLE), **mariadb.keys)
    assert reading.site_labels(layout, "G", Path()) == ["a", "b"]
    with pytest.raises(InputError, match='has no column "y"'):
        reading.probe(make_layout(query="SELECT 'a' AS g, 1 AS x", **mariadb.keys), Path())
    with pytest.raises(InputError, match=r"table \"cohort\": .*doesn't exist"):
        mariadb.read("cohort")


def test_a_wrong_password_is_not_shown(mariadb, monkeypatch):
    # The server's answer names the user.
    monkeypatch.setenv(mariadb.keys["password_env"], "dphot")
    with pytest.raises(InputError, match=r"Access denied for user '\*\*\*'") as caught:
        mariadb.read("t")
    assert "dphot" not in str(caught.value)
