"""The labels that say which site and which stratum each of a caller's rows is in."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dphot.api.samples import Samples, group_name
from dphot.api.tables import is_missing
from dphot.errors import InputError
from dphot.numeric import Floats
from dphot.study.definition import EVERYONE
from dphot.study.limits import MAX_STRATA
from dphot.text import USUAL_MISSING, label_key, quoted

Strata = list[list[Floats]]

_TRUTH = {"true": "1", "false": "0"}


def split(samples: Samples, sites: Any, strata: Any, *, exact_counts: bool) -> dict[str, Strata]:
    """For each site, each stratum's rows of every group. A row without a stratum is left out."""
    if sites is None and strata is None:
        return {"local": [samples.groups]}
    rows, sizes = np.concatenate(samples.groups), [len(group) for group in samples.groups]
    count, ends = len(rows), np.cumsum(sizes)[:-1]
    if sites is None:
        names, places = ["local"], np.zeros(count, np.intp)
    else:
        names, places = _site_numbers(samples, sites, exact_counts)
    numbers = np.zeros(count, np.intp) if strata is None else _stratum_numbers(samples, strata)
    found: dict[str, Strata] = {name: [] for name in names} or {"local": []}
    kept = np.flatnonzero(numbers >= 0)
    cells = (places * MAX_STRATA + numbers)[kept]
    order = np.argsort(cells, kind="stable")
    for members in np.split(kept[order], np.flatnonzero(np.diff(cells[order])) + 1):
        if len(members):
            groups = np.split(rows[members], np.searchsorted(members, ends))
            found[names[places[members[0]]]].append(groups)
    return found


def _per_group(samples: Samples, given: Any, what: str) -> list[Any]:
    """Each group's labels, as the caller holds them."""
    levels = samples.levels or [EVERYONE]
    if isinstance(given, Mapping):
        by_name = {group_name(key): labels for key, labels in given.items()}
        if samples.levels is None and len(given) == 1:
            return list(given.values())
        for level in levels:
            if level not in by_name:
                raise InputError(f"{what} has no labels for the group {quoted(level)}.")
        return [by_name[level] for level in levels]
    if len(levels) == 1:
        wrapped = isinstance(given, list | tuple) and len(given) == 1 and np.ndim(given[0]) > 0
        return list(given) if wrapped else [given]
    each = list(given) if np.iterable(given) else []
    if len(each) != len(levels):
        raise InputError(
            f"{what} must hold {len(levels)} arrays, one for each group, with a label for each row."
        )
    return each


def _per_row(
    samples: Samples, each: list[Any], what: str, most_dimensions: int, kind: type | None
) -> list[NDArray[Any]]:
    """Each group's labels as an array, with those of omitted rows still in it."""
    arrays: list[NDArray[Any]] = []
    for table, labels in zip(samples.tables, each, strict=True):
        try:
            # numpy would respell a category (40, 60] as (40.0, 60.0] once any label is missing.
            boxed = labels.astype(kind) if kind and hasattr(labels, "isna") else labels
            arrays.append(array := np.asarray(boxed, kind))
            fits = len(array) == len(table.rows) and array.shape[1:] == arrays[0].shape[1:]
            array.astype(str)  # fails where a label is itself a sequence
        except (TypeError, ValueError):
            fits = False
        if not fits or array.ndim > most_dimensions:
            raise InputError(
                f"{what} needs a label for each row of {table.which}, which has "
                f"{len(table.rows):,}, in the same form for every group."
            )
    return arrays


def _numbered(cells: NDArray[Any]) -> tuple[list[str], NDArray[np.intp]]:
    """Each distinct label in its plain form, and each cell's number, or −1 if it is missing.

    As at a site, 1 and 1.0 are one label, and so are "Yes" and "yes". A label must not depend on
    its array's type, or one patient's NaN would change every other patient's label. Nor may its
    spelling in the result be that of any one patient.
    """
    texts, positions = np.unique(
        np.where(is_missing(cells), "", cells.astype(str)), return_inverse=True
    )
    keys = [_TRUTH.get(key, key) for key in map(label_key, texts.tolist())]
    numbers = {key: number for number, key in enumerate(sorted(set(keys) - USUAL_MISSING))}
    found = np.array([numbers.get(key, -1) for key in keys], np.intp)
    return list(numbers), found[positions].reshape(cells.shape)


def _site_numbers(
    samples: Samples, sites: Any, exact_counts: bool
) -> tuple[list[str], NDArray[np.intp]]:
    each, kept = _per_group(samples, sites, "sites"), np.concatenate(samples.kept)
    if exact_counts:
        # No patient is added or removed here, and every text is a site of its own.
        texts = [labels.astype(str) for labels in _per_row(samples, each, "sites", 1, None)]
        names, places = np.unique(np.concatenate(texts)[kept], return_inverse=True)
        return names.tolist(), places
    # An omitted row still names its site, or the list of sites would tell who lacks a value.
    labels, numbers = _numbered(np.concatenate(_per_row(samples, each, "sites", 1, object)))
    ends = np.cumsum([len(table.rows) for table in samples.tables])[:-1]
    for table, lacking in zip(samples.tables, np.split((numbers < 0) & kept, ends), strict=True):
        if lacking.any():
            raise InputError(
                f"sites has a missing label, for {table.row_name(int(lacking.argmax()))} of "
                f"{table.which}. Give every row its site, or leave it out."
            )
    return labels, numbers[kept]


def _stratum_numbers(samples: Samples, strata: Any) -> NDArray[np.intp]:
    """Rows of several labels are crossed. −1 stands for a row that lacks one."""
    each = _per_group(samples, strata, "strata")
    arrays = _per_row(samples, each, "strata", 2, object)
    headers = [list(getattr(labels, "columns", ())) for labels in each]
    first = next(filter(None, headers), [])
    for group, header in enumerate(headers):
        if header:
            if set(header) != set(first):
                raise InputError("The tables in strata must have the same columns.")
            arrays[group] = arrays[group][:, [header.index(name) for name in first]]
    _, labels = _numbered(np.concatenate(arrays)[np.concatenate(samples.kept)])
    columns = labels if labels.ndim == 2 else labels[:, np.newaxis]
    complete = (columns >= 0).all(axis=1)
    distinct, found = np.unique(columns[complete], axis=0, return_inverse=True)
    if len(distinct) > MAX_STRATA:
        raise InputError(
            f"strata has {len(distinct):,} different labels, and the most is {MAX_STRATA:,}. Cut a "
            "measurement such as age into bands first."
        )
    numbers = np.full(len(columns), -1)
    numbers[complete] = found.ravel()
    return numbers
