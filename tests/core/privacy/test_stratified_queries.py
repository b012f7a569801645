"""What a site admits in a study with private counts, and the noise that it adds."""

from dataclasses import replace
from fractions import Fraction

import pytest

from dphot.privacy import answers
from dphot.privacy.queries import rules
from dphot.privacy.queries.query import COUNTS, TOTALS, ForbiddenQueryError, Neighbours, Query
from dphot.privacy.site_summary import empty_summary
from tests.support.private_counts import KINDS, OPTIONS, every_query, private_study
from tests.support.studies import make_study

TENTH = Fraction(1, 10)
SIZES = Query("sizes", TENTH)
WEIGHTS = Fraction(1), Fraction(-1)
SPREAD = Query("rank-spread", TENTH, None, (1, 2))


@pytest.mark.parametrize("variant", OPTIONS)
def test_only_kinds_that_protect_the_whole_record_are_admitted(variant):
    study, admitted = private_study(variant), set()
    for kind in rules.KINDS.values():
        for earlier in ([], [SIZES]):
            for query in (
                Query(kind.name, epsilon, weights, direction)
                for epsilon in (Fraction(0), TENTH)
                for weights in (None, WEIGHTS)
                for direction in ((), (1, 2))
            ):
                try:
                    answers.admit_at_site(study, earlier, query)
                except ForbiddenQueryError:
                    continue
                assert kind.neighbours is Neighbours.RECORD
                assert query.epsilon and not query.weights
                admitted.add(kind.name)
    assert admitted == set(KINDS[variant])


@pytest.mark.parametrize(
    ("earlier", "query", "reason"),
    [
        ([], COUNTS, "first"),
        ([], TOTALS, "first"),
        ([], Query("sizes"), "more than"),
        ([], Query("sizes", Fraction(1001, 1000)), "more than"),
        ([], Query("sizes", Fraction(1, 10**14)), "overflow"),
        ([], replace(SIZES, parameters=(1,)), "no parameters"),
        ([SIZES], Query("ranks", Fraction(901, 1000)), "more than"),
        ([SIZES], replace(SPREAD, parameters=(0, 0)), "zero"),
        ([SIZES], replace(SPREAD, parameters=(1,)), "one entry"),
        ([SIZES, SPREAD], SPREAD, "one direction"),
    ],
)
def test_a_site_refuses(earlier, query, reason):
    with pytest.raises(ForbiddenQueryError, match=reason):
        answers.admit_at_site(private_study("ranks"), earlier, query)


def test_a_study_with_exact_counts_has_none_of_these_kinds():
    for kind in {*KINDS["ranks"], *KINDS["contrast"]}:
        with pytest.raises(ForbiddenQueryError, match="no such query"):
            rules.admit(make_study(method="contrast"), [COUNTS], Query(kind, TENTH))


@pytest.mark.parametrize("variant", OPTIONS)
def test_a_site_without_patients_adds_each_blocks_noise_to_every_entry(variant, monkeypatch):
    monkeypatch.setattr(answers, "sample_cube", lambda length, scale, _: [int(scale)] * length)
    study = private_study(variant)
    for query in every_query(variant, [(1, 2)]):
        vector = answers.site_vector(study, "abc", "b", query, empty_summary(study), None)
        blocks = rules.KINDS[query.kind].blocks(study)
        assert vector.tolist() == [int(10 * b.unit) for b in blocks for _ in range(b.length)]
