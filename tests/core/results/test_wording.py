import html
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dphot
from aggregator.report import manuscript, render_report
from dphot.results.numbers import probability, to_precision
from dphot.results.outcome import Interval
from tests.support.private_counts import OPTIONS
from tests.support.results import MARKED_UP, MARKUP, make_result, marked_up_result, said

OPEN, CLEAR = Interval(0.1, -0.2, 0.4), Interval(0.5, 0.2, 0.8)
seeded = settings(derandomize=True, database=None, deadline=None)


def outcome(reject, *intervals):
    difference = {f"v{j}": interval for j, interval in enumerate(intervals)}
    fields = {"reject": reject, "pvalue": 0.02 if reject else 0.3, "difference": difference}
    return said(make_result(len(intervals), fields=fields))


def test_not_significant_never_reads_as_no_difference():
    text = outcome(False, OPEN, OPEN)
    assert "could not show a difference" in text
    assert "does not mean that the groups are alike" in text
    assert "p = 0.3, not significant at α = 0.05" in text
    assert "no difference" not in text.lower()


@pytest.mark.parametrize(
    ("reject", "intervals", "expected"),
    [
        (True, (OPEN, OPEN), "cannot say which of them differ"),
        (True, (OPEN, CLEAR), "That of v1 excludes 0."),
        (False, (CLEAR, OPEN), "That of v0 excludes 0, although the test of all variables"),
        (True, (OPEN,), "includes 0 although the test is significant"),
        (False, (CLEAR,), "excludes 0 although the test is not significant"),
    ],
)
def test_the_intervals_are_read_against_the_test(reject, intervals, expected):
    assert expected in outcome(reject, *intervals)


def test_the_smallest_bootstrap_pvalue_is_named_as_a_floor():
    floor = "no p is lower with 199 bootstrap draws"
    assert f"p = 0.005, significant at α = 0.05 ({floor})" in said(make_result(epsilon=5))
    assert floor not in said(make_result(fields={"pvalue": 2 / 200}))


def test_an_asymptotic_pvalue_is_never_shown_as_zero():
    text = said(make_result(calibration="asymptotic", fields={"pvalue": 0.0}))
    assert "p < 0.000001" in text
    assert "over-rejects" in text


@pytest.mark.parametrize(
    ("changes", "expected", "untrue"),
    [
        ({}, "The aggregator exact totals over all sites", "no exact total"),
        ({"sites": ("a", "b")}, "the other site's own exact sums", "no exact total"),
        ({"method": "contrast"}, "no exact total", "exact totals"),
        ({"method": "contrast", "noise": "aggregator"}, "exact totals over all", "no exact total"),
        ({"method": "contrast", "colluders": 0}, "north alone could subtract the noise", "up to"),
        ({"method": "contrast", "design": "within-site"}, "sites' own group sizes", "exact totals"),
    ],
)
def test_who_learned_what_follows_the_method(changes, expected, untrue):
    text = said(make_result(**changes))
    assert expected in text
    assert untrue not in text


def test_a_python_result_claims_no_federation_and_a_seeded_one_no_privacy():
    x, y = np.random.default_rng(0).random((2, 50, 2))
    real, simulated = (dphot.private_test(x, y, (0, 1), 1, rng=rng) for rng in (None, 1))
    assert "one Python process" in said(real)
    assert not any(word in said(real) for word in ("aggregator", "Sites", "NOT PRIVATE"))
    for shown in (said(simulated), simulated._repr_html_()):
        assert "NOT PRIVATE" in shown
        assert "ε-private" not in shown
    assert "private=False" in repr(simulated)


def test_the_text_has_every_part_and_fits_80_columns():
    result = make_result(4, method="contrast", fields={"spent": {"some part": 0.25, "rest": 0.75}})
    assert max(map(len, str(result).splitlines())) <= 80
    assert '900 in "arm = yes" and 1,200 in "arm = no"' in said(result)
    assert "north, south and west" in said(result)
    assert "ε = 1: 0.25 on the some part and 0.75 on the rest" in said(result)
    row = next(line.split() for line in str(result).splitlines() if line.startswith("v3"))
    shown = [float(row[j].replace("−", "-")) for j in (1, 2, 4)]
    interval = result.difference["v3"]
    assert shown == pytest.approx([interval.estimate, interval.low, interval.high], abs=0.006)


