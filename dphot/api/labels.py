"""The labels that say which site and which stratum each of a caller's rows is in."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dphot.api.arrays import Samples, is_missing
from dphot.errors import InputError
from dphot.numeric import Floats
from dphot.study.limits import MAX_STRATA
from dphot.text import USUAL_MISSING, label_key

Strata = list[tuple[Floats, Floats]]

_TRUTH = {"true": "1", "false": "0"}


def split(samples: Samples, sites: Any, strata: Any, *, exact_counts: bool) -> dict[str, Strata]:
    """For each site, each stratum's rows of x and of y. A row without a stratum is left out."""
    if sites is None and strata is None:
        return {"local": [(samples.x, samples.y)]}
    rows, count = np.concatenate([samples.x, samples.y]), len(samples.x) + len(samples.y)
    in_x = np.arange(count) < len(samples.x)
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
            pair = rows[members[in_x[members]]], rows[members[~in_x[members]]]
            found[names[places[members[0]]]].append(pair)
    return found


def _per_row(
    samples: Samples, pair: Any, what: str, most_dimensions: int, kind: type | None
) -> list[NDArray[Any]]:
    """The labels of x, and those of y."""
    try:
        of_x, of_y = (np.asarray(labels, kind) for labels in pair)
        fitting = (len(of_x), len(of_y), of_x.shape[1:]) == (
            len(samples.x),
            len(samples.y),
            of_y.shape[1:],
        )
        if fitting and of_x.ndim <= most_dimensions:
            return [of_x, of_y]
    except (TypeError, ValueError):
        pass
    raise InputError(f"{what} must be a pair: a label for each row of x, and for each row of y.")


def _numbered(cells: NDArray[Any]) -> tuple[list[str], NDArray[np.intp]]:
    """Each distinct label, and each cell's number among them, or −1 if it is missing.

    As at a site, 1 and 1.0 are one label, and so are "Yes" and "yes". A label must not depend on
    its array's type, or one patient's NaN would change every other patient's label.
    """
    texts, positions = np.unique(
        np.where(is_missing(cells), "", cells.astype(str)), return_inverse=True
    )
    keys = [_TRUTH.get(key, key) for key in map(label_key, texts.tolist())]
    numbers = {key: number for number, key in enumerate(sorted(set(keys) - USUAL_MISSING))}
    spelled = dict(zip(keys[::-1], texts.tolist()[::-1], strict=True))
    found = np.array([numbers.get(key, -1) for key in keys], np.intp)
    return [spelled[key] for key in numbers], found[positions].reshape(cells.shape)


def _site_numbers(
    samples: Samples, sites: Any, exact_counts: bool
) -> tuple[list[str], NDArray[np.intp]]:
    if exact_counts:
        # No patient is added or removed here, and every text is a site of its own.
        texts = [labels.astype(str) for labels in _per_row(samples, sites, "sites", 1, None)]
        names, places = np.unique(np.concatenate(texts), return_inverse=True)
        return names.tolist(), places
    labels, numbers = _numbered(np.concatenate(_per_row(samples, sites, "sites", 1, object)))
    if (numbers < 0).any():
        raise InputError("sites has a missing label. Give every row its site, or leave it out.")
    return labels, numbers


def _stratum_numbers(samples: Samples, strata: Any) -> NDArray[np.intp]:
    """Rows of several labels are crossed. −1 stands for a row that lacks one."""
    of_x, of_y = _per_row(samples, strata, "strata", 2, object)
    first, second = (list(getattr(labels, "columns", ())) for labels in strata)
    if first and second:
        if set(first) != set(second):
            raise InputError("The two tables in strata must have the same columns.")
        of_y = of_y[:, [second.index(name) for name in first]]
    _, labels = _numbered(np.concatenate([of_x, of_y]))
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
