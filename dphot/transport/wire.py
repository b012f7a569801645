"""Protobuf messages to and from the protocol's values. A reader refuses what is malformed."""

import re
from collections.abc import Sequence
from dataclasses import asdict
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from dphot.errors import InputError
from dphot.privacy.queries.query import Query
from dphot.privacy.queries.rules import MAX_QUERIES
from dphot.protocol.members import Membership
from dphot.protocol.messages import VERSION, Proposal, SealedShare, SessionKey
from dphot.protocol.offer import Offer, Terms
from dphot.protocol.refusal import Reason, Refusal
from dphot.study.definition import Study
from dphot.study.limits import MAX_NAME, MAX_SITES
from dphot.text import plain_decimal, printable
from dphot.v1 import party_pb2 as pb

_FRACTION = re.compile(r"[0-9]{1,60}(/[1-9][0-9]{0,59})?")
_AMOUNT = re.compile(r"[0-9]{1,20}(\.[0-9]{1,20})?")
_KIND = re.compile(r"[a-z-]{1,32}")
_MOST_PARAMETERS = 1000


def _require(condition: object) -> None:
    if not condition:
        raise Refusal(Reason.MALFORMED)


def write_proposal(proposal: Proposal) -> pb.Proposal:
    return pb.Proposal(study=proposal.study_text, sites=proposal.sites)


@lru_cache(1)
def read_study(text: str) -> Study:
    """Open is repeated while a site reads, and its study is also logged, so the last one is kept.

    A study is public and frozen, and follows from its text alone. One that fails is not kept.
    """
    return Study.from_json(text)


def read_proposal(message: pb.Proposal, membership: Membership) -> Proposal:
    """Certificates come from the reader's own federation file, never from the message."""
    try:
        study = read_study(message.study)
        study.check_sites(len(message.sites))
    except InputError:
        raise Refusal(Reason.MALFORMED) from None
    sites = list(message.sites)
    _require(sites == sorted(set(sites) & membership.by_name.keys()))
    return Proposal(study, tuple(membership.by_name[site] for site in sites))


def write_query(query: Query) -> pb.Query:
    return pb.Query(
        kind=query.kind,
        epsilon=str(query.epsilon),
        weights=[
            pb.Weight(numerator=weight.numerator, denominator=weight.denominator)
            for weight in query.weights or ()
        ],
        parameters=query.parameters,
    )


def read_queries(messages: Sequence[pb.Query]) -> tuple[Query, ...]:
    _require(1 <= len(messages) <= MAX_QUERIES)
    return tuple(map(_read_query, messages))


def _read_query(message: pb.Query) -> Query:
    _require(_KIND.fullmatch(message.kind) and _FRACTION.fullmatch(message.epsilon))
    _require(len(message.weights) in (0, 2) and len(message.parameters) <= _MOST_PARAMETERS)
    _require(all(weight.denominator for weight in message.weights))
    weights = [Fraction(weight.numerator, weight.denominator) for weight in message.weights]
    return Query(
        message.kind,
        Fraction(message.epsilon),
        (weights[0], weights[1]) if weights else None,
        tuple(message.parameters),
    )


def write_key(key: SessionKey) -> pb.SessionKey:
    return pb.SessionKey(
        site=key.site, public_key=key.public_key, signature=key.signature, pairs=key.pairs
    )


def read_keys(messages: Sequence[pb.SessionKey]) -> tuple[SessionKey, ...]:
    _require(len(messages) <= MAX_SITES)
    return tuple(SessionKey(m.site, m.public_key, m.signature, m.pairs) for m in messages)


def write_share(share: SealedShare) -> pb.SealedShare:
    return pb.SealedShare(
        sender=share.sender,
        recipient=share.recipient,
        sealed=share.sealed,
        signature=share.signature,
    )


def read_shares(messages: Sequence[pb.SealedShare]) -> tuple[SealedShare, ...]:
    _require(len(messages) <= MAX_SITES)
    return tuple(SealedShare(m.sender, m.recipient, m.sealed, m.signature) for m in messages)


def write_amount(epsilon: Decimal | None) -> str:
    return "" if epsilon is None else plain_decimal(epsilon)


def read_amount(text: str) -> Decimal | None:
    """An amount of ε in a site's response. None is no limit."""
    if text and not _AMOUNT.fullmatch(text):
        raise Refusal(Reason.VERSION)
    return Decimal(text) if text else None


def write_offer(offer: Offer) -> pb.DescribeResponse:
    terms = asdict(offer.terms)
    terms |= {key: write_amount(terms[key]) for key in ("budget_left", "max_epsilon")}
    return pb.DescribeResponse(
        version=VERSION,
        variables=(pb.OfferedVariable(name=n, unit=unit) for n, unit in offer.variables.items()),
        groups=(pb.OfferedGroups(name=n, levels=levels) for n, levels in offer.groups.items()),
        terms=pb.Terms(**terms),
    )


def read_offer(message: pb.DescribeResponse) -> Offer:
    """A site's names end up in the analyst's terminal and study file, so they are made plain."""

    def plain(text: str) -> str:
        return printable(text[:MAX_NAME])

    terms = message.terms
    return Offer(
        {plain(variable.name): plain(variable.unit) for variable in message.variables},
        {plain(groups.name): tuple(map(plain, groups.levels)) for groups in message.groups},
        Terms(
            read_amount(terms.budget_left),
            read_amount(terms.max_epsilon),
            terms.min_sites,
            terms.min_patients,
            terms.min_colluders,
            terms.exact_totals,
            terms.exact_counts,
            terms.subsets,
            terms.approval,
        ),
    )
