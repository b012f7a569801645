"""The summary that each kind of study needs of a site."""

from collections.abc import Iterable

import numpy as np

from dphot.numeric import Floats, Integers
from dphot.privacy.strata.means import means_summary
from dphot.privacy.strata.ranking import rank_sums
from dphot.privacy.strata.ranks import ranks_summary
from dphot.privacy.strata.summary import StrataSummary
from dphot.privacy.summary import Summary
from dphot.study.definition import Study

SiteSummary = Summary | StrataSummary


def empty_summary(study: Study) -> SiteSummary:
    return Summary.empty(study.d) if study.exact_counts else StrataSummary.empty(study.d)


def summary_from_vector(study: Study, vector: Integers) -> SiteSummary:
    """The inverse of a summary's `to_vector`."""
    return (Summary if study.exact_counts else StrataSummary).from_vector(vector, study.d)


def summarise_rows(study: Study, strata: Iterable[tuple[Floats, Floats]]) -> SiteSummary:
    """From each stratum's rows of the two groups, in the variables' units. NaN is missing."""
    usable = (tuple(_usable(study, rows) for rows in groups) for groups in strata)
    bounds = study.variables.values()
    if study.exact_counts:
        return sum((Summary.of(x, y, bounds) for x, y in usable), Summary.empty(study.d))
    parts = (
        _ranked(study, x, y) if study.method == "ranks" else means_summary(Summary.of(x, y, bounds))
        for x, y in usable
    )
    return sum(parts, StrataSummary.empty(study.d))


def _usable(study: Study, rows: Floats) -> Floats:
    absent = np.isnan(rows)
    if not absent.any():
        return rows
    return rows[~(absent.all(axis=1) if study.incomplete == "keep" else absent.any(axis=1))]


def _ranked(study: Study, first: Floats, second: Floats) -> StrataSummary:
    in_first = np.arange(len(first) + len(second)) < len(first)
    columns = (np.concatenate(pair) for pair in zip(first.T, second.T, strict=True))
    return ranks_summary(rank_sums(columns, in_first, study.d, keep=study.incomplete == "keep"))
