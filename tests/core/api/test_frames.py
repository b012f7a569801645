"""Data frames as people hold them: names, types, gaps, and what an error or a warning says."""

import json
import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest

import dphot
from tests.support.studies import patients

pytestmark = pytest.mark.filterwarnings("error::dphot.StudyWarning")
X, Y = patients(0, (60, 40))
SEEDED = {"epsilon": 5, "rng": 0, "bootstrap": 99}
PRIVATE = {"method": "contrast", "counts": "private"}
IDS = [f"p{row}" for row in range(60)]


def frame(rows, library=pd):
    return library.DataFrame({"bmi": rows[:, 0], "hdl": rows[:, 1]})


def run(x, y=None, bounds=(-1, 1), **options):
    return dphot.private_test(x, y, bounds, **SEEDED | options)


def numbers(result):
    return result.n, result.statistic, result.pvalue, list(result.difference.values())


def yes_no(result):
    return [name for name, variable in result.definition.variables.items() if variable.yes_no]


@pytest.mark.parametrize("library", [pd, pl])
def test_bounds_and_references_go_by_column(library):
    bounds = {"unused": (0, 1), "hdl": (-3, 2), "bmi": (-1, 1)}
    expected = run(X, None, [(-1, 1), (-3, 2)], reference=[0.1, 0.4])
    for reference in ({"hdl": 0.4, "bmi": 0.1}, pd.Series({"hdl": 0.4, "bmi": 0.1})):
        result = run(frame(X, library), None, bounds, reference=reference)
        assert numbers(result) == numbers(expected) and list(result.difference) == ["bmi", "hdl"]


def test_names_and_a_dict_call_the_groups_and_change_no_number():
    named = run(X, Y, names=("drug", "placebo"))
    assert named == run({"drug": X, "placebo": Y}) and "placebo" in str(named)
    assert named.definition.levels == ("drug", "placebo") and numbers(named) == numbers(run(X, Y))


@pytest.mark.parametrize("library", [pd, pl])
def test_a_series_has_its_own_name_and_still_answers_to_x1(library):
    result = run(frame(X, library)["hdl"], frame(Y, library)["hdl"])
    assert list(result.difference) == list(result.to_dict()["difference"]) == ["hdl"]
    expected = run(X[:, 1], Y[:, 1]).difference["x1"]
    for difference in (result.difference, pickle.loads(pickle.dumps(result)).difference):
        assert difference["hdl"] == difference["x1"] == difference.get("x1") == expected
        assert "x1" in difference and "x2" not in difference and difference.get("x2") is None
    with pytest.raises(KeyError):
        result.difference["bmi"]


@pytest.mark.parametrize("names", [("a", "b"), *((n, n) for n in (None, " ", "a\n", "(sample)"))])
def test_series_without_one_usable_name_stay_x1(names):
    x, y = (pd.Series(rows[:, 0], name=name) for rows, name in zip((X, Y), names, strict=True))
    assert list(run(x, y).difference) == ["x1"]


@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.parametrize("options", [{}, PRIVATE, {"method": "ranks"}])
def test_omit_drops_rows_of_nullable_columns_with_their_labels(library, options):
    whole = np.c_[np.rint(X[:, 0]), X[:, 1] > 0]
    cells = {"a": [None, *map(int, whole[1:, 0])], "b": [*map(bool, whole[:-1, 1]), None]}
    x = pl.DataFrame(cells) if library is pl else pd.DataFrame(cells).convert_dtypes()
    labels = [None, *np.arange(59) % 2], np.arange(40) % 2
    given = dict.fromkeys(["sites", "strata"] if options else ["sites"], labels)
    left = dict.fromkeys(given, (labels[0][1:-1], labels[1]))
    omitted, expected = (
        run(x, Y, nan_policy="omit", **given, **options),
        run(whole[1:-1], Y, **left, **options),
    )
    assert (numbers(omitted), omitted.sites) == (numbers(expected), ("0", "1"))
    classical = dphot.hotelling_test(x, Y, nan_policy="omit")
    assert classical.statistic == pytest.approx(dphot.hotelling_test(whole[1:-1], Y).statistic)


def test_a_missing_value_does_not_take_a_site_off_the_public_list():
    sites = ["lone"] + ["big"] * 59, ["big"] * 40
    result = run(np.r_[[[np.nan, 0]], X[1:]], Y, sites=sites, nan_policy="omit", **PRIVATE)
    assert result.sites == ("big", "lone")


