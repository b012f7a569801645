"""The protocol's values. Whoever receives one must verify it before relying on it."""

import hashlib
import json
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

from dphot.privacy.queries.query import Query
from dphot.protocol.members import Site, fingerprint_of
from dphot.study.columns import Inclusion, Stratifier
from dphot.study.definition import Study, digest_of

VERSION = 1
SESSION_ID_BYTES = 16


@dataclass(frozen=True)
class Proposal:
    """A study together with the sites that take part, sorted by name."""

    study: Study
    members: tuple[Site, ...]

    @property
    def sites(self) -> tuple[str, ...]:
        return tuple(member.name for member in self.members)

    @cached_property
    def study_text(self) -> str:
        return self.study.to_json()

    @property
    def study_digest(self) -> str:
        return digest_of(self.study_text)

    @cached_property
    def digest(self) -> str:
        """Covers the certificates too: a site with a new key may have lost its stored noise."""
        terms = self.study_digest + fingerprint_of(self.members)
        return hashlib.sha256(terms.encode()).hexdigest()


@dataclass(frozen=True)
class SessionKey:
    """A site's one-off public key, signed for one session."""

    site: str
    public_key: bytes = field(repr=False)
    signature: bytes = field(repr=False)
    pairs: bool = field(default=False, compare=False)
    """Whether the site knows `PairSeal`. It is not signed, and is no part of which key this is."""


@dataclass(frozen=True)
class SealedShare:
    """A seed that is hidden from all but these two sites, and bound to them and to one round."""

    sender: str
    recipient: str
    sealed: bytes = field(repr=False)
    signature: bytes = field(repr=False)


def labelled_columns(study: Study) -> list[str]:
    """The columns of which the study names levels."""
    rules: list[tuple[str, Stratifier | Inclusion]] = [
        *study.strata.items(),
        *study.include.items(),
    ]
    grouped = [study.groups.column] if study.groups else []
    return list(dict.fromkeys([*grouped, *(name for name, rule in rules if rule.levels)]))


def query_text(query: Query) -> str:
    """The whole query in one canonical text, as seals bind it and stores keep it."""
    weights = [str(weight) for weight in query.weights or ()]
    return json.dumps([query.kind, str(query.epsilon), weights, query.parameters])


def query_from_text(text: str) -> Query:
    """The inverse of `query_text`, for a text that this member wrote itself."""
    kind, epsilon, weights, parameters = json.loads(text)
    pair = (Fraction(weights[0]), Fraction(weights[1])) if weights else None
    return Query(kind, Fraction(epsilon), pair, tuple(parameters))
