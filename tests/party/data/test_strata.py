"""Studies with private counts: every source gives what the same rows give in memory."""

import itertools
import math
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from dphot.errors import InputError
from dphot.privacy.site_summary import summarise_rows
from dphot.privacy.summary import SCALE
from dphot.study import limits
from party.data.config import Layout
from party.data.read import summarise
from tests.conftest import ROOT
from tests.party.data.helpers import METHODS, account, private_study, vector
from tests.support.marks import slow

each_method = pytest.mark.parametrize("method", METHODS)
OFFERED = {"variables": {"x": {}, "y": {}, "age": {}}, "groups": {"g": {}, "sex": {}}}


def contribute(keys, study, **tables):
    return summarise(study, Layout.parse({"data": keys} | OFFERED | tables), Path())


def in_memory(study, values, groups, strata):
    """The vector of these rows. One whose stratum is None is left out."""
    values, groups, strata = np.array(values, float), np.array(groups), np.array(strata, object)
    parts = [
        tuple(values[(strata == stratum) & (groups == level)] for level in "ab")
        for stratum in set(strata) - {None}
    ]
    return summarise_rows(study, parts).to_vector().tolist()


@each_method
def test_mapped_columns_rules_and_ties_give_the_summary_of_the_same_rows(table, method):
    rng, n = np.random.default_rng(0), 400
    x = rng.choice([-0.0, 0.0, 1, 2.5, 2.5 + 2**-50, 7e3, 999, math.nan], n)
    y = np.where(rng.random(n) < 0.2, math.nan, rng.normal(-30, 30, n))
    months = rng.choice([228, 240, 479, 480, 720, 948, 949, 9999, 7, math.nan], n)
    g, sex = rng.choice(["a", "b", "b", "c", ""], n), rng.choice(["F", "w", "M ", "9", "x"], n)
    keys = table(g=g, sex=sex, x=x, y=y, months=months)
    study = private_study(
        method,
        strata={"sex": {"levels": ["m", "female"]}, "age": {"cuts": [40, 60]}},
        include={"age": {"min": 20, "max": 79}},
    )
    age = {"column": "months", "factor": 0.125, "offset": -10, "missing": [9999]}
    found = contribute(
        keys,
        study,
        variables={
            "x": {"missing": [999], "offset": 100},
            "y": {"factor": -2},
            "age": age | {"counts_as": {"7": 560}},
        },
        groups={"g": {}, "sex": {"labels": {"female": ["f", "w"]}, "missing": [9]}},
    )

    x = np.where(x == 999, math.nan, x)
    values = np.column_stack([x + 100, -2 * y] if method == "contrast" else [x, -y])
    years = np.where(months == 7, 560, months) / 8 - 10
    first = {"M ": 0, "F": 3, "w": 3}
    included = (years >= 20) & (years <= 79)
    strata = [
        first[label] + int(value >= 40) + int(value >= 60) if label in first and inside else None
        for label, value, inside in zip(sex, years, included, strict=True)
    ]
    assert vector(found) == in_memory(study, values, g, strata)
    grouped = np.isin(g, ["a", "b"])
    assert found.excluded == {
        "include.age": np.sum(grouped & ~included),
        "strata.sex": np.sum(grouped & included & ~np.isin(sex, list(first))),
        "strata.age": 0,
    }
    eligible = grouped & np.array([stratum is not None for stratum in strata])
    absent = np.isnan(values)
    used = eligible & ~(absent.all(axis=1) if method == "keep" else absent.any(axis=1))
    assert (found.rows, found.incomplete) == (n, np.sum(eligible & ~used))
    assert found.missing["y"] == np.sum(eligible & absent[:, 1])
    assert found.present["x"] == tuple(np.sum(used & ~absent[:, 0] & (g == k)) for k in "ab")
    assert found.strata[5] == tuple(np.sum(used & np.equal(strata, 5) & (g == k)) for k in "ab")


