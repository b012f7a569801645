"""The open sessions, of which there are never more than a fixed number."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from dphot.protocol.refusal import Reason, Refusal
from party.guard.session import Session

MAX_SESSIONS = 32
IDLE_SECONDS = 30
_LIFETIME_SECONDS = 3600


@dataclass
class _Slot:
    session: Session
    used: float
    ended: bool = False


class SessionTable:
    """A full table gives up a session that has ended or gone idle, and otherwise refuses.

    Dropping a session loses nothing: the aggregator opens another, and the ledger has the rest.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._slots: dict[bytes, _Slot] = {}

    def find(self, session_id: bytes) -> Session | None:
        with self._lock:
            slot = self._slots.get(session_id)
            if slot is None:
                return None
            slot.used = self._clock()
            return slot.session

    def get(self, session_id: bytes) -> Session:
        session = self.find(session_id)
        if session is None:
            raise Refusal(Reason.NO_SESSION)
        return session

    def add(self, session_id: bytes, session: Session) -> Session:
        """Returns the session that has this id afterwards, which may be an earlier one."""
        with self._lock:
            if session_id not in self._slots:
                self._make_room()
                self._slots[session_id] = _Slot(session, self._clock())
            return self._slots[session_id].session

    def end(self, session_id: bytes) -> None:
        """The session stays, in case its last answer was lost, until its room is needed."""
        with self._lock:
            if slot := self._slots.get(session_id):
                slot.ended = True

    def _make_room(self) -> None:
        now = self._clock()
        # One that is still reading holds a thread, so it must go on counting.
        spare = {
            session_id: slot
            for session_id, slot in self._slots.items()
            if slot.session.reading.done() and (slot.ended or now - slot.used > IDLE_SECONDS)
        }
        for session_id in sorted(spare, key=lambda key: (not spare[key].ended, spare[key].used)):
            if len(self._slots) >= MAX_SESSIONS or now - spare[session_id].used > _LIFETIME_SECONDS:
                del self._slots[session_id]
        if len(self._slots) >= MAX_SESSIONS:
            raise Refusal(Reason.BUSY)