def test_users_text_stays_text():
    result = marked_up_result()
    notebook = result._repr_html_()
    assert "<img" not in notebook
    for text in MARKED_UP:
        assert text in said(result)
        assert text in html.unescape(notebook)
    assert "\x1b" not in str(make_result(sites=("a\x1b[2J", "b")))


@seeded
@given(st.floats(1e-6, 1), st.sampled_from([0.05, 0.01, 0.0125, 0.00714285]), st.booleans())
def test_a_rounded_pvalue_stays_on_its_side_of_alpha(p, alpha, near):
    p = alpha * (1 + (p - 0.5) / 1000) if near else p
    assert (float(probability(p, alpha)) <= alpha) == (p <= alpha)


@seeded
@given(st.floats(-50, 50), st.integers(-100, 100))
def test_a_rounded_interval_keeps_its_signs_and_its_width(centre, exponent):
    margin = 10.0**exponent
    values = [margin * (round(centre, 9) + side) for side in (0, -1, 1)]
    for value, text in zip(values, to_precision(values, margin), strict=True):
        shown = float(text.replace("−", "-").replace(",", ""))
        assert np.sign(shown) == np.sign(value)
        assert math.isclose(shown, value, abs_tol=0.06 * margin)


def test_a_local_run_never_claims_that_records_stayed_at_their_sites():
    real, local, unknown = (make_result(fields={"local": flag}) for flag in (False, True, None))
    assert "stayed at their sites" in manuscript.methods(real) and "every row" not in said(real)
    for result in (local, unknown):
        assert "stayed at their sites" not in manuscript.methods(result)
        assert "Whoever ran it every row" in said(result)
        assert dphot.Result.from_dict(result.to_dict()).local is result.local


def test_who_learned_what_names_what_sites_and_the_network_can_do_alone():
    text = said(make_result(method="contrast", design="within-site"))
    assert "north and south together could subtract the noise from this result, without" in text
    assert "each remaining site's n₁ − n₂" in text
    assert "The network who talks to whom" in text


def test_ranks_read_as_chances_and_not_as_means():
    fields = {"difference": {"v0": Interval(0.06, 0.01, 0.11)}, "reject": True}
    variables = {"v0": {"label": "Systolic pressure", "unit": "mmHg"}}
    result = make_result(1, method="ranks", variables=variables, fields=fields)
    assert "Systolic pressure 53.0% 50.5% to 55.5%" in said(result)
    assert "distribution of Systolic pressure differs" in said(result)
    assert "not of means" in said(result) and "mmHg" not in said(result)


@pytest.mark.parametrize("variant", OPTIONS)
def test_a_result_with_private_counts_says_so_and_shows_its_design(variant):
    result = make_result(
        **OPTIONS[variant],
        strata={MARKUP: {"levels": ["f", "m"]}, "age": {"cuts": [40, 60]}},
        include={"age": {"min": 20, "max": 79}, "weight": {"max": 200, "unit": "kg"}},
    )
    page = render_report(result)
    assert "<img" not in page + result._repr_html_()
    for text in (said(result), html.unescape(page), manuscript.methods(result)):
        assert f"{MARKUP} (f and m) and age (cut at 40 and 60)" in text
        assert "age from 20 to 79 and weight at most 200 kg" in text
        assert "within sites and strata" in text and "sizes are noisy" in text
        assert "sizes are public" not in text and "inf" not in text.split()
    assert max(map(len, str(result).splitlines())) <= 80


def test_the_report_warns_of_a_pooled_design_and_of_no_other():
    warning = "mistakes site effects for group effects"
    assert warning in render_report(make_result())
    assert warning in render_report(make_result(method="contrast"))
    assert warning not in render_report(make_result(method="contrast", design="within-site"))
    assert warning not in render_report(make_result(method="ranks"))