@pytest.mark.parametrize("library", [pd, pl])
def test_only_a_type_or_the_argument_makes_an_outcome_yes_no(library):
    x, y = (library.DataFrame({"bmi": r[:, 0], "died": r[:, 1] > 0}) for r in (X, Y))
    coded = [np.c_[r[:, 0], r[:, 1] > 0] for r in (X, Y)]
    by_values = run(*coded, [(-1, 1), (0, 1)])
    assert yes_no(by_values) == []
    for result in (
        run(x, y, {"bmi": (-1, 1)}),
        run(x, y, [(-1, 1), (0, 1)]),
        run(*coded, [(-1, 1), "yes/no"]),
    ):
        assert numbers(result) == numbers(by_values)
        assert yes_no(result) == list(result.difference)[1:]
    for bounds, options in (((-1, 1), {}), (None, {"method": "ranks"})):
        result = run(x, y, bounds, **options)
        assert numbers(result) == numbers(run(*coded, bounds, **options))
        assert yes_no(result) == ([] if bounds or library is pd else ["died"])
    for pair in ((x["died"], coded[1][:, 1]), (list(x["died"]), list(y["died"]))):
        with pytest.raises(dphot.InputError, match="bounds must be given"):
            run(*pair, None)


@pytest.mark.parametrize(
    ("cell", "cause"),
    [(None, "NaN"), (np.nan, "NaN"), (-np.inf, "infinite"), ("secret", "text")],
)
@pytest.mark.parametrize("test", [run, dphot.hotelling_test])
def test_an_error_names_the_column_and_the_row(cell, cause, test):
    values = [*X[:7, 1].tolist(), cell, *X[8:, 1].tolist()]
    labelled = pd.DataFrame({"bmi": X[:, 0], "hdl": values}, index=IDS)
    polars = pl.DataFrame({"bmi": X[:, 0], "hdl": values}, strict=False)
    for x, y, place in (
        (frame(Y), labelled, 'column "hdl" of y, in row "p7",'),
        (labelled["hdl"], Y[:, 0], 'column "hdl" of x, in row "p7",'),
        ({"a": Y, "b": polars}, None, 'column "hdl" of x["b"], in row 7,'),
        (values, Y[:, 0], "x[7, 0]"),
    ):
        with pytest.raises(dphot.InputError) as caught:
            test(x, y)
        assert f"{place} is {cause}" in str(caught.value) and "secret" not in str(caught.value)


@pytest.mark.parametrize(
    ("x", "options", "cause"),
    [
        (frame(X).assign(hdl=pd.Timestamp(0)), {}, '"hdl" of x, in row 0, is not a real number'),
        (frame(X).assign(age=1), {}, 'x has the column "age" and y does not'),
        (frame(X)[["bmi"]], {}, 'y has the column "hdl" and x does not'),
        (frame(X)[["bmi", "bmi"]], {}, 'same name, "bmi"'),
        (frame(X), {"bounds": {"bmi": (0, 1), "hdll": (0, 1)}}, 'for "hdl".*mean "hdll"'),
        (frame(X), {"bounds": {"bmi": (0, 1), "hdl": 5}}, 'bounds of "hdl" must be'),
        (frame(X), {"bounds": {"bmi": (0, 1), "hdl": (1, 0)}}, "hdl.*must be below"),
        (frame(X)[::-1], {"bounds": "yes/no"}, '"bmi" of x, in row 59, is neither 0 nor 1'),
        (frame(X) * np.nan, {"nan_policy": "omit"}, "fewer than 2 patients with no missing"),
        (frame(X) * np.inf, {"nan_policy": "omit"}, "is infinite"),
        (X, {"nan_policy": "propagate"}, '"raise" or "omit"'),
        (X, {"nan_policy": "omit", "method": "ranks", "incomplete": "keep"}, "Give one"),
        (X, {"names": "ab"}, "a name for each group"),
        (X, {"names": ("a", "A")}, "must differ"),
        (frame(X).set_axis(IDS), {"sites": ([None] * 60, [1] * 40), **PRIVATE}, 'row "p0" of x'),
    ],
)
def test_bad_frames_name_their_cause(x, options, cause):
    with pytest.raises(dphot.InputError, match=cause):
        run(x, frame(Y), **options)


def test_a_singular_covariance_names_the_column():
    with pytest.raises(dphot.InputError, match='column "age" is constant'):
        dphot.hotelling_test(frame(X).assign(age=3), reference=0)
    with pytest.raises(dphot.InputError, match='Leave out the column "sum"'):
        dphot.hotelling_test(frame(X).assign(sum=X.sum(axis=1)), reference=0)


@pytest.mark.parametrize("method", ["paper", "contrast", "describe"])
def test_the_caller_alone_is_warned_when_over_5_percent_is_clipped(method):
    x, y = frame(X), frame(Y)
    x.loc[:2, "hdl"], y.loc[:1, "hdl"], x.loc[3:, "bmi"] = 7, -7, 1
    run(x, y, method=method)
    y.loc[2, "hdl"] = 7
    with pytest.warns(dphot.StudyWarning, match='6.0% of the values of "hdl"') as caught:
        result = run(x, y, method=method)
    assert [warning.filename for warning in caught] == [__file__]
    clipped = run(x.clip(-1, 1), y.clip(-1, 1), method=method)
    assert json.dumps(result.to_dict()) + str(result) == json.dumps(clipped.to_dict()) + str(
        clipped
    )


def test_ranks_clips_nothing_and_so_never_warns():
    with warnings.catch_warnings(record=True) as caught:
        run(X + 60, Y, method="ranks")
    assert not caught
