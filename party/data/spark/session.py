"""A Spark Connect session with known settings, which gives up soon on a silent cluster."""

import atexit
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

import grpc
from pyspark.errors import PySparkException
from pyspark.logger import PySparkLogger
from pyspark.sql.connect.client.core import DefaultChannelBuilder, RpcDeadlines
from pyspark.sql.connect.client.retries import DefaultPolicy
from pyspark.sql.connect.session import SparkSession

from dphot.errors import InputError
from dphot.text import printable, quoted
from party.data.config import DataConfig
from party.data.spark.address import read_token

_CONNECT_SECONDS = 10
_ANSWER_SECONDS = 60
# The pauses add up to about a second. The client's own last for ten minutes.
_RETRIES = 3
_LOOPBACK = ("127.0.0.1", "[::1]")
# These print an error of the cluster's with its traceback, and with the cell that caused it.
_ERROR_LOGGERS = ("SQLQueryContextLogger", "DataFrameQueryContextLogger")
_SETTINGS = {
    # A bad cast or an overflow in the site's query is an error, and not a silent NULL.
    "spark.sql.ansi.enabled": "true",
    "spark.sql.ansi.enforceReservedKeywords": "false",
    "spark.sql.caseSensitive": "false",
    "spark.sql.files.ignoreCorruptFiles": "false",
    "spark.sql.files.ignoreMissingFiles": "false",
    # Ids are then lowered alike whatever the cluster's locale.
    "spark.sql.icu.caseMappings.enabled": "true",
    # Otherwise ${...} is replaced everywhere, even inside quotation marks.
    "spark.sql.variable.substitute": "false",
}


class _Channels(DefaultChannelBuilder):
    def toChannel(self) -> grpc.Channel:
        """A token needs TLS, except on loopback, which pyspark knows only as "localhost"."""
        if self.token is None or self.use_ssl or self.host not in _LOOPBACK:
            return super().toChannel()
        credentials = grpc.composite_channel_credentials(
            grpc.local_channel_credentials(), grpc.access_token_call_credentials(self.token)
        )
        return self._secure_channel(self.endpoint, credentials)


def origin_of(data: DataConfig) -> str:
    what = f"table {quoted(data.table)}" if data.table else "the query"
    return f"Spark at {quoted(urlsplit(data.url or '').netloc, 200)}, {what}"


@contextmanager
def open_session(data: DataConfig) -> Iterator[SparkSession]:
    """Its views and checkpoints end with the block. No message holds the token."""
    for name in _ERROR_LOGGERS:
        PySparkLogger.getLogger(name).disabled = True
    # Despite its name, gRPC takes this option as the time that a connection may take.
    options = [("grpc.min_reconnect_backoff_ms", 1000 * _CONNECT_SECONDS)]
    channels = _Channels(data.url or "", options)
    if token := read_token(data):
        channels.set(channels.PARAM_TOKEN, token)
    # The builder would make this the default session of all threads.
    session = SparkSession(channels)
    # pyspark hands a checkpoint to the thread's active session.
    SparkSession._active_session.session = session
    client = session.client
    warnings.filterwarnings("ignore", r"\[RETRIES_EXCEEDED\]")  # the error says more
    client.set_retry_policies([DefaultPolicy(max_retries=_RETRIES)])
    # A session has no public way to set these. The hook would keep every study's client alive.
    client._rpc_deadlines = RpcDeadlines(
        config=_ANSWER_SECONDS,
        fetch_error_details=_CONNECT_SECONDS,
        release_session=_CONNECT_SECONDS,
    )
    atexit.unregister(client._on_exit)
    try:
        for key, value in _SETTINGS.items():
            session.conf.set(key, value)
        yield session
    except (PySparkException, grpc.RpcError) as error:
        reason = str(error).replace(channels.token, "***") if channels.token else str(error)
        raise InputError(f"{origin_of(data)}: {_explained(reason)}") from None
    finally:
        session.stop()


def _explained(reason: str) -> str:
    details = re.search(r'details = "(.*)"', reason)
    line = printable((details[1] if details else reason.strip()).partition("\n")[0][:300])
    line = line.rstrip(".;")
    if re.search(r"StatusCode\.(UNAVAILABLE|DEADLINE_EXCEEDED)", reason):
        return (
            f"no connection to the cluster ({line}). Check url under [data], and that Spark "
            "Connect runs there. With a token, any other machine must offer TLS."
        )
    if re.search(r"StatusCode\.(UNAUTHENTICATED|PERMISSION_DENIED)", reason):
        return f"authentication failed ({line}). Check the token that token_env names."
    if re.search(r"CHECKPOINT_RDD_BLOCK_ID_NOT_FOUND|\brdd_\d+_\d+", reason):
        return (
            f"the cluster lost part of the study's copy of the table ({line}). Try again, and "
            "check that its executors keep running and have room on their disks."
        )
    return f"{line}. Check [data] in the site file."
