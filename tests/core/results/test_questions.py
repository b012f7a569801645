"""How three or more groups, one sample, pairs and yes/no outcomes read."""

import html
import re

import pytest

from aggregator.report import manuscript, render_report
from dphot.results.outcome import Comparison, Interval
from tests.support.results import CHANGE, DIABETES, MARKUP, PRESSURE, make_any_result, said

OPEN, CLEAR = Interval(0.02, -0.04, 0.08), Interval(0.12, 0.06, 0.18)
MODES = {
    "paper": {"method": "paper"},
    "exact": {"method": "contrast"},
    "private": {"method": "contrast", "counts": "private"},
    "signs": {"method": "ranks"},
}


def views(result):
    """The terminal's text, the notebook's and the report's."""
    pages = result._repr_html_(), render_report(result)
    texts = (html.unescape(re.sub(r"(?s)<style>.*</style>|<[^>]*>", " ", page)) for page in pages)
    return [said(result), *(" ".join(text.split()) for text in texts)]


def test_many_groups_have_one_verdict_and_a_table_for_each_comparison():
    comparisons = Comparison(("a", "c"), {"sbp": OPEN}), Comparison(("b", "c"), {"sbp": CLEAR})
    fields = {"comparisons": comparisons, "reject": True, "n": (10, 20, 30)}
    result = make_any_result("ranks", {"sbp": PRESSURE}, list("abc"), fields=fields)
    for text in views(result):
        assert text.count("The groups differ.") == 1
        assert '"arm = c" and at least one of the other 2 groups' in text
        assert re.search('a" against "arm = c".*51.0% 48.0%.*b" against "arm = c".*56.0% 53', text)
        assert 'That of Systolic pressure in "arm = b" excludes 50%' in text
        assert 'about 20 in "arm = b" and about 30 in "arm = c"' in text
    assert '"arm = b" (n ≈ 20) and "arm = c" (n ≈ 30)' in manuscript.methods(result)


@pytest.mark.parametrize("mode", ["private", "signs"])
def test_a_comparison_with_nobody_shows_no_estimate(mode):
    result = make_any_result(
        **MODES[mode], variables={"sbp": PRESSURE}, levels=list("abc"), sizes=[0, 900, 900]
    )
    assert said(result).count("Systolic pressure lost in noise") == 1


@pytest.mark.parametrize("mode", MODES)
def test_one_sample_never_speaks_of_groups(mode):
    result = make_any_result(**MODES[mode], variables={"after": CHANGE | {"reference": 0}})
    exact = mode in ("paper", "exact")
    for text in views(result):
        assert "The paired measurements differ." in text
        assert "after − before" in text and "0 mmHg" in text
        assert not re.search("group|pools|within sites|n₁", text)
        assert ("release and the exact number of patients" in text) == exact
        assert ("the other sites' number of patients together" in text) == exact
        assert ("This number is noisy, with a standard error of" in text) != exact
        assert ("exact totals over all sites" in text) == (mode == "paper")
        assert ("sign test" in text) == (mode == "signs")


def test_a_sign_test_reads_as_the_chance_of_lying_above_the_reference():
    variables = {"sbp": PRESSURE | {"reference": 120}}
    result = make_any_result("ranks", variables, fields={"difference": {"sbp": CLEAR}})
    for text in views(result):
        assert "Chance that a patient's value lies above the reference" in text
        assert "Ties count half" in text and "120 mmHg 56.0% 53.0% to 59.0%" in text
        assert "clipped" not in text


def test_one_proportion_stands_beside_its_reference():
    variables = {"ill": DIABETES | {"reference": 0.3}}
    result = make_any_result("contrast", variables, fields={"difference": {"ill": CLEAR}})
    assert "the proportion with Diabetes differs from 30%" in said(result)
    assert "Diabetes 42.0% 30% 12.0 6.0 to 18.0 % points" in said(result)
    assert max(map(len, str(result).splitlines())) <= 80


@pytest.mark.parametrize("mode", MODES)
def test_yes_or_no_differs_in_points_beside_other_variables(mode):
    result = make_any_result(
        **MODES[mode],
        variables={"sbp": PRESSURE, "ill": DIABETES},
        levels=["a", "b"],
        fields={"difference": {"sbp": CLEAR, "ill": OPEN}},
    )
    other = "56.0% 53.0% to 59.0%" if mode == "signs" else "0.120 0.060 to 0.180"
    for text in views(result):
        assert "2.0 −4.0 to 8.0" in text and "percentage points" in text and other in text
        assert "0 to 1 yes/no" not in text
    assert result.to_dict()["difference"]["ill"]["estimate"] == 0.02


@pytest.mark.parametrize("kind", ["describe", "arms", "sample", "count"])
def test_users_text_stays_text_in_every_kind(kind):
    variable = CHANGE | {key: f"{key} {MARKUP}" for key in ("minus", "label", "unit")}
    levels = [f"level {MARKUP}", "b", "c"]
    result = {
        "describe": lambda: make_any_result("describe", {MARKUP: variable}, levels),
        "arms": lambda: make_any_result("ranks", {MARKUP: variable}, levels),
        "sample": lambda: make_any_result("paper", {MARKUP: variable | {"reference": 1}}),
        "count": lambda: make_any_result("describe", {}, levels[:1]),
    }[kind]()
    assert "<img" not in result._repr_html_() + render_report(result)
    shown = ["level"] * (kind != "sample") + ["minus", "label"] * (kind != "count")
    assert all(f"{key} {MARKUP}" in text for key in shown for text in views(result))
