"""A folder that the first release made with `dphot local --state` goes on being used."""

import json
import os
from pathlib import Path

import pytest

from tests.release.compare import assert_holds, assert_keeps_keys
from tests.release.federation import EXACT, ROWS, assert_right
from tests.release.harness import SCRIPTS, TODAY, succeeded
from tests.release.install import ROOT
from tests.support.studies import write_patients, write_study

pytestmark = pytest.mark.slow


def test_a_state_folder_keeps_its_results_ledgers_and_budget(old, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.chdir(ROOT)
    files = [write_patients(tmp_path / f"{site}.csv", rows) for site, rows in ROWS.items()]
    state, notes = tmp_path / "state", tmp_path / "witness"
    notes.mkdir()

    def local(name):
        study = write_study(tmp_path / f"{name}.toml", name=name, epsilon=EXACT)
        return ["dphot", "local", study, *files, "--state", state, "--json"]

    witnessed = {
        "PYTHONPATH": f"{old.environment()['PYTHONPATH']}{os.pathsep}{SCRIPTS / 'witness'}",
        "DPHOT_TEST_WITNESS": str(notes),
    }
    first = succeeded(old.run(*local("first"), "--budget", 2 * EXACT, **witnessed)).json()
    # The command and each of its parties ran old code alone.
    imported = [json.loads(note.read_text()) for note in notes.iterdir()]
    assert len(imported) == 1 + len(ROWS)
    for modules in imported:
        assert modules
        assert all(Path(module).is_relative_to(old.packages) for module in modules)

    keys = {path: path.read_bytes() for path in state.rglob("*.key")}
    today = TODAY.run_all({name: local(name) for name in ("first", "second", "third")})
    assert_holds(succeeded(today["first"]).json(), first)
    assert_right(succeeded(today["second"]).json())
    assert_keeps_keys(today["second"].json(), first)
    # The old budget and the old charge together leave room for only one more.
    assert today["third"].status == 3
    assert "budget" in today["third"].err
    assert len(keys) == 1 + len(ROWS)
    assert {path: path.read_bytes() for path in state.rglob("*.key")} == keys
