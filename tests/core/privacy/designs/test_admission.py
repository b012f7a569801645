"""What a site admits for one sample, several groups and a description, and the noise it adds."""

import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from dphot.privacy import answers
from dphot.privacy.queries import rules
from dphot.privacy.queries.query import COUNTS, TOTALS, ForbiddenQueryError, Neighbours, Query
from dphot.privacy.site_summary import (
    empty_summary,
    summarise_rows,
    summary_from_vector,
    summary_of_sums,
)
from dphot.privacy.summary import SCALE, GroupSummary
from dphot.study.limits import MAX_PATIENTS
from tests.core.privacy.designs.studies import DESIGNS, design, every_query

TENTH = Fraction(1, 10)
# The first of each opens the study.
KINDS = {
    "deviations": "size deviations deviation-variances deviation-products deviation-spread",
    "signs": "size signs sign-variances sign-products sign-spread",
    "signs-keep": "size signs sign-variances",
    "means": "each-sizes each-mean-differences each-mean-variances",
    "ranks": "each-sizes each-ranks each-rank-variances",
    "ranks-keep": "each-sizes each-ranks each-rank-variances",
    "describe": "describe",
}


def admitted(study, earlier):
    settings = (Fraction(0), TENTH), (None, (Fraction(1), Fraction(0))), ((), (1, 2))
    for query in itertools.starmap(Query, itertools.product(rules.KINDS, *settings)):
        try:
            answers.admit_at_site(study, earlier, query)
        except ForbiddenQueryError:
            continue
        yield query


@pytest.mark.parametrize("name", DESIGNS)
def test_a_design_admits_its_own_noisy_kinds_and_nothing_else(name):
    study, kinds = design(name), KINDS[name].split()
    opening, *later = (Query(k, TENTH, None, (1, 2) if "spread" in k else ()) for k in kinds)
    assert list(admitted(study, [])) == [opening]
    assert set(admitted(study, [opening])) == set(later)
    assert {rules.KINDS[kind].neighbours for kind in kinds} == {Neighbours.RECORD}
    assert {query.kind for query in every_query(study)} == set(kinds), "each one's cost is tested"


@pytest.mark.parametrize("name", DESIGNS)
def test_a_design_cannot_overspend_or_overflow(name):
    study = design(name)
    opening, *later = every_query(study)
    answers.admit_at_site(study, [], opening)
    refused = [
        ([], replace(opening, epsilon=Fraction(1001, 1000)), "more than"),
        ([], replace(opening, epsilon=-TENTH), "more than"),
        ([], replace(opening, epsilon=Fraction(1, 10**14)), "overflow"),
        *(([replace(opening, epsilon=TENTH)], query, "more than") for query in later),
    ]
    for earlier, query, reason in refused:
        with pytest.raises(ForbiddenQueryError, match=reason):
            answers.admit_at_site(study, earlier, query)


@pytest.mark.parametrize("kind", ["deviation-spread", "sign-spread"])
def test_one_sample_has_one_direction_which_is_not_zero(kind):
    study, size = design(kind.replace("-spread", "s")), Query("size", TENTH)
    spread = Query(kind, TENTH, None, (1, 2))
    for earlier, query, reason in (
        ([size, spread], spread, "one direction"),
        ([size], replace(spread, parameters=(0, 0)), "zero"),
    ):
        with pytest.raises(ForbiddenQueryError, match=reason):
            answers.admit_at_site(study, earlier, query)


def test_one_sample_with_exact_counts_has_only_the_kinds_of_two_groups():
    assert list(admitted(design("paper"), [])) == [TOTALS]
    assert list(admitted(design("paper"), [TOTALS])) == []
    assert list(admitted(design("exact"), [])) == [COUNTS]
    later = list(admitted(design("exact"), [COUNTS]))
    assert {query.kind for query in later} == {"contrast", "moments", "products", "spread"}
    assert all(query.epsilon for query in later)


@pytest.mark.parametrize("name", DESIGNS)
def test_a_site_without_patients_adds_noise_to_every_entry(name, monkeypatch):
    monkeypatch.setattr(answers, "sample_cube", lambda length, scale, _: [int(scale)] * length)
    study = design(name)
    for query in every_query(study):
        vector = answers.site_vector(study, "abc", "b", query, empty_summary(study), None)
        assert len(vector) == rules.length(study, query) and vector.min() >= SCALE


@pytest.mark.parametrize("name", DESIGNS)
def test_a_summary_has_one_size_whoever_is_in_it_and_comes_back_from_its_vector(name):
    rng, study = np.random.default_rng(0), design(name)
    groups = [rng.choice([-1, 0.3, 1, np.nan], (9 + 4 * k, 2)) for k in range(len(study.levels))]
    summary = summarise_rows(study, [groups])
    assert summary.to_vector().any()
    assert len(summary.to_vector()) == len(empty_summary(study).to_vector())
    again = summary_from_vector(study, summary.to_vector())
    for query in every_query(study):
        before, after = (rules.evaluate(study, query, each) for each in (summary, again))
        assert before.tolist() == after.tolist()


@pytest.mark.parametrize("name", ["deviations", "describe"])
def test_billions_of_patients_as_far_as_can_be_from_the_reference_overflow_nothing(name):
    study, n = design(name, 1, groups=1), MAX_PATIENTS - 1
    group = GroupSummary(n, np.array([n * SCALE]), np.array([[n * SCALE**2]]))
    summary = summary_of_sums(study, [group], np.array([[n]]))
    squares = rules.evaluate(study, every_query(study)[2 if name == "deviations" else 0], summary)
    assert squares[-1] == (4 if name == "deviations" else 2 * SCALE) * n * SCALE
