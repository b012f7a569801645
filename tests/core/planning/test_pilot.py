"""Plans that resample a pilot table."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import aggregator
import dphot
from dphot.planning.effect import mean_difference
from dphot.planning.effect import tested as effect_of
from dphot.planning.guesses import read_guess
from dphot.planning.pilot import read_pilot
from dphot.planning.question import Scenario
from tests.support.commands import dphot as command
from tests.support.marks import slow
from tests.support.studies import make_study, settings, write_study

QUICK = {"runs": 25, "rng": 0}
SURVEY = Path(aggregator.__file__).parent / "data" / "nhanes_2017_adults.csv"
TABLE = "arm,v0,v1\nyes,0.5,0.1\nyes,0.25,\nyes,0,0.3\nno,-0.5,0.2\nno,0.1,NA\nno,0,-1e-1\n"


def confounded(rng, rows, gaps=0.0):
    """Skewed values, in which old age both raises v0 and is commoner in the first group."""
    old = rng.random(rows) < 0.5
    first = rng.random(rows) < np.where(old, 0.6, 0.2)
    values = rng.exponential(0.25, (rows, 2)) - 0.7
    values[:, 0] += 0.4 * old + 0.08 * first
    values[rng.random(rows) < gaps, 1] = np.nan
    return pd.DataFrame(
        {"arm": np.where(first, "yes", "no"), "age": 40 + 30 * old}
        | {"v0": values[:, 0], "v1": values[:, 1]}
    )


def as_lists(pilot):
    return [[np.nan_to_num(rows, nan=99).tolist() for rows in pair] for pair in pilot.strata]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "n"),
    [
        ({"method": "ranks", "incomplete": "keep"}, (180, 270)),
        ({"method": "contrast", "counts": "private"}, (600, 900)),
        ({"method": "paper"}, (300, 450)),
    ],
)
def test_the_forecast_agrees_with_real_tests_of_fresh_patients(options, n):
    rng, private = np.random.default_rng(0), options["method"] != "paper"
    gaps = 0.3 * ("incomplete" in options)
    study = settings(**options, bootstrap=99, strata={"age": {"cuts": [55]}} if private else {})
    pilot = confounded(rng, 60_000, gaps)
    plan = dphot.plan(study, pilot=pilot, patients=n, runs=200, rng=0)

    results = []
    for _ in range(200):
        fresh = confounded(rng, 3 * sum(n), gaps)
        x, y = fresh[fresh.arm == "yes"][: n[0]], fresh[fresh.arm == "no"][: n[1]]
        labels = {"strata": (x.age, y.age), "sites": [rng.integers(3, size=size) for size in n]}
        design = labels | {"noise": "sites"} if private else {}
        x, y = x[["v0", "v1"]], y[["v0", "v1"]]
        results.append(
            dphot.private_test(x, y, (-1, 1), 1, **options, **design, bootstrap=99, rng=rng)
        )
    forecast = plan.methods[options["method"]]
    assert 0.15 < forecast.power < 0.95
    # Three standard errors of the difference, at the most.
    assert np.mean([r.reject for r in results]) == pytest.approx(forecast.power, abs=0.15)
    for name, half_width in forecast.half_width.items():
        halves = [(r.difference[name].high - r.difference[name].low) / 2 for r in results]
        error = np.std(halves) * (2 / len(halves)) ** 0.5
        # The pilot's own sampling error is allowed 1%.
        assert abs(half_width - np.mean(halves)) < 3 * error + 0.01 * half_width


def test_the_surveys_effects_within_sex_and_age_are_the_known_ones():
    study = make_study(
        method="ranks",
        groups={"column": "smoker", "levels": ["yes", "no"]},
        variables={"systolic": {}, "hdl": {}, "height": {}},
        strata={"sex": {"levels": ["female", "male"]}, "age": {"cuts": [40, 60]}},
        include={"bmi": {"min": 0}},
    )
    pilot = read_pilot(study, SURVEY)
    scenario = Scenario(study, pilot, pilot.n)
    assert sum(pilot.n) == 4545
    assert mean_difference(scenario) == pytest.approx([0.174, -0.507, 1.567], abs=5e-4)
    chances = (1 + effect_of(scenario).difference) / 2
    assert chances == pytest.approx([0.5041, 0.4773, 0.5634], abs=5e-5)


@pytest.mark.parametrize("method", ["paper", "ranks"])
@pytest.mark.slow
def test_without_privacy_a_normal_pilot_gives_what_its_moments_do(method):
    study, rng = make_study(method=method), np.random.default_rng(0)
    rows = rng.multivariate_normal([0, 0], [[0.09, 0.045], [0.045, 0.09]], 20_000)
    rows = np.concatenate([rows + np.array([0.1, 0]), rows])
    table = {"arm": np.repeat(["yes", "no"], 20_000), "v0": rows[:, 0], "v1": rows[:, 1]}
    guess = read_guess(study, 0, 0.3, 0.5, [0.1, 0], bounded=False)
    resampled, guessed = (
        effect_of(Scenario(study, source, (100, 300)))
        for source in (read_pilot(study, table), guess)
    )
    assert resampled.errors == pytest.approx(guessed.errors, rel=0.02)
    assert resampled.distance == pytest.approx(guessed.distance, rel=0.04)


def test_rules_and_gaps_leave_rows_out_and_each_is_accounted_for():
    rules = {
        "strata": {"age": {"cuts": [50]}},
        "include": {"age": {"min": 20, "max": 80}, "ward": {"levels": [1]}},
    }
    rows = [
        *[
            ("yes", 20, 1, 1, 1),
            (" NO", 49, "1.0", 2, 2),
            ("Yes", 50, 1, 3, 3),
            ("no", 80, 1, 4, 4),
        ],
        *[("Y", 30, 1, 5, 5), ("no", 81, 1, 6, 6), ("no", None, 1, 7, 7), ("no", 30, 2, 8, 8)],
        *[("no", 30, 1, None, None), ("no", 30, 1, 9, None)],
    ]
    table = dict(zip(["arm", "age", "ward", "v0", "v1"], zip(*rows, strict=True), strict=True))
    dropped = read_pilot(make_study(method="ranks", **rules), table)
    assert as_lists(dropped) == [[[[1, 1]], [[2, 2]]], [[[3, 3]], [[4, 4]]]]
    assert dropped.left_out == (
        '1 in neither group ("Y")',
        "2 not included by age",
        '1 not included by ward ("2")',
        "2 with missing values",
    )
    kept = read_pilot(make_study(method="ranks", incomplete="keep", **rules), table)
    assert as_lists(kept)[0][1] == [[2, 2], [9, 99]]


def test_files_and_frames_of_one_table_read_alike(tmp_path):
    study, path = make_study(method="ranks", incomplete="keep"), tmp_path / "pilot.csv"
    path.write_text(TABLE)
    saved = tmp_path / "saved.csv"
    saved.write_bytes(
        f"\n{TABLE},,\n".upper().replace("\n", "\r\n").replace("-0", "−0").encode("utf-16")
    )
    frames = (
        pd.read_csv(path),
        pd.read_csv(path).convert_dtypes(),
        pl.read_csv(path, null_values="NA"),
    )
    for source in (path, str(saved), *frames):
        assert as_lists(read_pilot(study, source)) == [
            [[[0.5, 0.1], [0.25, 99], [0, 0.3]], [[-0.5, 0.2], [0.1, 99], [0, -0.1]]]
        ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.25", "12O", 'line 3, column "v0": "12O" is not a plain number'),
        ("0.25", '"0,25"', 'line 3, column "v0": "0,25" is not'),
        ("0.25", "1_0", "is not a plain number"),
        ("0.25", "1e999", "is not a plain number"),
        ("0.25", "0,25", "line 3: the header has 3 cells, and this row has 4"),
        ("0.25", '"0.25', "line 3: is not CSV"),
        (",", ";", "line 1: .* is not a header with commas"),
        ("v1", "v11", 'has no column "v1". Did you mean "v11"'),
        ("v1", "V0", 'two columns named "v0"'),
        ("yes", "Y", r'fewer than 2 rows with "yes" .* 3 in neither group \("Y"\)'),
        ("0.5,0.1", "500,0.1", 'column "v0": its mean, .* is not inside its bounds'),
        (TABLE, "arm,v0,v1\n" + "yes,0,0\nno,0.1,0\n" * 2, 'column "v1": all rows in use have'),
        (TABLE, "arm,v0,v1\n", "has no rows"),
        (TABLE, "", "is empty"),
    ],
)
def test_a_table_in_doubt_is_refused_with_the_place_and_the_cause(tmp_path, old, new, message):
    (tmp_path / "pilot.csv").write_text(TABLE.replace(old, new))
    with pytest.raises(dphot.InputError, match=message):
        read_pilot(make_study(), tmp_path / "pilot.csv")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"solve": "difference", "patients": 100}, "fixes the difference"),
        ({"sd": 1, "correlation": 0.2}, "Leave out sd and correlation"),
        ({"difference": 0.1}, "Leave out difference"),
        ({"pilot": np.zeros((3, 3))}, "must be a CSV file's path"),
        ({"pilot": "pilot.xlsx"}, "plain CSV"),
        ({"pilot": {"arm": "yes", "v0": [1]}}, "must be a list"),
        ({"pilot": {"arm": ["yes"], "v0": [1, 2]}}, "differ in length"),
        ({"pilot": {"arm": ["yes", "no"], "v0": [1, "x"]}}, 'row 2, column "v0"'),
        ({}, "differ in no variable"),
    ],
)
def test_bad_arguments_are_refused_with_their_cause(changes, message):
    alike = {"arm": ["yes", "yes", "no", "no"], "v0": [0, 0.5, 0, 0.5]}
    with pytest.raises(dphot.InputError, match=message):
        dphot.plan(settings(1), **QUICK | {"pilot": alike} | changes)


def test_groups_that_never_share_a_stratum_are_refused():
    table = {"arm": ["yes", "yes", "no", "no"], "v0": [1, 2, 3, 4], "age": [30, 30, 60, 60]}
    with pytest.raises(dphot.InputError, match="no stratum has values from both groups"):
        read_pilot(make_study(1, method="ranks", strata={"age": {"cuts": [50]}}), table)


@pytest.mark.parametrize(
    ("sizes", "ratio"),
    [slow({}, 2), ({"patients": 900}, 2), slow({"ratio": 1}, 1), ({"patients": (900, 2700)}, 3)],
)
def test_the_groups_keep_the_pilots_mix_unless_told_otherwise(sizes, ratio):
    study = settings(method="ranks", variables={"v0": {}})
    pilot = {"arm": ["yes"] * 3 + ["no"] * 6, "v0": [1, 1, 0, 0, 0, 1, 0, 0, 0]}
    plan = dphot.plan(study, pilot=pilot, **QUICK, **sizes)
    assert all(f.reached and f.n[1] == ratio * f.n[0] for f in plan.methods.values())
    assert plan.methods["ranks"].theta["v0"] == pytest.approx(2 / 3 - 1 / 6)
    assert "could be chance alone" in " ".join(plan.advice)


def test_redundant_and_perfectly_separated_variables_still_get_a_forecast():
    pilot = {"arm": ["yes", "no"] * 2, "v0": [0.5, 0] * 2, "v1": [0, 0, 0.1, 0.3]}
    plan = dphot.plan(settings(3), pilot=pilot | {"v2": pilot["v1"]}, patients=10**5, **QUICK)
    assert [forecast.power for forecast in plan.methods.values()] == [1, 1, 1]
    assert "±" in str(plan)


@pytest.mark.slow
def test_advice_from_a_pilot_names_loose_and_tight_bounds():
    variables = {"v0": {"min": -30, "max": 30}, "v1": {"min": -1, "max": -0.3}}
    pilot = confounded(np.random.default_rng(0), 2000)
    plan = dphot.plan(settings(variables=variables), pilot=pilot, patients=2000, **QUICK)
    text = " ".join(plan.advice)
    assert "those of v0 drawn in" in text
    assert f"clip the pilot's values: {(pilot.v1 > -0.3).mean():.0%} of v1." in text


@pytest.mark.slow
def test_the_command_gives_pythons_answer_and_says_that_a_plan_has_no_privacy(tmp_path):
    rules = {"method": "ranks", "strata": {"age": {"cuts": [55]}}}
    frame = confounded(np.random.default_rng(0), 300)
    frame.to_csv(tmp_path / "pilot.csv", index=False)
    outcome = command(
        *("plan", write_study(tmp_path / "study.toml", **rules), "--pilot", tmp_path / "pilot.csv"),
        *("--patients", 10**5, "--runs", 25, "--workers", 2, "--json"),
    )
    plan = dphot.plan(settings(**rules), pilot=frame, patients=10**5, **QUICK)
    assert outcome.json() == json.loads(json.dumps(plan.to_dict()))
    assert outcome.json()["pilot_rows"] == [sum(frame.arm == "yes"), sum(frame.arm == "no")]
    assert "must be public or made up" in str(plan)
    assert "A small pilot overstates the effect" in str(plan)
