import json
import os
import shutil

import pytest

from tests.release import install
from tests.release.federation import ROWS, Federation
from tests.release.harness import TODAY, Version
from tests.release.history import write_history

# Programs for other processes. Some import modules that only the first release has.
collect_ignore = ["scripts"]


@pytest.fixture(scope="session")
def old():
    """The first release."""
    if not install.is_in_history():
        problem = f"git cannot find commit {install.COMMIT[:7]}; use a clone with its whole history"
        if os.environ.get("DPHOT_TEST_SLOW") == "1":  # as in CI
            pytest.fail(problem)
        pytest.skip(problem)
    folder = install.installed()
    return Version(folder, folder / "bin")


@pytest.fixture(scope="session")
def history(old, tmp_path_factory):
    """The folder of `write_history`, made once for all of pytest-xdist's workers."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    return install.made_once(shared / "first-release", lambda folder: write_history(folder, old))


@pytest.fixture
def shown(history):
    """What the first release printed about the files of `upgraded`."""
    return json.loads((history / "shown.json").read_text())


@pytest.fixture
def upgraded(history, tmp_path):
    """A copy of what the first release stored, which today's code has not yet opened."""
    shutil.copytree(history / "stored", tmp_path / "upgraded")
    return Federation(tmp_path / "upgraded", TODAY, dict.fromkeys(ROWS, TODAY))
