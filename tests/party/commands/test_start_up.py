"""What `check` and a node's start leave unloaded, since loading is most of their time."""

import subprocess
import sys

import pytest

from party.data.files.delimited import SMALL_BYTES

SLOW_TO_LOAD = {
    *("cryptography", "grpc", "matplotlib", "pandas", "polars", "pyreadstat", "python_calamine"),
    *("rich", "scipy", "sqlalchemy", "xlrd"),
}
STUDY = """
name = "small"
epsilon = 1
groups = { column = "g", levels = ["a", "b"] }
variables.x = { min = 0, max = 100 }
"""
CHECK = "from party.cli import main; main()"
PRELOAD = """
from pathlib import Path
from party.data.config import Layout
from party.data.read import preload
preload(Layout.parse({"data": {"path": "north.csv"}}), Path("site"))
"""


def loaded(folder, rows, program, *arguments):
    """The slow libraries that a program loads, beside a file of so many rows."""
    (site := folder / "site").mkdir()
    lines = (f"{n},{'ab'[n % 2]},{'NA' if n == 3 else n % 90 / 4}\n" for n in range(rows))
    (site / "north.csv").write_text("id,g,x\n" + "".join(lines))
    (site / "mapping.toml").write_text('data = { path = "north.csv", id = "id" }')
    (folder / "study.toml").write_text(STUDY)
    at_exit = "import atexit, sys; atexit.register(lambda: print(*sys.modules))\n"
    command = [sys.executable, "-c", at_exit + program, *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", check=True)
    return SLOW_TO_LOAD.intersection(done.stdout.splitlines()[-1].split())


@pytest.mark.parametrize("rest", [["site/north.csv"], ["--json", "--site", "site/mapping.toml"]])
@pytest.mark.slow
def test_checking_a_small_file_loads_no_slow_library(tmp_path, rest):
    assert loaded(tmp_path, 100, CHECK, "check", "study.toml", *rest) == set()


@pytest.mark.parametrize(("rows", "needed"), [(100, set()), (SMALL_BYTES // 6, {"polars"})])
@pytest.mark.slow
def test_a_node_loads_polars_ahead_only_for_a_file_that_needs_it(tmp_path, rows, needed):
    assert loaded(tmp_path, rows, PRELOAD) == needed
