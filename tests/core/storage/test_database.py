"""A file moves to today's format whole or not at all, and a later format is left alone."""

import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import PureWindowsPath

import pytest

from dphot.errors import InputError
from dphot.storage.database import DamagedError, Database, Kind

FIRST = Kind("diary", 7, ("CREATE TABLE notes (text TEXT)",))
# Its steps add a note each. The last writes more than the page cache holds, so that the file
# itself has changed, and then waits for a line.
UPGRADER = """
import sys
from pathlib import Path
from dphot.storage.database import Database, Kind

def second(db):
    db.execute("INSERT INTO notes VALUES ('second')")

def third(db):
    db.execute("INSERT INTO notes VALUES ('third')")
    db.execute("CREATE TABLE filler AS SELECT zeroblob(8000000)")
    print("migrating", flush=True)
    sys.stdin.readline()

class Announced(Database):
    def transaction(self, *, write=True):
        print(f"write={write}", flush=True)
        return super().transaction(write=write)

Announced(Path(sys.argv[1]), Kind("diary", 7, (), (second, third))).close()
"""


def note(text):
    return lambda db: db.execute("INSERT INTO notes VALUES (?)", (text,))


def later(*steps):
    return Kind("diary", 7, FIRST.tables, steps)


def contents(path):
    with closing(sqlite3.connect(path)) as db:
        notes = [text for (text,) in db.execute("SELECT text FROM notes ORDER BY rowid")]
        return db.execute("PRAGMA user_version").fetchone()[0], notes


def upgrader(path, script=UPGRADER):
    line = [sys.executable, "-c", script, path]
    return subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


@pytest.fixture
def path(tmp_path):
    with closing(Database.create(tmp_path / "diary", FIRST)) as made, made.transaction() as db:
        note("first")(db)
    return tmp_path / "diary"


def test_each_step_runs_once_and_in_order(path):
    Database(path, later(note("second"))).close()
    for _ in range(2):
        Database(path, later(note("second"), note("third"), note("fourth"))).close()
    assert contents(path) == (4, ["first", "second", "third", "fourth"])


def test_a_new_file_has_todays_format_without_any_step(tmp_path):
    Database.create(tmp_path / "diary", later(note("second"))).close()
    assert contents(tmp_path / "diary") == (2, [])


def test_a_file_that_fails_its_check_stays_as_it_was(path):
    def check(_db):
        raise DamagedError("does not add up")

    before = path.read_bytes()
    with pytest.raises(DamagedError, match="does not add up"):
        Database(path, later(note("second")), check)
    assert path.read_bytes() == before


def test_sigkill_during_a_migration_leaves_the_old_format(path):
    size = path.stat().st_size
    with upgrader(path) as process:
        assert [process.stdout.readline() for _ in range(2)] == ["write=True\n", "migrating\n"]
        assert path.stat().st_size > size
        process.send_signal(signal.SIGKILL)
    Database(path, FIRST).close()
    assert contents(path) == (1, ["first"])
    Database(path, later(note("second"), note("third"))).close()
    assert contents(path) == (3, ["first", "second", "third"])


def test_two_processes_that_both_found_the_old_format_migrate_once(path):
    pause = "        return super()"
    script = UPGRADER.replace(pause, f"        sys.stdin.readline()\n{pause}")
    with upgrader(path, script) as one, upgrader(path, script) as other:
        assert [one.stdout.readline(), other.stdout.readline()] == ["write=True\n"] * 2
        for process in (one, other):
            process.stdin.close()
        said = one.stdout.read() + other.stdout.read()
    assert (one.returncode, other.returncode, said) == (0, 0, "migrating\n")
    assert contents(path) == (3, ["first", "second", "third"])


def test_a_later_format_is_refused_and_left_alone(path):
    Database(path, later(note("second"))).close()
    before = path.read_bytes()
    with pytest.raises(InputError, match=r"has format 2.*up to 1\. Upgrade"):
        Database(path, FIRST)
    assert path.read_bytes() == before


def test_a_process_stops_writing_once_a_later_version_has_upgraded_its_file(path):
    with closing(Database(path, FIRST)) as running:
        Database(path, later(note("second"))).close()
        with pytest.raises(DamagedError, match="Nothing is lost"), running.transaction() as db:
            note("late")(db)
    assert contents(path) == (2, ["first", "second"])


@pytest.mark.parametrize("action", [Database, Database.create])
def test_a_windows_network_path_is_refused_as_such(action):
    class Absolute(PureWindowsPath):
        def absolute(self):
            return self

    with pytest.raises(InputError, match="the diary cannot be on a Windows network path"):
        action(Absolute(r"\\server\share\diary"), FIRST)
