"""Reading a site's data in the background, so that Open can answer while it goes on."""

import logging
import threading
import time
from collections.abc import Callable

from dphot.errors import InputError
from dphot.privacy.site_summary import SiteSummary
from dphot.protocol.refusal import Reason
from dphot.study.definition import Study
from dphot.study.limits import MAX_PATIENTS
from party.guard.log import describe_fault, log_event
from party.guard.session import Session

_ABANDONED_SECONDS = 15
_SLOW_SECONDS = 60


class ReadQueue:
    """Reads for one session at a time, which keeps the node's memory that of one read."""

    def __init__(self, summarise: Callable[[Study], SiteSummary], min_patients: int) -> None:
        self._summarise = summarise
        self._min_patients = min_patients
        self._turn = threading.Lock()
        self._since: float | None = None

    def start(self, session: Session) -> None:
        """The session's `reading` ends with a summary, or with the reason why there is none."""
        threading.Thread(target=self._run, args=(session,), daemon=True).start()

    def is_slow(self) -> bool:
        since = self._since
        return since is not None and time.monotonic() - since > _SLOW_SECONDS

    def _run(self, session: Session) -> None:
        while not self._turn.acquire(timeout=_ABANDONED_SECONDS / 10):
            if time.monotonic() - session.last_opened > _ABANDONED_SECONDS:
                session.reading.set_result(Reason.NO_SESSION)
                return
        self._since = time.monotonic()
        outcome = self._read(session.proposal.study)
        self._since = None
        self._turn.release()
        session.reading.set_result(outcome)

    def _read(self, study: Study) -> SiteSummary | Reason:
        try:
            summary = self._summarise(study)
        except InputError:
            # Its message may quote a cell, so it goes no further.
            return Reason.DATA_NOT_READY
        except BaseException as error:  # a library's panic is no Exception
            log_event("read", logging.ERROR, study=study.name, fault=describe_fault(error))
            return Reason.INTERNAL
        if not study.exact_counts:
            # A refusal that depends on the selected rows would itself tell a count.
            return summary
        if sum(summary.n) > MAX_PATIENTS:
            return Reason.DATA_NOT_READY
        return summary if sum(summary.n) >= self._min_patients else Reason.TOO_FEW_PATIENTS
