import itertools
import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import sqlalchemy as sa

from party.data.files import ahead, decoding, delimited
from party.data.read import summarise
from tests.party.data.helpers import STUDY, make_layout
from tests.party.data.mariadb_server import mariadb_server  # noqa: F401
from tests.party.data.spark_server import spark, spark_server  # noqa: F401
from tests.support.launching import as_user

PASSWORD_ENV = "DPHOT_TEST_DATABASE_PASSWORD"
_numbers = itertools.count()


@pytest.fixture(autouse=True)
def as_large_files(monkeypatch):
    """Small files never reach polars or a thread. test_small_files.py holds the ways equal."""
    monkeypatch.setattr(ahead, "_is_one_block", lambda _: False)
    monkeypatch.setattr(delimited, "_is_small", lambda _: False)


@pytest.fixture
def write(tmp_path):
    """Write a file with exactly these characters or bytes."""

    def write(content, name="north.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def _postgres_folder():
    installed = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb = installed[-1] if installed else shutil.which("initdb")
    if initdb is None:
        pytest.fail("DPHOT_TEST_POSTGRES=1, but PostgreSQL's initdb is not installed")
    return Path(initdb).parent


@pytest.fixture(scope="session")
def postgres_server():
    """The URL of a private server on loopback, with a password that needs escaping."""
    if os.environ.get("DPHOT_TEST_POSTGRES") != "1":
        pytest.skip("set DPHOT_TEST_POSTGRES=1 to test on a private PostgreSQL server")
    programs = _postgres_folder()
    password = f"p@ss:/%{secrets.token_hex(8)}"
    # PostgreSQL refuses to run as root.
    user = "postgres" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory(prefix="dphot-postgres-") as folder:

        def run(program, *arguments):
            command = [programs / program, "-D", f"{folder}/data", *arguments]
            subprocess.run(as_user(user, command), check=True, cwd=folder, timeout=120)

        secret = Path(folder, "password")
        secret.write_text(password)
        if user:
            shutil.chown(folder, user)
            shutil.chown(secret, user)
        run(
            "initdb",
            "-Udphot",
            "-Ascram-sha-256",
            f"--pwfile={secret}",
            "-EUTF8",
            "--no-locale",
            "-N",
        )
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        options = f"-h 127.0.0.1 -p {port} -F -c unix_socket_directories=''"
        run("pg_ctl", "start", "-w", "-l", f"{folder}/log", "-o", options)
        try:
            yield sa.URL.create(
                "postgresql+psycopg", "dphot", password, "127.0.0.1", port, "postgres"
            )
        finally:
            run("pg_ctl", "stop", "-m", "immediate")


@dataclass
class Database:
    """An empty database that a test fills, and the `[data]` keys that reach it."""

    engine: sa.Engine
    keys: dict

    def run(self, *statements):
        with self.engine.begin() as connection:
            for statement in statements:
                connection.execute(sa.text(statement))

    def create(self, columns, rows, name=None):
        """Make a table from a mapping of column names to SQL types. Returns its name."""
        name = name or f"table_{next(_numbers)}"
        quoted = ['"' + column.replace('"', '""') + '"' for column in columns]
        fields = ", ".join(map(" ".join, zip(quoted, columns.values(), strict=True)))
        self.run(f"CREATE TABLE {name} ({fields})")
        marks = ", ".join(f":v{index}" for index in range(len(columns)))
        values = [{f"v{index}": value for index, value in enumerate(row)} for row in rows]
        with self.engine.begin() as connection:
            if values:
                connection.execute(sa.text(f"INSERT INTO {name} VALUES ({marks})"), values)
        return name

    def store(self, frame):
        """Make a table of floats and text from a polars frame, and give the keys that reach it."""
        kinds = {
            n: "DOUBLE PRECISION" if t.is_numeric() else "TEXT" for n, t in frame.schema.items()
        }
        return self.keys | {"table": self.create(kinds, frame.rows())}

    def read(self, table=None, study=STUDY, **settings):
        return summarise(study, make_layout(study, table=table, **self.keys | settings), Path())


@contextmanager
def _opened(url, keys, **arguments):
    engine = sa.create_engine(url, connect_args=arguments)
    try:
        yield Database(engine, keys)
    finally:
        engine.dispose()


@pytest.fixture
def sqlite(tmp_path):
    url = f"sqlite:///{tmp_path}/site.sqlite"
    with _opened(url, {"url": url}) as database:
        # In this mode a writer can commit while a reader is at work.
        database.run("PRAGMA journal_mode = WAL")
        yield database


@pytest.fixture
def postgres(postgres_server, monkeypatch):
    monkeypatch.setenv(PASSWORD_ENV, postgres_server.password)
    url = f"postgresql://dphot@127.0.0.1:{postgres_server.port}/postgres"
    with _opened(postgres_server, {"url": url, "password_env": PASSWORD_ENV}) as database:
        database.run("DROP SCHEMA public CASCADE", "CREATE SCHEMA public")
        yield database


@pytest.fixture
def mariadb(mariadb_server, monkeypatch):  # noqa: F811
    monkeypatch.setenv(PASSWORD_ENV, mariadb_server.password)
    url = f"mariadb+pymysql://dphot@127.0.0.1:{mariadb_server.port}/ward"
    keys = {"url": url, "password_env": PASSWORD_ENV}
    # Only the connection that fills the tables takes double quotes for names.
    own = {
        "password": mariadb_server.password.encode(),
        "sql_mode": "ANSI_QUOTES,STRICT_ALL_TABLES",
    }
    with _opened(mariadb_server, keys, **own) as database:
        yield database


@pytest.fixture(params=["sqlite", "postgres"])
def database(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(params=["file", "sqlite", "postgres"])
def table(request, tmp_path, monkeypatch):
    """Store columns of numbers or text, and give the `[data]` keys that reach them."""
    monkeypatch.setattr(decoding, "BLOCK", 4096)

    def store(**columns):
        frame = pl.DataFrame({name: np.array(cells).tolist() for name, cells in columns.items()})
        frame = frame.fill_nan(None)
        if request.param == "file":
            path = tmp_path / f"table_{next(_numbers)}.csv"
            frame.write_csv(path)
            return {"path": str(path)}
        return request.getfixturevalue(request.param).store(frame)

    return store
