"""Looking at the data source without keeping Status waiting: a locked table can block for long."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait

from dphot.errors import InputError
from dphot.protocol.refusal import Reason


class SharedProbe:
    """Runs one probe at a time. A caller that comes meanwhile takes that one's outcome."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._latest: Future[Reason | None] | None = None

    def problem(self, probe: Callable[[], None], seconds: float | None) -> Reason | None:
        with self._lock:
            if self._latest is None or self._latest.done():
                self._latest = Future()
                threading.Thread(target=_run, args=(probe, self._latest), daemon=True).start()
            outcome = self._latest
        return outcome.result() if wait([outcome], seconds).done else Reason.DATA_SLOW


def _run(probe: Callable[[], None], outcome: Future[Reason | None]) -> None:
    try:
        probe()
    except InputError:
        outcome.set_result(Reason.DATA_NOT_READY)
    except BaseException as error:  # a library's panic is no Exception
        outcome.set_exception(error)
    else:
        outcome.set_result(None)
