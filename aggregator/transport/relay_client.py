"""How a command reaches `dphot serve`, and through it the sites that dial out.

`dphot serve` offers the Party service on a port of loopback, which it notes in the analyst's
folder. Its TLS lets in the aggregator's own key alone, so other users of the machine, who cannot
read that key, cannot use it. Each call names its site by the certificate that the caller pinned.
"""

import threading
from pathlib import Path

import grpc

from dphot.protocol.identity import Identity
from dphot.transport import presence
from dphot.transport.tls import channel_to
from dphot.v1.party_pb2_grpc import PartyStub

SITE_HEADER = "dphot-site-bin"
ABSENT = "the site is not connected"


def note_path(folder: Path) -> Path:
    return folder / "serve.json"


class RelayClient:
    """One connection for all sites. It follows `dphot serve` to its new port after a restart."""

    def __init__(self, identity: Identity, folder: Path | None) -> None:
        self._identity = identity
        self._folder = folder
        self._lock = threading.Lock()
        self._channels: list[grpc.Channel] = []
        self._stubs: dict[str, PartyStub] = {}
        self._current: PartyStub | None = None
        self._closed = False

    def stub(self) -> PartyStub | None:
        """None while `dphot serve` is not running."""
        with self._lock:
            if self._current is None and self._folder is not None and not self._closed:
                note = presence.read(note_path(self._folder))
                self._current = self._stub_at(note["address"]) if note else None
            return self._current

    def _stub_at(self, address: str) -> PartyStub:
        if address not in self._stubs:
            self._channels.append(channel_to(self._identity, self._identity.certificate, address))
            self._stubs[address] = PartyStub(self._channels[-1])
        return self._stubs[address]

    def look_again(self) -> None:
        with self._lock:
            self._current = None

    def close(self) -> None:
        with self._lock:
            self._closed, self._current = True, None
            for channel in self._channels:
                channel.close()