@each_method
def test_a_cut_belongs_to_the_band_above_and_a_range_holds_both_ends(table, method):
    ages = [math.nextafter(20, 0), 20, math.nextafter(40, 0), 40, 79, math.nextafter(79, 80)]
    keys = table(g=["a"] * 6, x=[1] * 6, y=[1] * 6, age=ages)
    rules = {"strata": {"age": {"cuts": [40]}}, "include": {"age": {"min": 20, "max": 79}}}
    assert contribute(keys, private_study(method, **rules)).strata == {0: (2, 0), 1: (2, 0)}


@pytest.mark.parametrize("table", ["file", "sqlite", "postgres"], indirect=True)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("column", ["age", "sex"])
@pytest.mark.slow
def test_a_thousand_strata(table, method, column):
    rng, n = np.random.default_rng(1), 2500
    g, values = rng.choice(["a", "b"], n), rng.integers(0, 5, (n, 2))
    strata = rng.integers(0, 1000, n)
    keys = table(g=g, x=values[:, 0], y=values[:, 1], age=strata, sex=strata.astype(str))
    rule = {"cuts": list(range(1, 1000))} if column == "age" else {"levels": list(range(1000))}
    study = private_study(method, strata={column: rule})
    found = contribute(keys, study)
    assert vector(found) == in_memory(study, values, g, strata)
    assert [sum(found.strata.get(s, ())) for s in range(1000)] == np.bincount(strata).tolist()


@each_method
def test_selecting_nobody_is_not_an_error(table, method):
    keys = table(g=["a", "b"], sex=["f", "m"], x=[1, 2], y=[3, 4], age=[30, 40])
    for changes in (
        {"include": {"age": {"min": 200}}},
        {"strata": {"sex": {"levels": ["nobody"]}}},
        {"groups": {"column": "g", "levels": ["c", "d"]}},
    ):
        found = contribute(keys, private_study(method, **changes))
        assert (any(vector(found)), found.rows) == (False, 2)


@each_method
@pytest.mark.parametrize("column", ["x", "age"])
def test_no_rule_steers_round_a_bad_cell(table, method, column):
    columns = {"g": ["a", "c"], "sex": ["f", "m"]} | {n: ["1", "1"] for n in ("x", "y", "age")}
    keys = table(**columns | {column: ["1", "12O"]})
    study = private_study(method, include={"sex": {"levels": ["nobody"]}, "age": {"min": 200}})
    with pytest.raises(InputError, match=f'column "{column}": "12O" is not a number'):
        contribute(keys, study)


@pytest.mark.parametrize("factor", [slow(1), -1e100, slow(1e-100), slow(0.3)])
def test_no_value_overflows_or_underflows_whatever_the_studys_numbers(table, factor):
    sizes = [0, 5e-324, 1e-323, 2.4e-224, 2.5e-224, 1e-300, 1e-50, 1, 1e208, 1.7e308]
    x = np.array([sign * size for size in sizes for sign in (1, -1)])
    g = np.resize(["a", "a", "b"], len(x))
    keys = table(g=g, x=x, y=x, age=x)
    variables = {name: {"factor": factor} for name in ("x", "y", "age")}
    with np.errstate(over="ignore"):
        value = x * factor
    cuts = [-1e50, 0, 1e-50]
    strata = [sum(v >= cut for cut in cuts) for v in value]
    for low, high in [(0, 1e50), (-1e50, 0), (0, 1e-50), (-1e-50, 1e50)]:
        bounds = {name: {"min": low, "max": high} for name in "xy"}
        study = private_study("contrast", variables=bounds, strata={"age": {"cuts": cuts}})
        found = contribute(keys, study, variables=variables)
        assert vector(found) == in_memory(study, np.column_stack([value, value]), g, strata)


@pytest.mark.parametrize(
    ("method", "limit", "value"), [("drop", "MAX_RANKED", 12), ("contrast", "MAX_PATIENTS", 4)]
)
def test_size_is_judged_by_the_sites_rows_and_never_by_those_used(
    table, monkeypatch, method, limit, value
):
    keys = table(g=["c"] * 4, x=[1] * 4, y=[1] * 4, sex=["f", "f", "f", "m"])
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match="has over 3 rows, the most that"):
        contribute(keys, private_study(method))
    own = keys | {"where": {"column": "sex", "value": "f"}}
    assert contribute(own, private_study(method)).other_level == 3


