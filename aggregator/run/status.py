"""Checking every site at once."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from aggregator.run.analyst_folder import chosen, propose
from aggregator.transport.calling import Link, Links, NoAnswer
from aggregator.transport.diagnosis import Problem, certificate_problems, diagnose
from dphot.console.tables import text_table
from dphot.errors import RefusedError
from dphot.protocol.identity import Identity
from dphot.protocol.members import Membership, Site
from dphot.protocol.messages import VERSION
from dphot.protocol.refusal import Reason, Refusal
from dphot.study.definition import Study
from dphot.text import plain_decimal
from dphot.transport import wire
from dphot.v1 import party_pb2 as pb


@dataclass(frozen=True)
class SiteStatus:
    site: Site
    answered: bool
    budget_left: Decimal | None
    problems: list[Problem]


@dataclass(frozen=True)
class FederationStatus:
    fingerprint: str
    own_problems: list[Problem]
    sites: list[SiteStatus]

    @property
    def problems(self) -> list[tuple[str, Problem]]:
        """Every problem, with the name of the member that has it."""
        own = [("The aggregator", problem) for problem in self.own_problems]
        return own + [(s.site.name, problem) for s in self.sites for problem in s.problems]

    @property
    def exit_status(self) -> int:
        return max((problem.exit_status for _, problem in self.problems), default=0)


def check_federation(
    identity: Identity,
    membership: Membership,
    study: Study | None,
    names: Sequence[str],
    timeout: float,
    folder: Path,
) -> FederationStatus:
    request = pb.StatusRequest(
        version=VERSION,
        federation=membership.fingerprint,
        proposal=wire.write_proposal(propose(study, membership, names)) if study else None,
    )
    with closing(Links(identity, chosen(membership, names), timeout, folder)) as links:
        statuses, _ = links.each(lambda link: _check_site(link, request))
    own = certificate_problems(membership.aggregator, "dphot")
    return FederationStatus(membership.fingerprint, own, list(statuses.values()))


def as_dict(status: FederationStatus) -> dict[str, Any]:
    def listed(problems: list[Problem]) -> list[dict[str, str]]:
        return [{"kind": problem.kind, "text": problem.text} for problem in problems]

    return {
        "format": 1,
        "ready": status.exit_status == 0,
        "fingerprint": status.fingerprint,
        "problems": listed(status.own_problems),
        "sites": {
            each.site.name: {
                "address": each.site.address,
                "answered": each.answered,
                "budget_left": None if each.budget_left is None else float(each.budget_left),
                "problems": listed(each.problems),
            }
            for each in status.sites
        },
    }


def as_text(status: FederationStatus) -> str:
    rows = []
    for each in status.sites:
        left = "no limit" if each.budget_left is None else plain_decimal(each.budget_left)
        state = ", ".join(dict.fromkeys(p.kind.replace("_", " ") for p in each.problems))
        ready = not any(problem.exit_status for problem in each.problems)
        verdict = "ready" if ready else "not ready"
        rows.append(
            [
                each.site.name,
                each.site.place,
                left if each.answered else "",
                f"{verdict}: {state}" if state else verdict,
            ]
        )
    table = text_table(["site", "address", "ε left", "state"], rows, "llr")
    return "\n\n".join([table, *(f"{name} {problem.text}" for name, problem in status.problems)])


def _check_site(link: Link, request: pb.StatusRequest) -> SiteStatus:
    problems = certificate_problems(link.site, "dphot-party")
    try:
        response: pb.StatusResponse = link.call("Status", request)
        left = _read_budget(response.budget_left)
    except Refusal as refusal:
        return SiteStatus(link.site, False, None, [*problems, _refused(refusal)])
    except NoAnswer:
        if not any(problem.exit_status for problem in problems):
            problems.append(diagnose(link))
        return SiteStatus(link.site, False, None, problems)
    refusals = [Refusal.from_text(text) or Refusal(Reason.VERSION) for text in response.problems]
    if left == 0 and not request.HasField("proposal"):
        refusals.append(Refusal(Reason.BUDGET))
    return SiteStatus(link.site, True, left, [*problems, *map(_refused, refusals)])


def _read_budget(text: str) -> Decimal | None:
    if not text:
        return None
    if len(text) > 40 or not text.isascii() or not text.replace(".", "", 1).isdigit():
        raise Refusal(Reason.VERSION)
    return Decimal(text)


def _refused(refusal: Refusal) -> Problem:
    return Problem(refusal.reason.name.lower(), refusal.explain(), RefusedError.exit_status)
