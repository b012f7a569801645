"""`dphot serve`."""

import signal
import threading
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from aggregator.commands.options import DirOption
from dphot.console.terminal import note
from dphot.errors import InputError

if TYPE_CHECKING:
    from aggregator.run.analyst_folder import AnalystFolder

_LOOK_SECONDS = 0.5
_LOG_LOCK = threading.Lock()


def serve(
    listen: Annotated[
        str | None,
        typer.Option(help="Listen here [the aggregator's address].", metavar="HOST:PORT"),
    ] = None,
    folder: DirOption = Path(),
) -> None:
    """Take the calls of sites that dial out, until SIGTERM or Ctrl-C."""
    from aggregator.run.analyst_folder import AnalystFolder
    from aggregator.transport.diagnosis import certificate_problems
    from aggregator.transport.relay import Relay
    from dphot.protocol.members import check_address

    analyst = AnalystFolder(folder)
    seen = _stamp(analyst)
    identity, membership = analyst.identity(), analyst.membership()
    if membership.aggregator.address is None:
        raise InputError(
            "The federation does not say where sites call. Set that with "
            "`dphot federation --aggregator-address HOST:PORT`."
        )
    listen = check_address(listen, "--listen") if listen else membership.aggregator.address
    for problem in certificate_problems(membership.aggregator, "dphot"):
        _log(f"warning: The aggregator {problem.text}")
    stopping = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda _number, _frame: stopping.set())
    with closing(Relay(identity, membership, listen, folder, _log)) as relay:
        _log(f"Serving on {listen.rpartition(':')[0]}:{relay.port}.")
        while not stopping.wait(_LOOK_SECONDS):
            if (stamp := _stamp(analyst)) == seen:
                continue
            seen = stamp
            try:
                membership = analyst.membership()
            except InputError as error:
                _log(f"warning: Keeping the sites as they were. {error}")
                continue
            if membership.aggregator.parsed != identity.certificate:
                raise InputError("The aggregator's key was replaced. Start `dphot serve` again.")
            relay.pin(membership)
            _log("Has read the changed federation file.")
    _log("Stopped.")


def _stamp(analyst: "AnalystFolder") -> tuple[int, ...] | None:
    """Changes whenever the federation file does."""
    try:
        found = analyst.federation_file.stat()
    except OSError:
        return None
    return found.st_ino, found.st_mtime_ns, found.st_size


def _log(text: str) -> None:
    from dphot.storage.database import now

    # Sites connect in threads of their own, whose lines must not mix.
    with _LOG_LOCK:
        note(f"{now()} {text}")
