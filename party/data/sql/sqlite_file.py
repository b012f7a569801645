"""Opening a SQLite file for reading, also where the node may not write in its folder."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from dphot.errors import InputError

_NO_ACCESS = ("SQLITE_CANTOPEN", "SQLITE_READONLY")


@contextmanager
def open_sqlite(path: Path) -> Iterator[sqlite3.Connection]:
    """A reader of a file in WAL mode needs two more files beside it, or else it holds no lock."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: there is no such database file. Fix url under [data].")
    except PermissionError:
        raise _forbidden(path) from None
    if locking := _connect(path, "mode=ro"):
        with closing(locking):
            yield locking
        return
    # A writer changes the file only while it has a log. So if there is none after this stamp,
    # the file is whole for as long as the stamp stays the same.
    stamp = _stamp(path)
    if (unlocked := _connect(path, "immutable=1")) is None:
        raise _forbidden(path)
    with closing(unlocked):
        _refuse_logs(path.resolve())
        try:
            yield unlocked
        finally:
            if _stamp(path) != stamp:
                raise InputError(
                    f"{path}: changed while it was read. It is in WAL mode, and the node may not "
                    "write in its folder, so it cannot make a writer wait. Try again, or let the "
                    "node's account write in the folder."
                )


def _connect(path: Path, option: str) -> sqlite3.Connection | None:
    """None if the account lacks a permission."""
    connection = None
    try:
        connection = sqlite3.connect(f"{path.absolute().as_uri()}?{option}", uri=True)
        connection.execute("PRAGMA schema_version").fetchall()
    except sqlite3.Error as error:
        if connection:
            connection.close()
        if error.sqlite_errorname.startswith(_NO_ACCESS):
            return None
        raise
    return connection


def _refuse_logs(path: Path) -> None:
    for log in (Path(f"{path}-wal"), Path(f"{path}-journal")):
        if log.exists() and log.stat().st_size:
            raise InputError(
                f"{path}: cannot be read: it has changes in {log.name}, and SQLite needs to write "
                "beside it to apply them. Let the node's account write in the folder and its "
                'files, or run "PRAGMA journal_mode = DELETE" on the database as its owner.'
            )


def _stamp(path: Path) -> tuple[int, ...] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _forbidden(path: Path) -> InputError:
    return InputError(f"{path}: cannot be read: the node's account lacks permission. Grant it.")
