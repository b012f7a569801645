"""What the audit log says that the ledger's tables must hold."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from party.guard.ledger.audit import Entry


@dataclass(frozen=True)
class Joined:
    """A federation that the site pinned."""

    fingerprint: str
    sites: tuple[str, ...]


@dataclass
class History:
    begun: bool = False
    pinned: Joined | None = None
    asked: set[str] = field(default_factory=set)
    charges: dict[str, dict[str, Any]] = field(default_factory=dict)
    answers: set[tuple[str, int, str]] = field(default_factory=set)
    exact_totals: set[tuple[str, str]] = field(default_factory=set)
    aggregators: dict[str, str] = field(default_factory=dict)
    """By study, the aggregator that made the charge."""
    unbound: dict[str, Joined | None] = field(default_factory=dict)
    """The first release's charges that name no aggregator, each with its node's federation."""
    approved: dict[str, str | None] = field(default_factory=dict)
    """By id, the refusal that was overruled. The first release did not log it."""
    rejected: set[str] = field(default_factory=set)
    results: set[str] = field(default_factory=set)


def read_history(entries: Iterable[Entry]) -> History:
    history, served, upgraded = History(), None, False
    for entry in entries:
        details = entry.details
        match entry.event:
            case "init":
                history.begun = True
            case "join":
                history.pinned = Joined(details["fingerprint"], tuple(details["sites"]))
            case "start" if not upgraded:
                # A node serves what was pinned when it started, whatever is joined meanwhile.
                # No node of the first release can start after the upgrade.
                served = history.pinned
            case "upgrade":
                served, upgraded = served or history.pinned, True
                history.exact_totals.update(map(tuple, details.get("exact_totals", ())))
                known = details.get("approved", {}).items()
                history.approved.update((k, v) for k, v in known if k in history.approved)
            case "study":
                history.asked.add(details["request"])
            case "charge":
                history.charges[details["study"]] = details
                history.exact_totals.update(map(tuple, details.get("exact_totals", ())))
                if "aggregator" in details:
                    history.aggregators[details["study"]] = details["aggregator"]
                else:
                    history.unbound[details["study"]] = served or history.pinned
            case "bind":
                for study in details["studies"]:
                    history.unbound.pop(study, None)
                    history.aggregators[study] = details["aggregator"]
            case "answer":
                history.answers.add((details["study"], details["number"], details["query_digest"]))
            case "result":
                history.results.add(details["study"])
            case "approve":
                history.approved[details["proposal"]] = details.get("despite")
                history.rejected.discard(details["proposal"])
            case "reject":
                history.approved.pop(details["proposal"], None)
                history.rejected.add(details["proposal"])
    return history
