"""What the sites offer, and what they have in common."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import TypeVar

from aggregator.run.contact import Contact
from aggregator.transport.calling import Failure
from dphot.protocol.members import Site
from dphot.protocol.offer import Offer, Terms
from dphot.text import label_key, name_key, unit_key
from dphot.transport import wire

T = TypeVar("T")


def gather(contact: Contact, sites: Sequence[Site]) -> tuple[dict[str, Offer], dict[str, Failure]]:
    return contact.each(sites, lambda link: wire.read_offer(contact.describe(link)))


def in_common(offers: Sequence[Offer]) -> Offer:
    """What a study can ask of all these sites, compared as a site compares it."""
    return Offer(
        _shared([offer.variables for offer in offers], _one_unit),
        _shared([offer.groups for offer in offers], _shared_levels),
        _strictest([offer.terms for offer in offers]),
    )


def _shared(
    tables: Sequence[Mapping[str, T]], merge: Callable[[list[T]], T | None]
) -> dict[str, T]:
    by_key = [{name_key(name): value for name, value in table.items()} for table in tables]
    merged = {
        name: merge([table[name_key(name)] for table in by_key])
        for name in tables[0]
        if all(name_key(name) in table for table in by_key)
    }
    return {name: value for name, value in merged.items() if value is not None}


def _one_unit(units: list[str]) -> str | None:
    """A site that states no unit accepts any."""
    stated = [unit for unit in units if unit_key(unit)]
    return next(iter(stated), "") if len(set(map(unit_key, stated))) <= 1 else None


def _shared_levels(lists: list[tuple[str, ...]]) -> tuple[str, ...] | None:
    """A site that lists no levels accepts any."""
    stated = [levels for levels in lists if levels]
    if not stated:
        return ()
    keys = set.intersection(*(set(map(label_key, levels)) for levels in stated))
    return tuple({label_key(x): x for x in stated[0] if label_key(x) in keys}.values()) or None


def _strictest(terms: Sequence[Terms]) -> Terms:
    def least(limits: list[Decimal | None]) -> Decimal | None:
        return min((limit for limit in limits if limit is not None), default=None)

    return Terms(
        budget_left=least([each.budget_left for each in terms]),
        max_epsilon=least([each.max_epsilon for each in terms]),
        min_sites=max(each.min_sites for each in terms),
        min_patients=max(each.min_patients for each in terms),
        min_colluders=max(each.min_colluders for each in terms),
        exact_totals=all(each.exact_totals for each in terms),
        exact_counts=all(each.exact_counts for each in terms),
        subsets=all(each.subsets for each in terms),
        approval=any(each.approval for each in terms),
    )
