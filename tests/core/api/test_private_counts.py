"""`private_test` with ranks, private counts and strata."""

import json

import numpy as np
import pandas as pd
import pytest

import dphot
from benchmarks.power.exact import EXACT
from tests.support.studies import patients

pytestmark = pytest.mark.filterwarnings("ignore::dphot.StudyWarning")
X, Y = patients(0, (60, 80))
EXACTLY = {"epsilon": 10**6, "method": "ranks", "rng": 0, "bootstrap": 199}


def estimates(result):
    return [row.estimate for row in result.difference.values()]


def test_the_survey_gives_its_textbook_values_with_and_without_strata():
    assert EXACT.report({cell: EXACT.measure(cell, 1) for cell in EXACT.cells}).misses == []


@pytest.mark.parametrize(
    "options", [{"method": "ranks"}, {"method": "contrast", "counts": "private", "bounds": (-1, 1)}]
)
def test_the_default_is_one_draw_and_nothing_exact(options):
    # Three runs all showing both true sizes is far rarer than 1 in 10⁶.
    results = [dphot.private_test(X, Y, epsilon=0.1, bootstrap=199, **options) for _ in range(3)]
    assert any(result.n != (60, 80) for result in results)
    result = results[0]
    assert (result.definition.noise_draws, result.private, result.to_dict()["exact_counts"]) == (
        1,
        True,
        False,
    )
    assert dphot.Result.from_dict(json.loads(json.dumps(result.to_dict()))) == result
    assert dphot.private_test(X, Y, epsilon=1, noise="sites", **options).definition.noise_draws == 2


def test_strata_remove_confounding_and_their_labels_stay_out_of_the_result():
    rng = np.random.default_rng(0)
    old = rng.random(2000) < 0.8, rng.random(2000) < 0.2
    x, y = (rng.normal(3 * is_old, 1) for is_old in old)
    strata = [np.where(is_old, "secret-old", "secret-young") for is_old in old]
    crude, adjusted = (
        dphot.private_test(x, y, **EXACTLY),
        dphot.private_test(x, y, strata=strata, **EXACTLY),
    )
    assert crude.difference["x1"].low > 0.5
    assert adjusted.difference["x1"].low < 0 < adjusted.difference["x1"].high
    assert "secret" not in json.dumps(adjusted.to_dict()) + str(adjusted)


