"""A federation's status as text and as JSON."""

from collections.abc import Sequence
from typing import Any

from aggregator.run.status import FederationStatus, Notice
from aggregator.transport.diagnosis import Problem
from dphot.console.tables import text_table
from dphot.text import plain_decimal


def as_dict(status: FederationStatus) -> dict[str, Any]:
    def listed(findings: Sequence[Problem | Notice]) -> list[dict[str, str]]:
        return [{"kind": finding.kind, "text": finding.text} for finding in findings]

    return {
        "format": 1,
        "ready": status.exit_status == 0,
        "fingerprint": status.fingerprint,
        "problems": listed(status.own_problems),
        "notices": listed(status.own_notices),
        "sites": {
            each.site.name: {
                "address": each.site.address,
                "answered": each.answered,
                "budget_left": None if each.budget_left is None else float(each.budget_left),
                "problems": listed(each.problems),
                "notices": listed(each.notices),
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
    problems = (f"{name} {problem.text}" for name, problem in status.problems)
    return "\n\n".join([table, *problems, *_notices(status)])


def _notices(status: FederationStatus) -> list[str]:
    """One line for each, however many sites it is about."""
    sites: dict[str, list[str]] = {}
    for each in status.sites:
        for notice in each.notices:
            sites.setdefault(notice.text, []).append(each.site.name)
    own = [notice.text for notice in status.own_notices]
    return own + [f"At {', '.join(names)}: {text}" for text, names in sites.items()]
