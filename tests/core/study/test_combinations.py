"""A combination that is not offered is refused, with the nearest one that is."""

import pytest

from dphot.errors import InputError
from dphot.study.definition import Study
from tests.support.studies import make_study

BOUNDS = {"min": -1, "max": 1}
THREE = {"column": "arm", "levels": ["a", "b", "c"]}
SEX = {"sex": {"levels": ["f", "m"]}}
PRIVATE = {"method": "contrast", "counts": "private"}


def alone(**variable):
    return {"groups": None, "variables": {"v0": BOUNDS | {"reference": 0} | variable}}


def outcome(**keys):
    return {"groups": None, "variables": {"died": {"unit": "yes/no", **keys}}}


@pytest.mark.parametrize(
    ("changes", "nearest"),
    [
        ({"groups": THREE}, 'exactly two labels with exact counts.*method = "ranks"'),
        ({"groups": THREE, "method": "contrast"}, 'counts = "private"'),
        ({"groups": THREE | {"levels": list(range(11))}, **PRIVATE}, "up to 10"),
        ({"groups": THREE | {"levels": ["a", "b", "A "]}, **PRIVATE}, "levels must differ"),
        ({"groups": THREE | {"levels": ["a"]}, **PRIVATE}, r"choose it with \[include\]"),
        ({"groups": None}, r'v0.reference: is missing.*add \[groups\].*"describe"'),
        ({"variables": {}}, 'count alone, use method = "describe"'),
        ({"variables": alone()["variables"]}, r"only to a study without \[groups\]"),
        (alone(reference=1.5), "must lie from -1 to 1"),
        (alone(minus="before", reference=2e-10) | {"method": "ranks"}, "at most 9 decimals"),
        (alone(minus=" V0"), "must name another variable"),
        ({"variables": {"v0": BOUNDS | {"minus": "arm"}}}, "not the group column"),
        (alone() | {"method": "contrast", "design": "within-site"}, "design applies only"),
        (alone() | {"covariance": "unequal"}, "covariance applies only"),
        (alone() | PRIVATE | {"strata": SEX}, r"one stratum with \[include\]"),
        (alone() | {"include": SEX}, "needs private counts"),
        (alone(minus="age") | PRIVATE | {"include": {"Age": {"min": 1}}}, "a tested variable"),
        (alone() | {"method": "describe"}, 'tests nothing.*"contrast"'),
        ({"method": "describe", "strata": SEX}, r"Describe the strata as \[groups\]"),
        ({"method": "describe", "noise": "aggregator"}, 'leave noise at "sites"'),
        ({"method": "describe", "counts": "exact"}, "counts applies only"),
        ({"method": "describe", "variables": {"v0": {}}}, "v0.min: is missing"),
        (outcome(reference=0.2) | {"method": "ranks"}, 'For a proportion, use method = "contrast"'),
        (outcome(reference=0.2, minus="before") | {"method": "ranks"}, "only for no change"),
    ],
)
def test_a_combination_that_is_not_offered_names_the_nearest(changes, nearest):
    with pytest.raises(InputError, match=nearest):
        make_study(**changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"method": "describe", "groups": None, "variables": {}, "include": SEX},
        {"method": "describe", "groups": THREE | {"levels": ["a"]}},
        {"method": "ranks", "groups": THREE | {"levels": list(range(10))}, "strata": SEX},
        alone(minus="before", reference=-1),
        outcome(reference=0, minus="before") | {"method": "ranks"},
    ],
)
def test_what_is_offered_comes_back_from_its_canonical_text(changes):
    study = make_study(**changes)
    assert Study.from_json(study.to_json()).to_json() == study.to_json()


def test_the_unit_makes_an_outcome_yes_no_unless_it_has_other_bounds():
    def died(**keys):
        return make_study(variables={"died": {"unit": "Yes/No", **keys}}).variables["died"]

    assert (died().min, died().max, died().yes_no) == (0, 1, True)
    assert (died(minus="before").min, died(minus="before").yes_no) == (-1, True)
    assert not died(min=1, max=2).yes_no
