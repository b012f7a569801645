"""The party process of `dphot demo` and `dphot local`, whose user holds every file anyway.

It talks to the process that started it in lines of JSON, and stops when that process does:

    in:  the job             out: its card and what `check` would warn of
    in:  the federation      out: its port

Sums never use this pipe. They leave as shares over gRPC, as a real site's do.
"""

import json
import os
import sys
import threading
from contextlib import closing
from decimal import Decimal
from pathlib import Path
from typing import Any

import tomli_w

from dphot.errors import InputError
from dphot.protocol.members import Membership, read_card
from dphot.protocol.messages import Proposal
from dphot.protocol.refusal import Reason
from dphot.storage.database import now
from dphot.storage.files import read_text, write_file
from dphot.study.definition import Study
from dphot.study.limits import MIN_GROUP, MIN_SITES
from party.data import read
from party.data.config import Layout
from party.data.report import skipped_lines
from party.data.study_warnings import study_warnings
from party.guard.ledger import approvals
from party.guard.ledger.ledger import Ledger
from party.guard.policy import UNLIMITED
from party.site.loading import load_node
from party.site.local_layout import layout_of, rows_read
from party.site.settings import card_path, ledger_path, read_site
from party.site.setup import create_site
from party.transport.listening import Server, serve

_ANY_PORT = "127.0.0.1:0"
_HEADING = "# `dphot local` writes this file anew for each run.\n"


def _receive() -> Any:
    line = sys.stdin.readline()
    if not line:
        sys.exit(0)
    return json.loads(line)


def _send(**message: Any) -> None:
    print(json.dumps(message), flush=True)


def take_part() -> None:
    job = _receive()
    study = Study.from_json(job["study"])
    layout, base = layout_of(job, study)
    if "site_column" in job:
        _send(sites=read.site_labels(layout, job["site_column"], base))
        return
    contribution = read.summarise(study, layout, base)
    site_file = Path(job["folder"]) / "site.toml"
    _write_site(site_file, job, layout)
    _send(
        site=read_card(card_path(site_file)).model_dump(),
        warnings=study_warnings(study, contribution),
        skipped=skipped_lines(contribution.skipped),
        rows_read=rows_read(layout),
        labels=contribution.labels,
        rule_labels={key: list(rows) for key, rows in contribution.rule_labels.items()},
        at_least=[min(size, MIN_GROUP) for size in contribution.n],
    )
    _join(site_file, study, Membership.parse(_receive()))

    def report_port(server: Server) -> None:
        _send(port=server.port)
        threading.Thread(target=_stop_with_parent, args=(server,), daemon=True).start()

    # Only the parent holds the aggregator's key, and it runs this one study.
    site = read_site(site_file)
    with load_node(site_file, site, lambda _study: contribution.summary, probes=False) as node:
        serve(node, _ANY_PORT, report_port)


def _write_site(site_file: Path, job: dict[str, Any], layout: Layout) -> None:
    policy = {
        "budget": UNLIMITED if job["budget"] is None else Decimal(job["budget"]),
        "max_epsilon": UNLIMITED,
        "min_sites": MIN_SITES,
        "min_patients": 0,
        "min_colluders": 0,
        "exact_totals": True,
    }
    settings = {"format": 1, "name": job["name"], "listen": _ANY_PORT, "policy": policy}
    text = _HEADING + tomli_w.dumps(
        settings | layout.model_dump(mode="json", exclude_defaults=True)
    )
    if not site_file.exists():
        create_site(site_file, text, _ANY_PORT)
    elif _HEADING in read_text(site_file):
        write_file(site_file, text)
    else:
        raise InputError(f"{site_file}: belongs to a real site. Give --state another folder.")


def _join(site_file: Path, study: Study, membership: Membership) -> None:
    with closing(Ledger.open(ledger_path(site_file), read_site(site_file).name)) as ledger:
        ledger.pin(membership)
        # By running the study, the files' owner approves it, whichever files took part before.
        proposal = Proposal(study, tuple(membership.by_name.values()))
        sites = list(proposal.sites)
        request = approvals.WaitingStudy(
            proposal.digest, now(), Reason.ISOLATING_TOTALS, study, sites
        )
        approvals.approve(ledger.database, request)


def _stop_with_parent(server: Server) -> None:
    """The pipe closes however the parent ends, even by SIGKILL."""
    while os.read(0, 1):
        pass
    server.stopping.set()
