"""What the first release stored must open whole, in this release and every later one.

The samples come from sites without patients and from a seeded simulation, and hold no key.
"""

import json
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from aggregator.run.analyst_folder import propose
from aggregator.run.store import Store
from dphot.protocol.identity import Identity
from dphot.protocol.members import Site, read_card, read_membership
from dphot.protocol.messages import Proposal
from dphot.protocol.refusal import Refusal
from dphot.study.definition import read_study
from party.guard.ledger.charges import Rules, aggregator_of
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


def shown(folder, command):
    return dphot_party(command, "--json", "--site", folder / "site.toml")


def tables(path):
    with closing(sqlite3.connect(path)) as db:
        made = db.execute("SELECT sql FROM sqlite_master WHERE type = 'table'")
        return db.execute("PRAGMA user_version").fetchone(), {" ".join(s.split()) for (s,) in made}


def edit(folder, statement):
    with closing(sqlite3.connect(folder / "ledger.sqlite")) as db, db:
        db.execute(statement)


def test_a_ledger_shows_what_it_showed_and_its_log_goes_on(folder):
    assert holds(shown(folder, "budget").json(), EXPECTED["budget"])
    entries, old = shown(folder, "audit").json()["entries"], EXPECTED["audit"]["entries"]
    assert entries[: len(old)] == old
    assert [entry["event"] for entry in entries[len(old) :]] == ["upgrade", "bind"]


def test_a_migrated_file_has_the_tables_of_a_new_one(folder):
    Ledger.open(folder / "ledger.sqlite", "a").close()
    Ledger.create(folder / "new-ledger", "a").close()
    assert tables(folder / "ledger.sqlite") == tables(folder / "new-ledger")
    Store(folder / "results.sqlite").close()
    Store(folder / "new-store", create=True).close()
    assert tables(folder / "results.sqlite") == tables(folder / "new-store")


def test_sigkill_while_a_ledger_migrates_loses_nothing(folder):
    killer = (
        "import os, signal, party.cli, party.guard.ledger.self_check as check;"
        "check.agrees = lambda *_: os.kill(os.getpid(), signal.SIGKILL); party.cli.main()"
    )
    before = tables(folder / "ledger.sqlite")
    killed = subprocess.run([sys.executable, "-c", killer, "budget"], cwd=folder)
    assert killed.returncode == -signal.SIGKILL and (folder / "ledger.sqlite-journal").exists()
    assert tables(folder / "ledger.sqlite") == before
    test_a_ledger_shows_what_it_showed_and_its_log_goes_on(folder)


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM exact_totals",
        "UPDATE approvals SET proposal = 'another'",
        "DELETE FROM audit WHERE number = 4",
    ],
)
def test_an_edited_ledger_is_not_migrated(folder, statement):
    edit(folder, statement)
    before = (folder / "ledger.sqlite").read_bytes()
    assert shown(folder, "budget").status == 2
    assert (folder / "ledger.sqlite").read_bytes() == before


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM exact_totals WHERE variable = 'v0'",
        "UPDATE approvals SET reason = 'ISOLATING_TOTALS'",
    ],
)
def test_what_the_first_release_did_not_log_is_checked_after_the_migration(folder, statement):
    assert shown(folder, "budget").status == 0
    edit(folder, statement)
    assert "does not agree" in shown(folder, "budget").err


def test_old_exact_totals_count_for_the_same_certificates_alone(folder):
    membership = read_membership(folder / "federation.toml")
    again = propose(read_study(folder / "study.toml").changed(name="again"), membership)
    certificate = Identity.generate("c").certificate_pem().decode()
    stranger = Site.parse({"name": "c", "certificate": certificate, "address": "127.0.0.1:1"})
    rules = Rules(None, False, str, aggregator_of(membership))
    with closing(Ledger.open(folder / "ledger.sqlite", "a")) as ledger:
        assert ledger.check(again, rules) is None
        with pytest.raises(Refusal, match="ISOLATING_TOTALS"):
            ledger.check(Proposal(again.study, (*again.members[:2], stranger)), rules)


def test_a_charged_study_is_still_known_as_paid_for(folder):
    membership = read_membership(folder / "federation.toml")
    assert membership.fingerprint == EXPECTED["fingerprint"]
    assert read_card(folder / "site.card") in membership.sites
    proposal = propose(read_study(folder / "study.toml"), membership)
    with closing(Ledger.open(folder / "ledger.sqlite", "a")) as ledger:
        assert ledger.check(proposal, Rules(0, True, str, aggregator_of(membership))).n == (0, 0)
        with pytest.raises(Refusal, match="OTHER_AGGREGATOR"):
            ledger.check(proposal, Rules(0, True, str, "another"))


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
