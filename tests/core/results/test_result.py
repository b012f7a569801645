import json

import pytest

from dphot import InputError, Result
from dphot.results.description import Description
from dphot.results.reading import read_result
from tests.support.results import DIABETES, PRESSURE, make_any_result, make_result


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
        ("date", "2027-02-30", "must be a day"),
        ("date", "20270105", "must be a day"),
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


VARIABLES = {"sbp": PRESSURE, "diabetes": DIABETES}
KINDS = {
    "table": lambda: make_any_result("describe", VARIABLES, ["b", "a"], [900, 0]),
    "count": lambda: make_any_result("describe", {}, fields={"date": "2027-01-05"}),
    "arms": lambda: make_any_result("ranks", VARIABLES, ["c", "a", "b"]),
    "sample": lambda: make_any_result("paper", {"sbp": PRESSURE | {"reference": 120}}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_result_comes_back_from_json_unchanged(kind):
    result = KINDS[kind]()
    back = read_result(json.loads(json.dumps(result.to_dict())))
    assert type(back) is type(result) and back == result and back.date == result.date
    assert json.dumps(back.to_dict()) == json.dumps(result.to_dict())
    assert (str(back), repr(back)) == (str(result), repr(result))


def test_a_key_stands_only_where_it_applies(stored):
    assert not {"date", "comparisons", "groups"} & stored.keys()
    arms = KINDS["arms"]().to_dict()
    assert "difference" not in arms
    assert [pair["levels"] for pair in arms["comparisons"]] == [["c", "b"], ["a", "b"]]


def test_each_class_sends_the_other_kind_to_its_own(stored):
    with pytest.raises(InputError, match=r"Use Description\.from_dict"):
        Result.from_dict(KINDS["count"]().to_dict())
    with pytest.raises(InputError, match=r"Use Result\.from_dict"):
        Description.from_dict(stored)


@pytest.mark.parametrize(
    ("kind", "damage", "message"),
    [
        ("arms", lambda data: data["comparisons"].reverse(), "against the last"),
        ("arms", lambda data: data.pop("comparisons"), "against the last"),
        ("arms", lambda data: data["comparisons"][1]["difference"].popitem(), "study's variables"),
        ("arms", lambda data: data["n"].pop(), "one entry for each group"),
        ("sample", lambda data: data["means"].append([0]), "every group"),
        ("table", lambda data: data["groups"].pop("a"), "study's levels"),
        ("table", lambda data: data["groups"]["a"]["variables"].popitem(), "study's variables"),
        ("table", lambda data: data["groups"]["a"]["n"].update(low=-1), "n.low"),
        ("table", lambda data: data["groups"]["b"]["n"].update(high=0), "between low and high"),
        ("table", lambda data: data["definition"].update(name="other"), "digest"),
        ("table", lambda data: data["definition"].update(method=[]), "method"),
    ],
)
def test_damage_to_any_kind_is_refused_by_name(kind, damage, message):
    data = KINDS[kind]().to_dict()
    damage(data)
    with pytest.raises(InputError, match=message):
        read_result(data)
