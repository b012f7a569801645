"""Plans of a description, and plans that take their guesses from one."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import dphot
from dphot.methods.federation import MemoryFederation
from dphot.methods.table import run_study
from dphot.privacy.noise.randomness import seeded_randomness
from dphot.privacy.site_summary import summarise_rows
from dphot.results.description import GroupDescription, VariableDescription
from tests.support.commands import dphot as command
from tests.support.marks import slow
from tests.support.studies import make_study, settings, write_study

QUICK = {"runs": 20, "rng": 0}
VARIABLES = {"bmi": {"min": 10, "max": 50, "unit": "kg/m2"}, "died": {"unit": "yes/no"}}
DESCRIBE = {"method": "describe", "variables": VARIABLES}
TEST = {"method": "contrast", "counts": "private", "variables": VARIABLES}


def run(study, groups, randomness):
    federation = MemoryFederation(study, {"a": summarise_rows(study, [groups])}, randomness)
    return run_study(study, federation, randomness)


def fresh(rng, n, mean, died, gaps=0.0):
    bmi = np.where(rng.random(n) < gaps, np.nan, rng.normal(mean, 5, n))
    return np.column_stack([bmi, rng.random(n) < died])


def around(value, margin):
    return dphot.Interval(value, value - margin, value + margin)


def group(n, bmi, died, present=None, sd=5, margin=0.1):
    variables = {
        "bmi": VariableDescription(around(present or n, 10), around(bmi, margin), around(sd, 0)),
        "died": VariableDescription(around(n, 10), around(died, 0.001), around(0.4, 0)),
    }
    return GroupDescription(around(n, 10), variables)


def description(yes=None, no=None, **changes):
    study = make_study(**DESCRIBE | changes)
    groups = [yes or group(4000, 32, 0.3, 3000), no or group(6000, 30, 0.2)]
    return dphot.Description(
        definition=study,
        groups=dict(zip(study.levels, groups, strict=False)),
        sites=("a", "b"),
        spent={"description": 1.0},
        private=True,
        version="1",
    )


def advice(plan):
    return " ".join(plan.advice)


@pytest.mark.parametrize("source", ["guesses", slow("pilot"), slow("description")])
def test_the_widths_are_those_of_real_descriptions_of_fresh_patients(source):
    study, rng, randomness = make_study(**DESCRIBE), np.random.default_rng(0), seeded_randomness(0)
    gaps = 0 if source == "guesses" else 0.25
    levels = [(800, 32, 0.3, gaps), (1500, 30, 0.2)]
    rows = np.concatenate([fresh(rng, 8000, *level[1:]) for level in levels])
    given = {
        "guesses": {"mean": {"yes": [32, 0.3], "no": [30, 0.2]}, "sd": 5},
        "pilot": {
            "pilot": {"arm": np.repeat(study.levels, 8000), "bmi": rows[:, 0], "died": rows[:, 1]}
        },
        "description": {"description": description()},
    }
    plan = dphot.plan(study, **given[source], patients=(800, 1500), runs=60, rng=0)
    real = [run(study, [fresh(rng, *level) for level in levels], randomness) for _ in range(60)]

    def half(intervals):
        return pytest.approx(np.mean([(i.high - i.low) / 2 for i in intervals]), rel=0.06)

    for level, forecast in plan.groups.items():
        groups = [result.groups[level] for result in real]
        assert forecast.half_width == half(g.n for g in groups)
        for name, row in forecast.variables.items():
            for key in ("present", "mean", "sd"):
                assert getattr(row, key) == half(getattr(g.variables[name], key) for g in groups)
    free = plan.groups["yes"].variables["bmi"].mean_without_privacy
    assert free == pytest.approx(stats.norm.ppf(0.975) * 5 / (800 * (1 - gaps)) ** 0.5, rel=0.03)


def test_a_count_alone_needs_only_patients_and_narrows_with_epsilon():
    plans = [
        dphot.plan({"method": "describe", "epsilon": e}, patients=500, **QUICK) for e in (0.1, 0.2)
    ]
    wide, narrow = (plan.groups["all"].half_width for plan in plans)
    assert wide == pytest.approx(2 * narrow, abs=2)
    assert f"±{wide:.0f}" in str(plans[0])
    assert (plans[0].solve, plans[0].methods) == ("precision", {})


def test_the_command_takes_guesses_by_level_and_says_what_noise_will_hide(tmp_path):
    outcome = command(
        *("plan", write_study(tmp_path / "study.toml", **DESCRIBE), "--sd", "bmi=5", "--runs", 20),
        *("--mean", "yes:47,0.3", "--mean", "no:30,0.2", "--patients", "5000,3", "--json"),
    )
    means = {"yes": [47, 0.3], "no": [30, 0.2]}
    plan = dphot.plan(settings(**DESCRIBE), mean=means, sd=5, patients=(5000, 3), **QUICK)
    assert outcome.json() == json.loads(json.dumps(plan.to_dict()))
    assert plan.groups["yes"].variables["bmi"].lost == 0
    assert plan.groups["no"].variables["bmi"].lost > 0.5
    assert "lost in noise" in str(plan)
    assert "often hide the means of bmi and died" in advice(plan)
    assert f"clip up to {stats.norm.sf(0.6):.0%} of bmi" in advice(plan)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"difference": 1, "power": 0.9}, "Leave out difference and power"),
        ({"solve": "epsilon"}, "tests nothing"),
        ({"patients": None}, "Give the number of patients"),
        ({"mean": None}, "Give mean and sd"),
        ({"mean": {"yes": [30, 0.2]}}, 'mean of "no": "bmi" is missing'),
    ],
)
def test_what_a_description_cannot_use_is_refused(changes, message):
    with pytest.raises(dphot.InputError, match=message):
        dphot.plan(settings(**DESCRIBE), **{"mean": [30, 0.2], "sd": 5, "patients": 100} | changes)


TYPED = {
    "mean": [30, 0.2],
    "sd": 5,
    "difference": [2, 0.3 - 0.2],
    "patients": (3000, 6000),
    "sites": 2,
}


@pytest.mark.parametrize(
    ("overrides", "typed"),
    [
        ({}, {}),
        ({"mean": {"died": 0.5}, "sd": 4, "sites": 3}, {"mean": [30, 0.5], "sd": 4, "sites": 3}),
        (
            {"difference": {"bmi": 3}, "patients": 2000},
            {"difference": [3, 0], "patients": (2000, 4000)},
        ),
        ({"ratio": 1}, {"patients": 3000}),
    ],
)
@pytest.mark.slow
def test_a_description_gives_the_plan_of_its_figures_unless_overridden(overrides, typed):
    taken = dphot.plan(settings(**TEST), description=description(), **overrides, **QUICK)
    assert taken.methods == dphot.plan(settings(**TEST), **TYPED | typed, **QUICK).methods
    assert "Noisy" not in advice(taken)
    assert ("count the 9,000 who have" in advice(taken)) == ("patients" not in overrides)


def test_a_target_power_finds_the_patients_in_the_descriptions_mix():
    study = settings(method="ranks", variables={"BMI": {}})
    plan = dphot.plan(study, description=description(), power=0.7, **QUICK)
    assert plan.solve == "patients"
    assert all(f.n[1] == 2 * f.n[0] < 6000 for f in plan.methods.values())


@pytest.mark.slow
def test_levels_are_matched_by_name_and_one_sample_differs_from_its_reference():
    backwards = settings(**TEST, groups={"column": "ARM", "levels": ["No", "Yes"]})
    free = dphot.plan(backwards, description=description(), **QUICK).methods["no privacy"]
    assert (free.n, free.difference["bmi"]) == ((6000, 3000), -2)
    unnamed = {"epsilon": 1, "bootstrap": 99} | TEST
    free = dphot.plan(unnamed, description=description(), **QUICK).methods["no privacy"]
    assert (free.n, free.difference["bmi"]) == ((3000, 6000), 2)
    alone = settings(groups=None, variables={"bmi": VARIABLES["bmi"] | {"reference": 29}})
    free = dphot.plan(alone, description=description(groups=None), **QUICK).methods["no privacy"]
    assert (free.n, free.difference) == ((3000,), {"bmi": 3})


@pytest.mark.slow
def test_guesses_that_are_noisy_or_lost_are_named(monkeypatch):
    monkeypatch.setattr("dphot.planning.advice.on_power", lambda *_: ())
    noisy = description(group(30, 31, 0.3, margin=3), group(6000, 30, 0.2, margin=3))
    text = advice(dphot.plan(settings(**TEST), description=noisy, **QUICK))
    assert (
        "Noisy in the description: the numbers of patients, by up to ±10; the mean of bmi." in text
    )
    assert "chance alone: the difference of bmi." in text

    lost = group(5000, 30, 0.2)
    row = VariableDescription(
        around(5000, 10), dphot.Interval(50, 10, 50), dphot.Interval(0, 0, 20)
    )
    lost = replace(lost, variables=lost.variables | {"bmi": row})
    plan = dphot.plan(settings(**TEST), description=description(lost, lost), **QUICK)
    assert "bmi (mean 30, SD 20)" in advice(plan)
    assert "the SD of bmi; the mean of bmi; the difference of bmi." in advice(plan)
    with pytest.raises(dphot.InputError, match="Give the difference that matters"):
        dphot.plan(settings(**TEST), description=description(lost, lost), solve="patients")


@pytest.mark.slow
def test_the_command_reads_a_real_description_and_refuses_other_files(tmp_path):
    rng, randomness, path = np.random.default_rng(0), seeded_randomness(0), tmp_path / "result.json"
    groups = [fresh(rng, 3000, 32, 0.3), fresh(rng, 3000, 30, 0.2)]
    study = write_study(tmp_path / "study.toml", **TEST)

    def planned(text):
        path.write_text(text)
        return command("plan", study, "--from", path, "--runs", 20, "--workers", 1, "--json")

    described = run(make_study(**DESCRIBE), groups, randomness)
    plan = dphot.plan(study, description=described, **QUICK)
    assert planned(json.dumps(described.to_dict())).json() == json.loads(json.dumps(plan.to_dict()))
    for text, message in [
        (json.dumps(run(make_study(**TEST), groups, randomness).to_dict()), "result of a test"),
        (json.dumps(plan.to_dict()), "is not the JSON result"),
        ("bmi,died", "is not a result"),
    ]:
        outcome = planned(text)
        assert outcome.status == 2
        assert message in " ".join(outcome.err.split())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"groups": {"column": "arm", "levels": ["yes", "ex"]}}, 'no level "ex", only "yes" and'),
        ({"groups": {"column": "sex", "levels": ["yes", "no"]}}, 'groups are by "arm"'),
        ({"groups": None, "variables": {"bmi": {"reference": 1}}}, "the study has none"),
        ({"variables": {"bmii": {}}}, 'no variable "bmii". Did you mean "bmi"'),
        ({"variables": {"bmi": {"unit": "lb"}}}, 'in "kg/m2", and the study in "lb"'),
        ({"variables": {"bmi": {"minus": "before"}}}, 'the study of "bmi" minus "before"'),
    ],
)
def test_a_description_of_something_else_is_refused(changes, message):
    with pytest.raises(dphot.InputError, match=message):
        dphot.plan(settings(method="ranks", **changes), description=description())


def test_a_variable_that_was_not_described_can_be_guessed():
    study = settings(method="ranks", variables={"bmi": {}, "hdl": {}})
    plan = dphot.plan(
        study, description=description(), sd={"hdl": 15}, difference={"hdl": 5}, **QUICK
    )
    assert "does not count the value of hdl" in advice(plan)
