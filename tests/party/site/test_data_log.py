"""A node's log says what is wrong with its data, and holds no cell or count."""

import json
import logging
import re
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace

import pytest

from party.data import read
from party.site import data_log
from tests.support.driver import Driver, refused
from tests.support.studies import make_study

GOOD = "".join(f"{n},{'yes' if n % 2 else 'no'},0.{n},0.{n}\n" for n in range(11, 48))
HEADER = "id,arm,v0,v1\n"


@pytest.fixture
def logged(caplog):
    """The lines about data, without their time and the line of source."""
    caplog.set_level(logging.INFO, "dphot.party")

    def lines():
        events = [
            json.loads(record.message) for record in caplog.records if record.name == "dphot.party"
        ]
        found = [e | {"time": "", "fault": ""} for e in events if e["event"] == "data"]
        assert "Jane" not in caplog.text
        assert not re.search(r"\d", re.sub(r"\bv[01]\b", "", json.dumps(found)))
        return [(line.get("column"), line.get("warning") or line["problem"]) for line in found]

    return lines


def site_with(make_network, text, **data):
    network = make_network()
    (network.folder / "a" / "patients.csv").write_text(text)
    network.configure("a", data={"id": "id"} | data)
    return network.start("a", from_file=True)


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        (HEADER + GOOD + '9,yes,0.5,"Jane "" v0"\n', "v1", "a cell is not a number"),
        (HEADER + GOOD + "Jane,yes,0.5,0.5\n" * 2, "id", "an id is repeated"),
        (HEADER + GOOD + ",yes,0.5,0.5\n", "id", "a row has no id"),
        (HEADER + GOOD + "9,Jane,0.5,0.5,7,7\n", None, "a row is malformed"),
        ("id,arm,v0,Jane\n" + GOOD, "v1", "a column is missing"),
        ("", None, "the file is empty"),
    ],
)
def test_the_reason_why_a_file_is_not_ready_is_logged(make_network, logged, text, column, words):
    with refused("DATA_NOT_READY"):
        Driver(site_with(make_network, text), make_study()).open_at("a")
    ((named, problem),) = logged()
    assert named == column and words in problem


def test_an_unlisted_answer_is_logged_without_its_text(make_network, logged):
    network = site_with(make_network, HEADER + "1,yes,0.5,ja\n2,no,0.5,Jane\n")
    network.configure("a", variables={"v1": {"yes": "ja", "no": "nein"}})
    with refused("DATA_NOT_READY"):
        Driver(network.start("a", from_file=True), make_study()).open_at("a")
    ((named, problem),) = logged()
    assert named == "v1" and "neither yes nor no" in problem


def test_a_cancelled_statement_is_logged(make_network, logged, monkeypatch):
    network = make_network()
    with closing(sqlite3.connect(network.folder / "a" / "ward.db")) as db, db:
        db.execute("CREATE TABLE t AS SELECT 'yes' AS arm, 0.5 AS v0, 0.5 AS v1")
    text = network.site_file("a").read_text()
    source = 'url = "sqlite:///ward.db"\ntable = "t"'
    network.site_file("a").write_text(text.replace('path = "patients.csv"', source))
    network.start("a", from_file=True)

    def cancel(snapshot, *_arguments):
        connection = snapshot.dialect.connection
        connection.connection.driver_connection.set_progress_handler(lambda: 1, 1)
        connection.exec_driver_sql("SELECT count(*) FROM t")

    monkeypatch.setattr("party.data.sql.source.checked_numbers", cancel)
    with refused("DATA_NOT_READY"):
        Driver(network, make_study()).open_at("a")
    assert "the database cancelled the statement" in logged()[0][1]


@pytest.mark.parametrize(
    ("rows", "column", "words"),
    [
        (GOOD + "9,yes,0.5,-999\n", "v1", "a code for missing"),
        (GOOD.replace(",0.2", ",12.2"), "v0", "outside the study's bounds"),
        (GOOD + "9,yes!,0.5,0.5\n", "arm", "nearly one of the study's levels"),
        (GOOD.replace("no", "Jane"), "arm", "no row has one of the study's levels"),
        (GOOD + "".join(f"x{n},,0.5,0.5\n" for n in range(60)), "arm", "most rows have no label"),
        (GOOD + "".join(f"x{n},no,0.5,\n" for n in range(200)), "v1", "leave few rows"),
    ],
)
def test_checks_warnings_are_logged_and_stay_at_the_site(make_network, logged, rows, column, words):
    network = site_with(make_network, HEADER + rows)
    assert Driver(network, make_study()).open_at("a").site == "a"
    assert any(named == column and words in warning for named, warning in logged())
    assert words not in json.dumps([entry.details for entry in network.events("a")])


def test_a_study_that_selects_nobody_is_warned_of_and_still_opens(make_network, logged):
    study = make_study(method="ranks", groups={"column": "arm", "levels": ["p", "q"]})
    assert Driver(site_with(make_network, HEADER + GOOD), study).open_at("a").site == "a"
    assert "no row has one of the study's levels" in logged()[0][1]


def test_the_empty_column_that_leaves_no_row_is_logged(make_network, logged):
    with refused("TOO_FEW_PATIENTS"):
        network = site_with(make_network, HEADER + "1,yes,0.5,\n2,no,0.5,\n")
        Driver(network, make_study()).open_at("a")
    ((named, warning),) = logged()
    assert named == "v1" and "no row is used" in warning


def test_a_rule_cannot_make_the_log_tell_one_patients_value_or_group(make_network, logged):
    network = site_with(make_network, HEADER + GOOD)
    study = make_study(1, method="contrast", counts="private", include={"v1": {"min": 5}})
    seen = []
    for patient in ("yes,0.5", "yes,7.3", "yes,-999", "no,0.5", "no,"):
        rows = f"{HEADER}{GOOD}8,yes,0.1,9\n9,{patient},9\n"
        (network.folder / "a" / "patients.csv").write_text(rows)
        before = len(logged())
        Driver(network, study).open_at("a")
        seen.append(logged()[before:])
    assert seen[0] and all(lines == seen[0] for lines in seen)


def test_the_log_says_that_something_is_skipped_and_not_what(make_network, logged, monkeypatch):
    summarise = read.summarise
    monkeypatch.setattr(
        read, "summarise", lambda *given: replace(summarise(*given), skipped=("line 9: Jane",))
    )
    Driver(site_with(make_network, HEADER + GOOD), make_study()).open_at("a")
    assert any("around the table is skipped" in warning for _, warning in logged())


def test_a_fault_in_a_warning_changes_no_answer(make_network, monkeypatch):
    monkeypatch.setattr(data_log, "study_warnings", lambda *_arguments: 1 / 0)
    assert Driver(site_with(make_network, HEADER + GOOD), make_study()).open_at("a").site == "a"


def test_what_a_library_logs_stays_out_of_the_nodes_log():
    script = (
        "import logging; from party.guard import log; log.log_to_stderr();"
        "logging.getLogger('sqlalchemy.pool').error('Jane'); log.log_event('ours')"
    )
    written = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert json.loads(written)["event"] == "ours"
