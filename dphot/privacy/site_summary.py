"""The summary that each kind of study needs of a site."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dphot.numeric import Floats, Integers
from dphot.privacy.descriptives import Descriptives
from dphot.privacy.strata.means import means_summary
from dphot.privacy.strata.ranking import rank_sums
from dphot.privacy.strata.ranks import RankSums, ranks_summary
from dphot.privacy.strata.single import deviations_summary, signs_summary
from dphot.privacy.strata.summary import Comparisons, StrataSummary
from dphot.privacy.summary import GroupSummary, Summary, quantize, reference_steps
from dphot.study.definition import Study
from dphot.study.limits import RANKED_DECIMALS

SiteSummary = Summary | StrataSummary | Comparisons | Descriptives

MAX_OPERAND = 1e300
"""Both sides of a subtraction are clipped to this, so that no difference overflows or is NaN."""
DECIMAL_STEPS, MAX_ROUNDED, WHOLE = 10.0**RANKED_DECIMALS, 1e6, 1.5 * 2**52
"""Under `ranks`, a difference up to the second is rounded to nine decimals. Otherwise 7.1 − 7.0 and
9.1 − 9.0 would not tie. Adding and subtracting the last rounds alike in any database."""


def empty_summary(study: Study) -> SiteSummary:
    if study.describes:
        return Descriptives.empty(study.d, len(study.levels))
    if study.many_groups:
        return Comparisons.empty(study.d, len(study.levels) - 1)
    return Summary.empty(study.d) if study.exact_counts else StrataSummary.empty(study.d)


def summary_from_vector(study: Study, vector: Integers) -> SiteSummary:
    """The inverse of a summary's `to_vector`."""
    if study.describes:
        return Descriptives.from_vector(vector, study.d, len(study.levels))
    if study.many_groups:
        return Comparisons.from_vector(vector, study.d, len(study.levels) - 1)
    return (Summary if study.exact_counts else StrataSummary).from_vector(vector, study.d)


def add_summaries(study: Study, parts: Iterable[SiteSummary]) -> SiteSummary:
    """The sum of summaries that are all of this study."""
    total: Any = None
    for part in parts:
        total = part if total is None else total + part
    return empty_summary(study) if total is None else total


def group_sizes(study: Study, summary: SiteSummary) -> tuple[int, ...]:
    return tuple(map(int, summary.n[: len(study.levels)]))


def summarise_rows(study: Study, strata: Iterable[Sequence[Floats]]) -> SiteSummary:
    """From each stratum's rows of every level, in the variables' units. NaN is missing."""
    usable = ([_usable(study, rows) for rows in groups] for groups in strata)
    return add_summaries(study, (_of_stratum(study, groups) for groups in usable))


def subtract(study: Study, values: Floats, others: Floats) -> Floats:
    limits = -MAX_OPERAND, MAX_OPERAND
    difference: Floats = np.clip(values, *limits) - np.clip(others, *limits)
    if study.method == "ranks":
        small = np.abs(difference) <= MAX_ROUNDED
        difference[small] = (difference[small] * DECIMAL_STEPS + WHOLE - WHOLE) / DECIMAL_STEPS
    return difference


def whole_rows(study: Study, rows: Floats) -> Floats:
    """The whole numbers that are summed, where rows are not ranked. A missing value gives 0."""
    variables = study.variables.values()
    if study.uses_signs:
        references = np.array([variable.reference for variable in variables], np.float64)
        signs: Floats = (rows > references).astype(np.float64) - (rows < references)
        return signs
    steps = quantize(rows, variables)
    return np.nan_to_num(steps, copy=False) if study.keeps_incomplete else steps


def summary_of_sums(study: Study, groups: Sequence[GroupSummary], present: Integers) -> SiteSummary:
    """One stratum, from each level's sums of `whole_rows` and its count of each variable."""
    if study.describes:
        sums, squares = [g.sums for g in groups], [g.products.diagonal() for g in groups]
        n = np.array([group.n for group in groups], np.int64)
        return Descriptives(n, *(np.array(part, np.int64) for part in (present, sums, squares)))
    if study.exact_counts:
        return Summary(groups[0], GroupSummary.empty(study.d) if study.one_sample else groups[1])
    if study.uses_signs:
        signs = groups[0]
        if study.keeps_incomplete:
            signs = replace(signs, products=np.diag(signs.products.diagonal()))
        return signs_summary(signs, present[0].astype(np.int64))
    if study.one_sample:
        return deviations_summary(groups[0], reference_steps(study.variables.values()))
    return _compared([means_summary(Summary(group, groups[-1])) for group in groups[:-1]])


def summary_of_ranks(study: Study, pairs: Sequence[RankSums]) -> SiteSummary:
    """One stratum, from each level's ranks among itself and the last."""
    if study.many_groups:
        pairs = [replace(pair, products=np.diag(pair.products.diagonal())) for pair in pairs]
    return _compared([ranks_summary(pair) for pair in pairs])


def _compared(pairs: Sequence[StrataSummary]) -> SiteSummary:
    return pairs[0] if len(pairs) == 1 else Comparisons(tuple(pairs))


def _of_stratum(study: Study, groups: Sequence[Floats]) -> SiteSummary:
    if study.ranks_rows:
        return summary_of_ranks(study, [_ranked(study, rows, groups[-1]) for rows in groups[:-1]])
    if study.keeps_incomplete:
        present = np.array([np.count_nonzero(~np.isnan(rows), axis=0) for rows in groups])
    else:
        present = np.repeat([[len(rows)] for rows in groups], study.d, axis=1)
    sums = [GroupSummary.of(whole_rows(study, rows)) for rows in groups]
    return summary_of_sums(study, sums, present)


def _usable(study: Study, rows: Floats) -> Floats:
    absent = np.isnan(rows)
    if study.describes or not absent.any():
        return rows
    return rows[~(absent.all(axis=1) if study.keeps_incomplete else absent.any(axis=1))]


def _ranked(study: Study, first: Floats, second: Floats) -> RankSums:
    in_first = np.arange(len(first) + len(second)) < len(first)
    columns = (np.concatenate(pair) for pair in zip(first.T, second.T, strict=True))
    return rank_sums(columns, in_first, study.d, keep=study.keeps_incomplete)
