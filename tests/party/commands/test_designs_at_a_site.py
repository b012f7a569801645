"""What a site sees of descriptions, several groups, pairs and yes/no variables."""

import re

import pytest
import tomli_w

from dphot.study.definition import Study
from party.commands.study_text import describe_study
from party.site.settings import read_site
from tests.support.commands import dphot_party

ROWS = """arm,sex,before,after,died
a,f,120,110,yes
a,f,140,120,no
a,m,130,,no
b,m,150,50,N
c,f,125,125,1
c,f,,,
,f,100,105,no
"""
ARMS = {"column": "arm", "levels": ["a", "b", "c"]}
CHANGE = {"minus": "before", "min": -40, "max": 40}


@pytest.fixture
def check(tmp_path):
    """The text and the JSON of a check."""
    study, data = tmp_path / "study.toml", tmp_path / "rows.csv"
    data.write_text(ROWS)

    def both(**settings):
        study.write_text(tomli_w.dumps({"name": "s", "epsilon": 1} | settings))
        text = re.sub(" +", " ", dphot_party("check", study, data).out)
        return text, dphot_party("check", study, data, "--json").json()

    return both


def test_a_description_counts_every_row_of_a_group(check):
    variables = {"before": {"min": 0, "max": 256}, "died": {"unit": "yes/no"}}
    text, found = check(method="describe", groups=ARMS, variables=variables)
    assert (found["rows"], found["n"], found["incomplete"]) == (7, [3, 1, 2], 0)
    assert found["present"]["before"] == [3, 1, 1] and found["mean"]["before"] == [130, 150, 125]
    assert "died yes/no a 3 33.3% 1 0\n b 1 0.0%\n c 1 100.0%\n" in text
    assert "omparable" not in text and "comparable" not in found
    assert not any("code" in warning for warning in found["warnings"])


def test_a_count_alone_has_no_variables_and_warns_of_nobody(check):
    text, found = check(method="describe", include={"sex": {"levels": ["m"]}})
    assert (found["levels"], found["n"], found["excluded"]) == (["all"], [2], {"include.sex": 5})
    assert "2 used\n" in text and "Variable" not in text and not found["warnings"]
    _, found = check(method="describe", include={"before": {"min": 500}})
    (warning,) = found["warnings"]
    assert warning.startswith("No row is used") and '"before" is missing or under 500' in warning


def test_pairs_show_the_difference_and_its_reference(check):
    variables = {"after": CHANGE | {"reference": -5}}
    text, found = check(variables=variables)
    assert (found["n"], found["incomplete"], found["clipped"]) == ([5], 2, {"after": 1})
    assert found["mean"]["after"] == [pytest.approx(-13, abs=0.01)]
    assert "after − before -5 -13 2 1\n" in text
    text, found = check(method="ranks", variables=variables)
    assert "after − before -5 5 2\n" in text and "strata" not in found


def test_each_comparison_has_its_own_comparable_patients(check):
    strata = {"sex": {"levels": ["f", "m"]}}
    text, found = check(method="ranks", groups=ARMS, variables={"before": {}}, strata=strata)
    assert [stratum["n"] for stratum in found["strata"]] == [[2, 0, 1], [1, 1, 0]]
    assert found["comparisons"] == [
        {"levels": ["a", "c"], "comparable": 1, "weights": {"before": 1}},
        {"levels": ["b", "c"], "comparable": 0, "weights": {"before": 0}},
    ]
    assert 'with "c": 1 of "a", 0 of "b"' in text and "before a 3 1 1\n b 1 0\n c 1\n" in text
    (warning,) = found["warnings"]
    assert 'of "c" together with "b", so' in warning


def test_init_offers_answers_also_from_a_column_of_groups(tmp_path):
    site, data = tmp_path / "site.toml", tmp_path / "rows.csv"
    data.write_text("nr,sex,died\n" + "".join(f"{n},{'fm'[n % 2]},no\n" for n in range(30)))
    common = ("init", "a", "--data", data, "--id", "nr", "--no-exact-counts", "--site", site)
    assert "COLUMN=YES,NO" in dphot_party(*common, "--yes-no", "sex=f").err
    outcome = dphot_party(*common, "--yes-no", "sex=f, m", "--yes-no", "died", "--group", "sex")
    # Thirty times no is not a code for missing.
    assert (outcome.status, outcome.err) == (0, "")
    assert read_site(site).variables["sex"].numbers == {"f": 1, "m": 0}
    found = dphot_party("check", "--site", site, "--json").json()
    assert found["variables"]["sex"] == {"unit": "yes/no", "missing": 0, "min": 0, "max": 1}
    assert found["groups"]["sex"]["labels"] == {"f": 15, "m": 15}


@pytest.mark.parametrize(
    ("settings", "shown"),
    [
        ({"method": "describe", "groups": ARMS}, 'arm, describing "a", "b", "c"'),
        (
            {"method": "ranks", "groups": ARMS, "variables": {"after": {}}},
            'arm, each of "a", "b" against "c"',
        ),
        (
            {"variables": {"after": CHANGE | {"reference": 2}}},
            r"none; everyone .* minus +reference\n.* before +2\.0",
        ),
    ],
)
def test_the_officer_reads_who_is_asked_about_and_against_what(settings, shown):
    text = describe_study(Study.parse({"name": "s", "epsilon": 1} | settings), ["a", "b"])
    assert re.search(f"Groups: {shown}", text, re.DOTALL)
