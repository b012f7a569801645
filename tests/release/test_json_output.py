"""`--json` output may gain keys, and never loses one.

The commands that need stored state are compared in test_stored_state.py and test_local_state.py.
"""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.release.compare import assert_keeps_keys
from tests.release.harness import TODAY, succeeded
from tests.support.studies import write_study

pytestmark = pytest.mark.slow

LINES = {
    "plan": "study.toml --mean 0 --sd 0.3 --difference 0.1 --patients 200 --runs 20 --workers 1",
    "reproduce": "--quick --runs 1 --curve-runs 1 --workers 1",
}


@pytest.mark.parametrize("command", LINES)
def test_a_command_keeps_its_keys(old, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_study(tmp_path / "study.toml")
    line = ["dphot", command, *LINES[command].split(), "--json"]
    with ThreadPoolExecutor() as pool:
        today, then = pool.map(lambda version: succeeded(version.run(*line)).json(), (TODAY, old))
    assert today["format"] == then["format"]
    # A plan may have no advice to give.
    assert_keeps_keys(today, then | ({"advice": []} if command == "plan" else {}))
