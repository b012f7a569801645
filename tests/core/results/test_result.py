import json

import pytest

from dphot import InputError, Result
from tests.support.results import make_result


@pytest.fixture
def stored():
    return json.loads(json.dumps(make_result().to_dict()))


@pytest.mark.parametrize("changes", [{}, {"method": "contrast"}, {"fields": {"federated": False}}])
def test_a_result_comes_back_from_json_unchanged(changes):
    result = make_result(3, **changes)
    back = Result.from_dict(json.loads(json.dumps(result.to_dict())))
    assert back == result
    assert str(back) == str(result)


def test_a_newer_format_is_named_even_when_nothing_else_fits():
    with pytest.raises(InputError, match=r"format: is 2.*Upgrade dphot"):
        Result.from_dict({"format": 2, "outcome": {}})


def test_a_key_added_by_a_later_version_is_skipped(stored):
    assert Result.from_dict(stored | {"later": 1}) == Result.from_dict(stored)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("n", [5], "n"),
        ("pvalue", 1.5, "pvalue"),
        ("statistic", float("nan"), "statistic"),
        ("private", "false", "private"),
        ("reject", False, "reject disagrees"),
        ("sites", "north", "sites"),
        ("digest", "0" * 64, "digest"),
        ("difference", {}, "study's variables"),
        ("difference", {"v0": {"estimate": 0, "low": 1, "high": 2}}, "between low and high"),
        ("null_distribution", {"edges": [0, 1], "counts": [1, 2]}, "null_distribution"),
        ("means", [[0], [0]], "every variable"),
    ],
)
def test_a_malformed_result_is_refused_by_name(stored, key, value, message):
    with pytest.raises(InputError, match=message):
        Result.from_dict(stored | {key: value})


def test_no_damage_to_one_key_gets_past_as_another_error(stored):
    # These only repeat the definition, or have a default.
    unread = {"study", "method", "epsilon", "alpha", "exact_counts", "federated", "local", "absent"}
    for key in stored.keys() - unread:
        with pytest.raises(InputError):
            Result.from_dict({k: v for k, v in stored.items() if k != key})
        for junk in (None, [], {}, [[None]], -1):
            with pytest.raises(InputError):
                Result.from_dict(stored | {key: junk})
