"""What the analyst's commands need in order to call the sites."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from aggregator.run.analyst_folder import AnalystFolder
from aggregator.transport.calling import Failure, Link, Links
from dphot.protocol.identity import Identity
from dphot.protocol.members import Membership, Site
from dphot.protocol.messages import VERSION, Proposal
from dphot.protocol.refusal import Reason, Refusal
from dphot.transport import wire
from dphot.v1 import party_pb2 as pb

T = TypeVar("T")

SOURCE_PROBLEMS = (Reason.DATA_NOT_READY, Reason.DATA_SLOW)
"""Status finds these among all offered columns. Only Open can tell whether they stop a study."""
# A site gives up on its source while there is still time to say so.
_SOURCE_SHARE = 2 / 3


@dataclass(frozen=True)
class Contact:
    identity: Identity
    membership: Membership
    folder: Path
    timeout: float

    @classmethod
    def of(cls, analyst: AnalystFolder, timeout: float) -> "Contact":
        return cls(analyst.identity(), analyst.membership(), analyst.folder, timeout)

    def each(
        self, sites: Sequence[Site], task: Callable[[Link], T]
    ) -> tuple[dict[str, T], dict[str, Failure]]:
        with closing(Links(self.identity, sites, self.timeout, self.folder)) as links:
            return links.each(task)

    def status(self, link: Link, proposal: Proposal | None) -> pb.StatusResponse:
        request = pb.StatusRequest(
            version=VERSION,
            federation=self.membership.fingerprint,
            proposal=wire.write_proposal(proposal) if proposal else None,
            source_wait_ms=max(1, int(1000 * _SOURCE_SHARE * self.timeout)),
        )
        response: pb.StatusResponse = link.call("Status", request)
        return response

    def describe(self, link: Link) -> pb.DescribeResponse:
        request = pb.DescribeRequest(version=VERSION, federation=self.membership.fingerprint)
        response: pb.DescribeResponse = link.call("Describe", request)
        return response


def refusals_in(response: pb.StatusResponse) -> list[Refusal]:
    return [Refusal.from_text(text) or Refusal(Reason.VERSION) for text in response.problems]
