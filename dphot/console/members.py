"""A federation as both sides show it, so that two people can compare it by phone."""

from dphot.console.tables import text_table
from dphot.protocol.members import Membership, spaced


def describe(membership: Membership) -> str:
    aggregator = membership.aggregator
    rows = [
        [aggregator.name, "aggregator", aggregator.address or "", str(aggregator.expires.date())]
    ]
    rows += [[s.name, "site", s.place, str(s.expires.date())] for s in membership.by_name.values()]
    table = text_table(["member", "role", "address", "certificate expires"], rows)
    return f"{table}\n\nFingerprint: {spaced(membership.fingerprint)}"
