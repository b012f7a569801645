"""A federation on one machine, for someone who holds every file."""

import os
import tempfile
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from aggregator.local.folder import open_local_folder, site_folder
from aggregator.local.processes import PartyProcess, started
from aggregator.run.analyst_folder import AnalystFolder, propose
from aggregator.run.study import run_remote, stored_result
from dphot.errors import InputError
from dphot.protocol.members import Site
from dphot.results.reading import AnyResult
from dphot.study.definition import Study
from dphot.study.limits import MIN_GROUP, MIN_SITES
from dphot.text import name_key, printable, quoted, suggestion

# Up to 100 parties share this machine's cores.
_TIMEOUT = 120


@dataclass(frozen=True)
class LocalData:
    """The files, and what a site file would say about them."""

    files: Sequence[Path]
    site_column: str | None = None
    missing: Sequence[str] = ()
    id_column: str | None = None


def run_local(
    study: Study,
    data: LocalData,
    progress: Callable[[str], None],
    *,
    state: Path | None = None,
    budget: Decimal | None = None,
) -> AnyResult:
    """Start a party for each site, run the study over gRPC, and stop them."""
    jobs = _jobs(study, data)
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


def _jobs(study: Study, data: LocalData) -> dict[str, dict[str, Any]]:
    """What each site's process is to read, by the site's name."""
    common = {"study": study.to_json(), "missing": list(data.missing), "id": data.id_column}
    jobs = {
        name: common | {"name": name, "path": str(path)}
        for name, path in zip(_file_names(data.files), data.files, strict=True)
    }
    if data.site_column is None:
        return jobs
    parts = {}
    for name, job in jobs.items():
        with started([job | {"site_column": data.site_column}]) as (process,):
            labels = process.receive()["sites"]
        for label in labels:
            where = {"column": data.site_column, "value": label}
            parts[label if len(jobs) == 1 else f"{name}/{label}"] = job | {"where": where}
    return parts


def _file_names(files: Sequence[Path]) -> list[str]:
    """Each file's stem, or its path from their common folder where stems do not differ."""
    seen = set()
    for path in files:
        if not path.is_file():
            raise InputError(f"{path}: there is no such file.")
        identity = (path.stat().st_dev, path.stat().st_ino)
        if identity in seen:
            raise InputError(f"{path}: is given twice, which would count its patients twice.")
        seen.add(identity)
    names = [Path(path.name.removesuffix(".gz")).stem for path in files]
    if len({name_key(name) for name in names}) < len(names):
        paths = [os.path.abspath(path) for path in files]
        names = [os.path.relpath(path, os.path.commonpath(paths)) for path in paths]
    return [printable(name) for name in names]


def _gather(
    study: Study,
    analyst: AnalystFolder,
    parties: Sequence[PartyProcess],
    progress: Callable[[str], None],
) -> list[Site]:
    """Collect the cards, have every party join, and learn their ports."""
    replies = [party.receive() for party in parties]
    for reply in replies:
        for warning in reply["warnings"]:
            progress(f"warning: {reply['site']['name']}: {warning}")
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
