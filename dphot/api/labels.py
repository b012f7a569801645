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


def split(samples: Samples, sites: Any, strata: Any) -> dict[str, Strata]:
    """For each site, each stratum's rows of x and of y. A row without a stratum is left out."""
    if sites is None and strata is None:
        return {"local": [(samples.x, samples.y)]}
    rows, count = np.concatenate([samples.x, samples.y]), len(samples.x) + len(samples.y)
    in_x = np.arange(count) < len(samples.x)
    if sites is None:
        names, places = np.array(["local"]), np.zeros(count, np.intp)
    else:
        labels = _per_row(samples, sites, "sites", most_dimensions=1)
        names, places = np.unique(labels, return_inverse=True)
    numbers = np.zeros(count, np.intp) if strata is None else _stratum_numbers(samples, strata)
    found: dict[str, Strata] = {str(name): [] for name in names} or {"local": []}
    kept = np.flatnonzero(numbers >= 0)
    cells = (places * MAX_STRATA + numbers)[kept]
    order = np.argsort(cells, kind="stable")
    for members in np.split(kept[order], np.flatnonzero(np.diff(cells[order])) + 1):
        if len(members):
            pair = rows[members[in_x[members]]], rows[members[~in_x[members]]]
            found[str(names[places[members[0]]])].append(pair)
    return found


def _as_text(labels: Any, what: str) -> NDArray[np.str_]:
    cells = np.asarray(labels)
    texts = cells.astype(str)
    return np.where(is_missing(cells), "", texts) if what == "strata" else texts


def _per_row(samples: Samples, pair: Any, what: str, most_dimensions: int) -> NDArray[np.str_]:
    """The labels of x and then of y, as text."""
    try:
        of_x, of_y = (_as_text(labels, what) for labels in pair)
        if (len(of_x), len(of_y)) == (
            len(samples.x),
            len(samples.y),
        ) and of_x.ndim <= most_dimensions:
            return np.concatenate([of_x, of_y])
    except (TypeError, ValueError):
        pass
    raise InputError(f"{what} must be a pair: a label for each row of x, and for each row of y.")


def _stratum_numbers(samples: Samples, strata: Any) -> NDArray[np.intp]:
    """Rows of several labels are crossed. −1 stands for a row that lacks one."""
    labels = _per_row(samples, strata, "strata", most_dimensions=2)
    columns = labels if labels.ndim == 2 else labels[:, np.newaxis]
    texts, positions = np.unique(columns, return_inverse=True)
    # As at a site, 1 and 1.0 are one label, so are "Yes" and "yes", and "NA" is none.
    names = np.array([label_key(text) for text in texts.tolist()], str)
    positions = positions.reshape(columns.shape)
    complete = ~np.isin(names, list(USUAL_MISSING))[positions].any(axis=1)
    keyed = np.unique(names, return_inverse=True)[1][positions[complete]]
    distinct, found = np.unique(keyed, axis=0, return_inverse=True)
    if len(distinct) > MAX_STRATA:
        raise InputError(
            f"strata has {len(distinct):,} different labels, and the most is {MAX_STRATA:,}. Cut a "
            "measurement such as age into bands first."
        )
    numbers = np.full(len(columns), -1)
    numbers[complete] = found.ravel()
    return numbers
