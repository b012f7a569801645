"""A private Spark Connect server on loopback, for the benchmark and the tests."""

import os
import socket
import subprocess
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

from benchmarks.speed.processes import Command, started

_HOST = "127.0.0.1"
_START_SECONDS = 300
_SERVER = "org.apache.spark.sql.connect.service.SparkConnectServer"


@contextmanager
def running_spark(
    folder: Path, settings: Mapping[str, str], *, cores: int, token: str | None = None
) -> Iterator[str]:
    """The server's URL. All that it writes goes in the folder."""
    package = find_spec("pyspark")
    if package is None or package.origin is None:
        raise RuntimeError("pyspark is not installed. Install dphot with its spark extra.")
    home = Path(package.origin).parent
    with socket.create_server((_HOST, 0)) as free:
        port = free.getsockname()[1]
    own = {
        "spark.connect.grpc.binding.address": _HOST,
        "spark.connect.grpc.binding.port": str(port),
        "spark.driver.bindAddress": _HOST,
        "spark.driver.host": _HOST,
        "spark.local.dir": str(folder),
        "spark.log.level": "WARN",
        "spark.sql.catalogImplementation": "in-memory",
        "spark.sql.shuffle.partitions": str(cores),
        "spark.sql.warehouse.dir": str(folder / "warehouse"),
        "spark.ui.enabled": "false",
    }
    command: Command = [
        home / "bin" / "spark-submit",
        *("--class", _SERVER, "--master", f"local[{cores}]"),
        *(f"--conf={key}={value}" for key, value in {**own, **settings}.items()),
        "spark-internal",
    ]
    environment = os.environ | {
        "SPARK_HOME": str(home),
        "SPARK_LOCAL_IP": _HOST,
        "JAVA_TOOL_OPTIONS": f"-Djava.io.tmpdir={folder} -XX:-UsePerfData",
    }
    if token:
        environment["SPARK_CONNECT_AUTHENTICATE_TOKEN"] = token
    log = folder / "spark.log"
    with (
        log.open("w") as output,
        started(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
        ) as server,
    ):
        deadline = time.monotonic() + _START_SECONDS
        while not _listens(port):
            if server.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"Spark did not start:\n{log.read_text()[-3000:]}")
            time.sleep(0.2)
        yield f"sc://{_HOST}:{port}"


def _listens(port: int) -> bool:
    with suppress(OSError), socket.create_connection((_HOST, port), 1):
        return True
    return False
