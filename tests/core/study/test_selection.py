"""Strata, inclusion rules and the options of private counts."""

import pytest

from dphot.errors import InputError
from dphot.study.definition import Study
from tests.support.private_counts import private_study
from tests.support.studies import make_study

RANKS = {"method": "ranks"}
SEX = {"sex": {"levels": ["f", "m"]}}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"strata": SEX}, "needs private counts.*at no cost"),
        ({"method": "contrast", "include": SEX}, "needs private counts"),
        ({"method": "contrast", "counts": "private", "design": "pooled"}, "needs design"),
        ({"method": "contrast", "counts": "private", "noise": "aggregator"}, "exact counts"),
        (RANKS | {"noise": "aggregator"}, "exact counts"),
        (RANKS | {"counts": "private"}, 'counts applies only to method = "contrast"'),
        ({"method": "contrast", "incomplete": "keep"}, 'only to method = "ranks"'),
        ({"variables": {"v0": {"min": 0}}}, "v0.max: is missing"),
        (RANKS | {"strata": {"V0 ": {"cuts": [0]}}}, "a tested variable"),
        (RANKS | {"include": {"v1": {"min": 0}}}, "a tested variable"),
        (RANKS | {"include": {"arm": {"levels": ["yes"]}}}, "the group column"),
        (RANKS | {"strata": {"age": {"cuts": [60, 40]}}}, "rising order"),
        (RANKS | {"strata": {"age": {"cuts": [1e-300]}}}, "1e-50"),
        (RANKS | {"strata": {"age": {}}}, "either levels or cuts"),
        (RANKS | {"strata": {"sex": {"levels": ["f", "F\u200b"]}}}, "twice"),
        (RANKS | {"strata": {"age": {"cuts": list(range(500))}} | SEX}, "1,002 strata"),
        (RANKS | {"include": {"age": {}}}, "either levels, or min or max"),
        (RANKS | {"include": {"age": {"min": 9, "max": 1}}}, "not be above"),
    ],
)
def test_a_study_that_cannot_be_run_safely_says_why(changes, cause):
    with pytest.raises(InputError, match=cause):
        make_study(**changes)


def test_every_new_key_is_in_the_digest_and_comes_back_from_the_text():
    studies = [
        make_study(method="contrast", design="within-site"),
        private_study("contrast"),
        private_study("ranks"),
        private_study("keep"),
        private_study("ranks", variables={"v0": {}}),
        private_study("ranks", variables={"v0": {"label": "Pressure"}}),
        private_study("ranks", strata=SEX),
        private_study("ranks", include=SEX),
        private_study("ranks", include={"age": {"min": 0}}),
        private_study("ranks", include={"age": {"max": 0}}),
        private_study("ranks", strata={"age": {"cuts": list(range(499))}} | SEX),
    ]
    assert len({study.digest for study in studies}) == len(studies)
    assert all(Study.from_json(study.to_json()).digest == study.digest for study in studies)


def test_saying_that_counts_are_exact_changes_no_digest():
    assert (
        make_study(method="contrast", counts="exact").digest == make_study(method="contrast").digest
    )
