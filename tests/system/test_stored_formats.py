"""What the first release stored must open whole, in this release and every later one.

The samples come from sites without patients and from a seeded simulation, and hold no key.
"""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from aggregator.run.analyst_folder import propose
from dphot.protocol.members import read_card, read_membership
from dphot.study.definition import read_study
from party.guard.ledger.charges import Rules
from party.guard.ledger.ledger import Ledger
from tests.support.commands import dphot, dphot_party

SAMPLES = Path(__file__).parent / "format1"
EXPECTED = json.loads((SAMPLES / "expected.json").read_text("utf-8"))


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    for dump in tmp_path.glob("*.sql"):
        with closing(sqlite3.connect(dump.with_suffix(".sqlite"))) as db:
            db.executescript(dump.read_text("utf-8"))
    return tmp_path


def holds(found, expected):
    """Later releases may add keys."""
    if isinstance(expected, dict):
        return all(holds(found[key], value) for key, value in expected.items())
    if isinstance(expected, list):
        return all(holds(*pair) for pair in zip(found, expected, strict=True))
    return found == expected


@pytest.mark.parametrize("command", ["budget", "audit"])
def test_a_ledger_shows_what_it_showed(folder, command):
    shown = dphot_party(command, "--json", "--site", folder / "site.toml").json()
    assert holds(shown, EXPECTED[command])


def test_a_charged_study_is_still_known_as_paid_for(folder):
    membership = read_membership(folder / "federation.toml")
    assert membership.fingerprint == EXPECTED["fingerprint"]
    assert read_card(folder / "site.card") in membership.sites
    proposal = propose(read_study(folder / "study.toml"), membership)
    with closing(Ledger.open(folder / "ledger.sqlite", "a")) as ledger:
        assert ledger.check(proposal, Rules(0, True, str)).n == (0, 0)


def test_a_stored_result_is_shown_and_reported(folder):
    assert holds(dphot("results", "trial", "--json", "--dir", folder).json(), EXPECTED["result"])
    (folder / "result.json").write_text(json.dumps(EXPECTED["result"]))
    assert dphot("report", folder / "result.json").status == 0


def test_a_report_never_replaces_the_result_store(folder):
    store, result = folder / "results.sqlite", folder / "result.json"
    before = store.read_bytes()
    result.write_text(json.dumps(EXPECTED["result"]))
    assert "not an HTML file" in dphot("report", result, "-o", store).err
    assert store.read_bytes() == before
