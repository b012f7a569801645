"""An aggregator that does whatever a test tells it to, message by message."""

import secrets
from contextlib import contextmanager

import grpc
import pytest

from dphot.privacy.queries.query import TOTALS, Query
from dphot.protocol import shares
from dphot.protocol.messages import VERSION
from dphot.protocol.refusal import Reason, Refusal
from dphot.transport import wire
from dphot.transport.tls import open_channel
from dphot.v1 import party_pb2 as pb
from dphot.v1.party_pb2_grpc import PartyStub

COUNTS = Query("counts")


@contextmanager
def refused(reason):
    """The call must end with exactly this refusal, and no other text."""
    with pytest.raises(grpc.RpcError) as caught:
        yield
    name, _, subject = reason.partition(":")
    assert caught.value.details() == str(Refusal(Reason[name], subject))


class Driver:
    def __init__(self, network, study, sites=None):
        self.network, self.study = network, study
        self.sites = list(sites or sorted(network.cards))
        self.session = secrets.token_bytes(16)
        self.keys = []
        identity = network.analyst.identity()
        self.channels = {name: open_channel(identity, card) for name, card in network.cards.items()}

    def call(self, site, method, request):
        return getattr(PartyStub(self.channels[site]), method)(request, timeout=30)

    def open_request(self, **changes):
        fields = {
            "version": VERSION,
            "federation": self.network.membership.fingerprint,
            "session": self.session,
            "proposal": pb.Proposal(study=self.study.to_json(), sites=self.sites),
        }
        return pb.OpenRequest(**fields | changes)

    def open_at(self, site, **changes):
        while not (reply := self.call(site, "Open", self.open_request(**changes))).HasField("key"):
            pass
        return reply.key

    def open(self):
        self.keys = [self.open_at(site) for site in self.sites]
        return self

    def share_request(self, number=0, query=TOTALS, keys=None):
        return pb.ShareRequest(
            version=VERSION,
            session=self.session,
            round=number,
            queries=map(wire.write_query, query if isinstance(query, list) else [query]),
            keys=self.keys if keys is None else keys,
        )

    def share_at(self, site, number=0, query=TOTALS, keys=None):
        return list(self.call(site, "Share", self.share_request(number, query, keys)).shares)

    def share(self, number=0, query=TOTALS):
        return [share for site in self.sites for share in self.share_at(site, number, query)]

    def combine_request(self, inbox, number=0):
        return pb.CombineRequest(version=VERSION, session=self.session, round=number, shares=inbox)

    def combine_at(self, site, inbox, number=0):
        reply = self.call(site, "Combine", self.combine_request(inbox, number))
        return shares.from_bytes(reply.partial_sum)

    def partial_sums(self, number=0, query=TOTALS):
        sealed = self.share(number, query)
        return [self.combine_at(site, inbox_of(site, sealed), number) for site in self.sites]

    def total(self, number=0, query=TOTALS):
        return sum(self.partial_sums(number, query))


def inbox_of(site, sealed):
    return [share for share in sealed if share.recipient == site]
