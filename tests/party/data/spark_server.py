"""Fixtures for a private Spark Connect server on loopback, which asks for a token."""

import itertools
import logging
import os
import secrets
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import pytest

from benchmarks.speed.spark_server import running_spark
from party.data.read import summarise
from tests.party.data.helpers import STUDY, make_layout

TOKEN_ENV = "DPHOT_TEST_SPARK_TOKEN"
# The tables are tiny, so optimising the JVM's code or a plan costs more than it saves.
_SETTINGS = {
    "spark.driver.extraJavaOptions": (
        "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=256m -XX:+UseSerialGC"
    ),
    "spark.driver.memory": "2g",
    "spark.sql.adaptive.enabled": "false",
}
# A cluster may have these, and a node must set its own.
_UNHELPFUL = {"spark.sql.ansi.enabled": "false", "spark.sql.caseSensitive": "true"}
_numbers = itertools.count()


@dataclass
class SparkServer:
    url: str
    folder: Path
    token: str = field(repr=False)


@pytest.fixture(scope="session")
def spark_server():
    """Under pytest-xdist, each worker that needs a server starts its own."""
    if os.environ.get("DPHOT_TEST_SPARK") != "1":
        pytest.skip("set DPHOT_TEST_SPARK=1 to test on a private Spark Connect server")
    from pyspark.logger import PySparkLogger

    # After an error pytest lends its own handler to pyspark's loggers, which would give it their
    # format for all later tests.
    PySparkLogger.addHandler = logging.Logger.addHandler
    token = secrets.token_hex(16)
    with (
        tempfile.TemporaryDirectory(prefix="dphot-spark-") as folder,
        running_spark(Path(folder), _SETTINGS | _UNHELPFUL, cores=2, token=token) as url,
    ):
        yield SparkServer(url, Path(folder), token)


@dataclass
class Spark:
    """A cluster that a test fills, and the `[data]` keys that reach it."""

    server: SparkServer
    keys: dict

    def store(self, frame):
        """Keep a polars frame as Parquet. Returns all the `[data]` keys that reach its rows."""
        path = self.server.folder / f"table_{next(_numbers)}.parquet"
        frame.write_parquet(path)
        return self.keys | {"query": f"SELECT * FROM parquet.`{path}`"}

    def run(self, *statements):
        from party.data.spark.session import open_session

        with open_session(make_layout(table="any", **self.keys).data) as session:
            for statement in statements:
                session.sql(statement).collect()

    def read(self, study=STUDY, **settings):
        return summarise(study, make_layout(study, **self.keys | settings), Path())


@pytest.fixture
def spark(spark_server, monkeypatch):
    monkeypatch.setenv(TOKEN_ENV, spark_server.token)
    return Spark(spark_server, {"url": spark_server.url, "token_env": TOKEN_ENV})