def test_labels_are_crossed_compared_by_value_and_left_out_when_missing():
    of_x, of_y = np.arange(60) % 4, np.arange(80) % 4
    plain = dphot.private_test(X[1:], Y, strata=(of_x[1:], of_y), **EXACTLY)
    frames = [
        pd.DataFrame({"a": s // 2, "b": np.where(s % 2, "Odd", "even")}) for s in (of_x, of_y)
    ]
    frames[0]["a"] = frames[0]["a"].where(frames[0].index > 0)
    assert estimates(dphot.private_test(X, Y, strata=frames, **EXACTLY)) == estimates(plain)


@pytest.mark.parametrize(("label", "n"), [("None", (60, 80)), (None, (30, 40)), ("NA", (30, 40))])
def test_a_stratum_is_missing_when_a_site_would_find_it_so(label, n):
    strata = [[label, "Mild"] * (len(rows) // 2) for rows in (X, Y)]
    assert dphot.private_test(X, Y, strata=strata, **EXACTLY).n == n


def test_a_label_does_not_depend_on_its_arrays_type_or_its_columns_place():
    a, b = np.arange(60) % 2, np.arange(80) % 2
    expected = estimates(dphot.private_test(X, Y, strata=(a, b), **EXACTLY))
    frames = pd.DataFrame({"p": a, "q": 7}), pd.DataFrame({"q": 7, "p": b})
    for labels in ({"sites": (a + 0.0, b)}, {"strata": (a + 0.0, b == 1)}, {"strata": frames}):
        found = estimates(dphot.private_test(X, Y, **labels, **EXACTLY))
        assert found == pytest.approx(expected, abs=1e-4)
    with pytest.raises(dphot.InputError, match="sites has a missing label"):
        dphot.private_test(X, Y, sites=([*a[1:], None], b), **EXACTLY)


def test_missing_values_are_dropped_or_kept_only_when_asked():
    x = pd.DataFrame(X, columns=["a", "b"]).astype("Float64")
    x.loc[:9, "a"] = pd.NA
    with pytest.raises(dphot.InputError, match=r"missing|NaN"):
        dphot.private_test(x, Y, **EXACTLY)
    dropped, kept = (
        dphot.private_test(x, Y, incomplete=how, **EXACTLY) for how in ("drop", "keep")
    )
    complete, whole = (estimates(dphot.private_test(rows, Y, **EXACTLY)) for rows in (X[10:], X))
    assert (dropped.n, kept.n) == ((50, 80), (60, 80))
    assert estimates(dropped) == pytest.approx(complete, abs=1e-4)
    assert estimates(kept) == pytest.approx([complete[0], whole[1]], abs=1e-4)


def test_an_empty_group_ends_with_wide_intervals_and_no_error():
    result = dphot.private_test(X[:0], Y, strata=([], np.arange(80) % 2), **EXACTLY)
    assert not result.reject and result.n == (0, 80)
    assert all((row.low, row.high) == pytest.approx((-1, 1)) for row in result.difference.values())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "ranks"}, "epsilon must be given"),
        ({"epsilon": 1}, "bounds must be given"),
        ({"epsilon": 1, "bounds": (0, 1), "strata": ([0] * 60, [0] * 80)}, "needs private counts"),
        ({"epsilon": 1, "bounds": (0, 1), "counts": "private"}, "applies only to"),
        ({"epsilon": 1, "method": "ranks", "colluders": 2}, 'only to noise = "sites"'),
        ({"epsilon": 1, "method": "ranks", "strata": ([0], [0])}, "a label for each row"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    with pytest.raises(dphot.InputError, match=cause):
        dphot.private_test(X, Y, **options)


def test_a_measurement_given_as_strata_is_refused():
    x = np.arange(1001.0)
    with pytest.raises(dphot.InputError, match="into bands"):
        dphot.private_test(x, x, strata=(x, x), **EXACTLY)


def test_a_patient_outside_the_bands_leaves_the_others_in_theirs():
    def estimate(first_age):
        ages = [first_age, *np.linspace(20, 80, 59)], np.linspace(20, 80, 80)
        bands = [pd.cut(pd.Series(age), [0, 40, 60, 90]) for age in ages]
        return dphot.private_test(X, Y, strata=bands, **EXACTLY).difference["x1"].estimate

    assert estimate(95) == pytest.approx(estimate(30), abs=0.05) and estimate(30) > 0.2


@pytest.mark.parametrize("labels", [["oslo", "Oslo "], [1, 1.0]])
def test_no_patients_spelling_of_a_site_reaches_the_result(labels):
    usual, odd = labels
    sites = [np.array([last] + [usual] * 59, object) for last in (usual, odd)]
    found = [dphot.private_test(X, reference=0, sites=own, **EXACTLY).sites for own in sites]
    assert found == [(str(usual),)] * 2


@pytest.mark.parametrize(("kind", "unit"), [(None, ""), ("boolean", "yes/no")])
def test_one_missing_answer_does_not_change_what_the_result_calls_a_column(kind, unit):
    for last in (True, None):
        frame = pd.DataFrame({"died": pd.Series([True, False, last], dtype=kind)})
        result = dphot.private_test(frame, bounds=(0, 1), epsilon=1, method="describe")
        assert result.definition.variables["died"].unit == unit


def test_one_missing_answer_does_not_decide_whether_bounds_are_needed():
    for last in (True, None):
        frame = pd.DataFrame({"died": [True, False, last]})
        with pytest.raises(dphot.InputError, match='bounds must be given for "died"'):
            dphot.private_test(frame, epsilon=1, method="describe")


def test_a_label_that_is_a_tuple_is_a_clear_error():
    strata = [pd.Series([(1, "a")] * len(rows)) for rows in (X, Y)]
    with pytest.raises(dphot.InputError, match="strata needs a label for each row"):
        dphot.private_test(X, Y, strata=strata, **EXACTLY)
