"""Checking every site at once, so that what is called ready will run."""

import threading
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from decimal import Decimal

from aggregator.run.analyst_folder import AnalystFolder, chosen, propose
from aggregator.run.contact import SOURCE_PROBLEMS, Contact, refusals_in
from aggregator.run.launch import find_record, resumed
from aggregator.run.rounds import Progress, await_open, open_request, unlisted_warning
from aggregator.transport.calling import Link, NoAnswer
from aggregator.transport.diagnosis import Problem, certificate_problems, diagnose
from dphot.errors import InputError, RefusedError, UnreachableError
from dphot.protocol.members import Site
from dphot.protocol.messages import Proposal
from dphot.protocol.refusal import Reason, Refusal
from dphot.study.definition import Study
from dphot.transport import wire
from dphot.v1 import party_pb2 as pb

_EXACT_COUNTS = (
    "exact_counts is on, so cheap studies can be subtracted to show one patient's group, such as "
    "a diagnosis."
)


@dataclass(frozen=True)
class Notice:
    """Something to know that stops no study."""

    kind: str
    text: str


@dataclass(frozen=True)
class SiteStatus:
    site: Site
    answered: bool
    budget_left: Decimal | None
    problems: list[Problem]
    notices: list[Notice] = field(default_factory=list)


@dataclass(frozen=True)
class FederationStatus:
    fingerprint: str
    own_problems: list[Problem]
    own_notices: list[Notice]
    sites: list[SiteStatus]

    @property
    def problems(self) -> list[tuple[str, Problem]]:
        """Every problem, with the name of the member that has it."""
        own = [("The aggregator", problem) for problem in self.own_problems]
        return own + [(s.site.name, problem) for s in self.sites for problem in s.problems]

    @property
    def exit_status(self) -> int:
        return max((problem.exit_status for _, problem in self.problems), default=0)


@dataclass(frozen=True)
class _Question:
    contact: Contact
    proposal: Proposal | None
    needs_budget: bool
    read_timeout: float
    progress: Progress


def check_federation(
    analyst: AnalystFolder,
    study: Study | None,
    names: Sequence[str],
    *,
    timeout: float,
    read_timeout: float,
    progress: Progress,
) -> FederationStatus:
    contact = Contact.of(analyst, timeout)
    membership = contact.membership
    sites, problems = (
        chosen(membership, names),
        certificate_problems(membership.aggregator, "dphot"),
    )
    proposal, notices = propose(study, membership, names) if study else None, []
    if study:
        try:
            with closing(analyst.store()) as store:
                record = find_record(store, study, names)
            if record and record.result:
                text = f"The study was released on {record.time}. `dphot run` shows that result."
                proposal, notices = None, [Notice("finished", text)]
            elif record:
                proposal = resumed(record, membership)
                sites = proposal.members
        except InputError as error:
            problems.append(Problem("study", f"would not run it. {error}", error.exit_status))
    question = _Question(contact, proposal, study is None, read_timeout, progress)
    statuses, _ = contact.each(sites, lambda link: _check_site(link, question))
    return FederationStatus(membership.fingerprint, problems, notices, list(statuses.values()))


def _check_site(link: Link, question: _Question) -> SiteStatus:
    problems, proposal = certificate_problems(link.site, "dphot-party"), question.proposal
    try:
        response = question.contact.status(link, proposal)
        left = wire.read_amount(response.budget_left)
    except Refusal as refusal:
        return SiteStatus(link.site, False, None, [*problems, _refused(refusal)])
    except NoAnswer:
        if not any(problem.exit_status for problem in problems):
            problems.append(_why_silent(link, question.contact))
        return SiteStatus(link.site, False, None, problems)
    refusals = refusals_in(response)
    if left == 0 and question.needs_budget:
        refusals.append(Refusal(Reason.BUDGET))
    if proposal and all(refusal.reason in SOURCE_PROBLEMS for refusal in refusals):
        problems += _try_opening(link, proposal, question)
    else:
        problems += map(_refused, refusals)
    return SiteStatus(link.site, True, left, problems, _notices(response, proposal))


def _try_opening(link: Link, proposal: Proposal, question: _Question) -> list[Problem]:
    """The very Open that `run` sends, so the two agree and neither learns more than the other."""
    request = open_request(question.contact.membership.fingerprint, proposal)
    try:
        await_open(link, request, question.read_timeout, question.progress, threading.Event())
    except Refusal as refusal:
        return [_refused(refusal)]
    except NoAnswer as failure:
        return [Problem("not_opened", str(failure), UnreachableError.exit_status)]
    return []


def _why_silent(link: Link, contact: Contact) -> Problem:
    """A first-release node is silent while its table is locked, yet turns other calls away."""
    problem = diagnose(link)
    if problem.kind == "aggregator_not_accepted":
        try:
            contact.describe(link)
        except NoAnswer:
            return problem
        except Refusal:
            pass
        return _refused(Refusal(Reason.DATA_SLOW))
    return problem


def _notices(response: pb.StatusResponse, proposal: Proposal | None) -> list[Notice]:
    # The first release does not say, and always gives exact counts.
    notices = [] if response.refuses_exact_counts else [Notice("exact_counts", _EXACT_COUNTS)]
    if proposal and (warning := unlisted_warning(proposal.study, set(response.unlisted))):
        notices.append(Notice("unlisted_levels", warning))
    return notices


def _refused(refusal: Refusal) -> Problem:
    return Problem(refusal.reason.name.lower(), refusal.explain(), RefusedError.exit_status)
