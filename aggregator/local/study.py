"""A federation on one machine, for someone who holds every file."""

import tempfile
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, closing
from decimal import Decimal
from pathlib import Path
from typing import Any

from aggregator.local.folder import open_local_folder, site_folder
from aggregator.local.processes import PartyProcess, started
from aggregator.local.sites import LocalData, refuse_shared_rows, site_jobs
from aggregator.run.analyst_folder import AnalystFolder, propose
from aggregator.run.study import run_remote, stored_result
from dphot.errors import InputError
from dphot.protocol.members import Site
from dphot.results.reading import AnyResult
from dphot.study.definition import Study
from dphot.study.limits import MIN_GROUP, MIN_SITES
from dphot.text import quoted, suggestion

# Up to 100 parties share this machine's cores.
_TIMEOUT = 120


def run_local(
    study: Study,
    data: LocalData,
    progress: Callable[[str], None],
    *,
    state: Path | None = None,
    budget: Decimal | None = None,
) -> AnyResult:
    """Start a party for each site, run the study over gRPC, and stop them."""
    jobs = site_jobs(study, data)
    if len(jobs) < MIN_SITES:
        raise InputError(
            f"A study needs at least {MIN_SITES} sites. Give a file for each, or name the column "
            "that tells them apart with --site-column."
        )
    study.check_sites(len(jobs))
    with ExitStack() as stack:
        folder = state or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="dphot-")))
        analyst, budget = open_local_folder(folder, budget)
        store = stack.enter_context(closing(analyst.store()))
        if result := stored_result(store, study, tuple(sorted(jobs)), progress):
            return result
        progress(f"Starting {len(jobs)} parties, each a gRPC server behind mutual TLS.")
        limit = None if budget is None else str(budget)
        for name, job in jobs.items():
            place = site_folder(analyst, name)
            if analyst.federation_file.exists() and not place.exists():
                progress(f"warning: {name} is new in {folder}, so it starts with an empty ledger.")
            job.update(name=name, folder=str(place), budget=limit)
        parties = stack.enter_context(started(list(jobs.values())))
        membership = analyst.write_federation(_gather(study, analyst, parties, progress))
        proposal = propose(study, membership)
        identity = analyst.identity()
        return run_remote(
            proposal, identity, membership, store, timeout=_TIMEOUT, progress=progress, local=True
        )


def _gather(
    study: Study,
    analyst: AnalystFolder,
    parties: Sequence[PartyProcess],
    progress: Callable[[str], None],
) -> list[Site]:
    """Collect the cards, have every party join, and learn their ports."""
    replies = [party.receive() for party in parties]
    refuse_shared_rows({reply["site"]["name"]: reply["rows_read"] for reply in replies})
    for reply in replies:
        # These quote cells and counts. They are for the files' holder, and never for the result.
        name = reply["site"]["name"]
        for line in reply["skipped"]:
            progress(f"{name}: {line}")
        for warning in reply["warnings"]:
            progress(f"warning: {name}: {warning}")
    _check_levels(study, replies)
    membership = analyst.federation_of([Site.parse(reply["site"]) for reply in replies])
    for party in parties:
        party.send(membership.model_dump())
    return [
        site.model_copy(update={"address": f"127.0.0.1:{party.receive()['port']}"})
        for site, party in zip(membership.sites, parties, strict=True)
    ]


def _check_levels(study: Study, replies: Sequence[Any]) -> None:
    """Catch a misspelt level before it costs any budget."""
    labels = _all_labels(reply["labels"] for reply in replies)
    if study.exact_counts:
        _check_sizes(study, replies, labels)
        return
    # Here any number of patients is an answer, so only a level that no row has is a mistake.
    if study.groups:
        _check_spelling(study.groups.column, study.groups.levels, labels)
    for table, rules in (("include", study.include), ("strata", study.strata)):
        for column, rule in rules.items():
            if rule.levels:
                found = (reply["rule_labels"][f"{table}.{column}"] for reply in replies)
                _check_spelling(column, rule.levels, _all_labels(found))


def _check_sizes(study: Study, replies: Sequence[Any], labels: Sequence[str]) -> None:
    for index, level in enumerate(study.levels):
        if sum(reply["at_least"][index] for reply in replies) >= MIN_GROUP:
            continue
        few = f"fewer than {MIN_GROUP} patients with complete values"
        if study.groups is None:
            raise InputError(f"The files have {few}. `dphot-party check` shows what is missing.")
        raise InputError(
            f"The group {quoted(level)} has {few}. "
            f"{_labels_there(study.groups.column, level, labels)}"
        )


def _check_spelling(column: str, levels: Sequence[str], labels: Sequence[str]) -> None:
    for level in levels:
        if level not in labels:
            raise InputError(
                f"No row of any file has the level {quoted(level)}, so fix it or take it out of "
                f"the study. Nothing was charged. {_labels_there(column, level, labels)}"
            )


def _all_labels(of_sites: Iterable[Sequence[str]]) -> list[str]:
    return list(dict.fromkeys(label for labels in of_sites for label in labels))


def _labels_there(column: str, level: str, labels: Sequence[str]) -> str:
    listed = ", ".join(map(quoted, labels[:20])) or "none"
    hint = "" if level in labels else suggestion(level, labels)
    return f"The labels in {quoted(column)} are: {listed}.{hint}"