def test_ranks_ignore_the_tested_units_and_rules_do_not(table):
    keys = table(g=["a"], x=[1], y=[1], age=[1])
    variables = {"x": {"unit": "kg"}, "y": {}, "age": {"unit": "months"}}
    study = private_study("drop", variables={"x": {"unit": "lb", "min": 5, "max": 6}})
    found = contribute(keys, study, variables=variables)
    assert (found.summary.n, found.clipped, found.warnings) == ((1, 0), {"x": 0}, ())
    study = private_study("drop", include={"age": {"min": 18, "unit": "years"}})
    with pytest.raises(InputError, match='wants "age" in "years"'):
        contribute(keys, study, variables=variables)


def test_a_rule_on_a_tested_column_under_another_name_is_refused():
    study = private_study("drop", strata={"age": {"cuts": [1]}})
    with pytest.raises(InputError, match='by "age" and tests "x", and both are the column "X"'):
        contribute(
            {"path": "unread.csv"}, study, variables={"x": {}, "y": {}, "age": {"column": "X"}}
        )


def test_a_code_in_a_rules_column_is_pointed_out(table):
    keys = table(g=["a"] * 4, x=[5] * 4, y=[5] * 4, age=[30, 40, 50, 999])
    (warning,) = contribute(keys, private_study("keep", strata={"age": {"cuts": [40]}})).warnings
    assert warning.startswith('"age" is 999 in 1 of 4 rows')


@pytest.mark.parametrize(
    ("method", "stratified", "weight", "figures"),
    [
        slow("contrast", False, 1930, [1.971, -2.507, 4.244]),
        slow("contrast", True, 1695, [0.174, -0.507, 1.567]),
        slow("drop", False, 1930, [0.5304, 0.4391, 0.6236]),
        ("drop", True, 1695, [0.5041, 0.4773, 0.5634]),
    ],
)
def test_smokers_in_the_survey_give_the_reference_figures(
    table, method, stratified, weight, figures
):
    tested = ["systolic", "hdl", "height", "bmi"]
    survey = pl.read_csv(ROOT / "aggregator" / "data" / "nhanes_2017_adults.csv")
    keys = table(**{name: survey[name].to_numpy() for name in ["smoker", "sex", "age", *tested]})
    strata = {"sex": {"levels": ["female", "male"]}, "age": {"cuts": [40, 60]}}
    study = private_study(
        method,
        groups={"column": "smoker", "levels": ["yes", "no"]},
        variables={name: {"min": 0, "max": 256} for name in tested},
        strata=strata if stratified else {},
    )
    layout = Layout.for_file(Path("unread.csv"), study).with_data(**{"path": None} | keys)
    summary = summarise(study, layout, Path()).summary
    assert (sum(summary.n), summary.weights.tolist()) == (4545, [weight] * 4)
    ratio = summary.terms[:3] / SCALE / weight
    if method == "contrast":
        assert 128 * ratio == pytest.approx(figures, abs=1e-3)
    else:
        assert (1 + ratio) / 2 == pytest.approx(figures, abs=5e-5)


@pytest.mark.slow
@each_method
def test_a_database_gives_a_files_account_of_the_most_variables_and_rules(database, write, method):
    rng, d, rules = np.random.default_rng(2), 200 if method == "keep" else 56, limits.MAX_RULES
    tested, ranges = [f"v{j}" for j in range(d)], [f"r{j}" for j in range(rules)]
    study = private_study(
        method,
        variables={name: {"min": 0, "max": 2} for name in tested},
        include={name: {"min": 0, "max": 5} for name in ranges},
        strata={name: {"cuts": [0]} for name in ranges[:9]},
    )
    rows = list(zip(itertools.cycle("ab"), *rng.integers(0, 4, (d + rules, 7)).tolist()))
    names = ["g", *tested, *ranges]
    file = write("\n".join(",".join(map(str, row)) for row in [names, *rows]))
    layout = Layout.for_file(file, study)
    name = database.create({"g": "TEXT"} | dict.fromkeys(names[1:], "INTEGER"), rows)
    found = summarise(study, layout.with_data(path=None, table=name, **database.keys), Path())
    assert account(found) == account(summarise(study, layout, Path()))
    assert found.summary.n == (4, 3)
