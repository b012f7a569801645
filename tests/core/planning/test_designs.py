"""Plans for one sample, several groups and yes/no outcomes."""

import json

import numpy as np
import pytest
from scipy import stats

import dphot
from dphot.planning import classical
from dphot.planning.effect import tested as effect_of
from dphot.planning.guesses import read_guess
from dphot.planning.patients import patients_of
from dphot.planning.pilot import read_pilot
from dphot.planning.question import Scenario
from dphot.planning.simulation import simulate
from dphot.privacy.noise.randomness import seeded_randomness
from dphot.privacy.site_summary import summarise_rows
from dphot.privacy.summary import SCALE
from tests.support.commands import dphot as command
from tests.support.studies import make_study, settings, write_study

QUICK = {"runs": 20, "rng": 0}
RANKS = {"method": "ranks"}
CONTRAST = {"method": "contrast", "counts": "private"}
THREE = {"groups": {"column": "arm", "levels": ["low", "high", "none"]}}
YES_NO = {"unit": "yes/no"}
CHANGE = {"min": -1, "max": 1, "minus": "before", "reference": 0.1}
MIXED = {"v0": {"min": -2, "max": 2}, "died": YES_NO, "quit": YES_NO | {"minus": "smoked"}}
PAIRED = {"v0": CHANGE, "quit": MIXED["quit"] | {"reference": 0}}


def scenario_of(study, n, mean, sd, difference, correlation=0, bounded=False):
    return Scenario(study, read_guess(study, mean, sd, correlation, difference, bounded), n)


def test_without_privacy_one_sample_gives_the_textbook_t_test():
    study = {"epsilon": 1, "bootstrap": 99, "variables": {"v0": CHANGE}}
    plan = dphot.plan(study, sd=0.2, difference=0.1, runs=25, rng=0)
    free, critical = plan.methods["no privacy"], stats.t.ppf(0.975, 33)
    assert list(plan.methods) == ["paper", "contrast", "no privacy"]
    assert free.n == (34,)  # Cohen's table, for half a standard deviation
    assert free.power == pytest.approx(stats.nct.sf(critical, 33, 0.5 * 34**0.5), abs=1e-4)
    assert free.half_width["v0"] == pytest.approx(critical * 0.2 / 34**0.5, rel=0.02)
    assert all(f.reached and f.n[0] > 34 for f in list(plan.methods.values())[:2])
    assert "Difference from the reference" in str(plan)


def test_without_privacy_three_groups_give_an_anova_and_dunnetts_intervals():
    n, means = np.array([30, 50, 8]), np.array([0.1, -0.05, 0])
    differences = {"low": 0.1, "high": -0.05}
    scenario = scenario_of(make_study(1, **CONTRAST, **THREE), tuple(n), 0, 0.3, differences)
    between = n @ (means - n @ means / n.sum()) ** 2 / 0.09
    anova = stats.ncf.sf(stats.f.ppf(0.95, 2, 85), 2, 85, between)
    assert classical.power(scenario) == pytest.approx(anova)

    rng = np.random.default_rng(0)
    *others, last = (0.3 * stats.zscore(rng.normal(size=size), ddof=1) for size in n)
    dunnett = stats.dunnett(*others, control=last, random_state=rng).confidence_interval()
    # Independent comparisons would need 4% more.
    assert classical.margins(scenario, rng) == pytest.approx(dunnett.high, rel=0.015)


@pytest.mark.parametrize("options", [{}, RANKS])
def test_without_privacy_two_proportions_need_the_textbook_patients(options):
    study = settings(**options, variables={"died": YES_NO})
    plan = dphot.plan(study, mean=0.3, difference=0.1, patients=356, **QUICK)
    free = plan.methods["no privacy"]
    assert free.power == pytest.approx(0.8, abs=0.005)
    assert free.half_width["died"] == pytest.approx(1.96 * (0.45 / 356) ** 0.5, rel=0.02)
    lines = [line.split() for line in str(plan).splitlines() if "percentage points" in line]
    assert [line[-1] for line in lines] == ["10", f"±{100 * free.half_width['died']:.1f}"]
    assert "Chance" not in str(plan)


def fresh(rng, n, shift, died, quit_net, correlation=0.6):
    """Rows of MIXED, in which a fifth of the patients change."""
    z = rng.multivariate_normal(np.zeros(3), np.where(np.eye(3), 1, correlation), n)
    u = stats.norm.cdf(z)
    change = 1.0 * (u[:, 2] > 1 - (0.2 + quit_net) / 2) - (u[:, 2] < (0.2 - quit_net) / 2)
    return np.column_stack([shift + 0.4 * z[:, 0], u[:, 1] > 1 - died, change])


def as_table(groups, levels):
    rows = np.concatenate(groups)
    arms = {"arm": np.repeat(levels, [len(group) for group in groups])}
    answers = {"died": rows[:, 1], "quit": rows[:, 2] > 0, "smoked": rows[:, 2] < 0}
    return arms | answers | {"v0": rows[:, 0], "before": np.zeros(len(rows))}


GUESSES = {
    "mean": [0, 0.2, 0],
    "sd": {"v0": 0.4, "quit": 0.2**0.5},
    "difference": {"low": [0.1, 0, 0], "high": {"died": 0.1}},
    "correlation": 0.6,
}
LEVELS = [(0.1, 0.2, 0), (0, 0.3, 0), (0, 0.2, 0)]


@pytest.mark.parametrize("options", [RANKS, CONTRAST])
@pytest.mark.slow
def test_a_pilot_of_three_groups_gives_the_yardstick_that_its_guesses_do(options):
    study, rng = make_study(**options, **THREE, variables=MIXED), np.random.default_rng(0)
    table = as_table([fresh(rng, 10_000, *level) for level in LEVELS], study.levels)
    n = (300, 200, 100)
    resampled = effect_of(Scenario(study, read_pilot(study, table), n))
    guessed = effect_of(scenario_of(study, n, **GUESSES))
    assert resampled.difference == pytest.approx(guessed.difference, abs=0.025)
    assert resampled.errors == pytest.approx(guessed.errors, rel=0.03)
    assert resampled.correlation == pytest.approx(guessed.correlation, abs=0.03)
    assert guessed.correlation[0, 3] == pytest.approx((3 / 4 * 2 / 3) ** 0.5, abs=0.01)


@pytest.mark.parametrize("options", [RANKS, {}])
def test_a_pilot_of_pairs_gives_the_yardstick_that_its_guesses_do(options):
    study = make_study(**options, groups=None, variables=PAIRED)
    table = as_table([fresh(np.random.default_rng(0), 20_000, 0.25, 0.5, 0.1)], ["all"])
    resampled = effect_of(Scenario(study, read_pilot(study, table), (50,)))
    guessed = effect_of(scenario_of(study, (50,), None, [0.4, 0.19**0.5], [0.15, 0.1], 0.6))
    assert resampled.difference == pytest.approx(guessed.difference, abs=0.02)
    assert resampled.errors == pytest.approx(guessed.errors, rel=0.03)
    assert resampled.correlation == pytest.approx(guessed.correlation, abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("options", [RANKS, CONTRAST])
def test_the_forecast_for_three_groups_agrees_with_fresh_patients(options):
    study, n = make_study(**options, **THREE, variables=MIXED, bootstrap=99), (700, 600, 900)
    bounded = {"bounded": True} if options == CONTRAST else {}
    plan = dphot.plan(study, **GUESSES, **bounded, patients=n, sites=1, runs=150, rng=0)
    rng, source, tests = np.random.default_rng(1), seeded_randomness(2), []
    for _ in range(150):
        groups = [fresh(rng, size, *level) for size, level in zip(n, LEVELS, strict=True)]
        tests.append(simulate(study, summarise_rows(study, [groups]), source))
    forecast = plan.methods[study.method]
    assert 0.1 < forecast.power < 0.95
    # Three standard errors of the difference, at the most.
    assert np.mean([test.reject for test in tests]) == pytest.approx(forecast.power, abs=0.175)
    widths = np.mean([test.half_width for test in tests], axis=0).reshape(2, 3)
    expected = np.array([list(pair.half_width.values()) for pair in forecast.comparisons])
    assert expected == pytest.approx(widths * (1 if options == RANKS else [2, 0.5, 1]), rel=0.05)


@pytest.mark.parametrize("bounded", [False, True])
def test_simulated_answers_are_0_or_1_in_the_guessed_proportion_however_rare(bounded):
    study = make_study(variables={"score": {"min": -1, "max": 1}, "died": YES_NO})
    sd, n = 0.5 if bounded else 0.05, (10**9, 10**9)
    scenario = scenario_of(study, n, [0.7, 1e-4], sd, [0, 0.2342], 0.5, bounded)
    rng = np.random.default_rng(0)
    patients = patients_of(scenario, rng)
    for group, share in zip(patients.draw(n, rng).groups, (0.2343, 1e-4), strict=True):
        assert (group.mean()[1] + 1) / 2 == pytest.approx(share, abs=4 * (share / n[0]) ** 0.5)
        assert group.mean()[0] == pytest.approx(0.7, abs=1e-4)
        assert group.covariance()[0, 0] ** 0.5 == pytest.approx(sd, rel=0.01)
    assert patients.draw((5, 5), rng).first.products[1, 1] == 5 * SCALE**2


def test_simulated_signs_have_the_guessed_theta():
    study = make_study(**RANKS, groups=None, variables={"v0": {"reference": -1e6}})
    rng, n = np.random.default_rng(0), (10**9,)
    summary = patients_of(scenario_of(study, n, None, 2, 0.003), rng).draw(n, rng)
    theta = 2 * stats.norm.cdf(0.0015) - 1
    assert summary.terms[0] / SCALE / n[0] == pytest.approx(theta, abs=4 / n[0] ** 0.5)


@pytest.mark.parametrize(
    ("options", "variable", "methods"),
    [
        (RANKS, CHANGE, ["ranks", "contrast"]),
        (RANKS, {"reference": 3}, ["ranks"]),
        (CONTRAST, CHANGE, ["contrast", "ranks"]),
        (CONTRAST, YES_NO | {"reference": 0.3}, ["contrast"]),
    ],
)
def test_a_method_that_does_not_offer_the_design_has_no_column(options, variable, methods):
    study = settings(**options, groups=None, variables={"v0": variable})
    plan = dphot.plan(study, sd=0.3, difference=0.2, patients=10**5, **QUICK)
    assert list(plan.methods) == [*methods, "no privacy"]
    assert all(forecast.power == 1 for forecast in plan.methods.values())
    assert plan.sites is None


def test_one_samples_mean_stands_for_its_difference_and_clipping_can_make_one():
    study = settings(groups=None, variables={"v0": CHANGE | {"reference": 0.8}})
    plan = dphot.plan(study, mean=0.8, sd=0.3, patients=10**5, **QUICK)
    assert plan.methods["no privacy"].power == pytest.approx(0.05)
    assert plan.methods["contrast"].power == 1
    assert "move its difference from 0 to −0.045" in " ".join(plan.advice)


def test_advice_on_pairs_keeps_the_reference_within_the_bounds():
    study = settings(groups=None, variables={"v0": CHANGE | {"min": -90, "max": 90}})
    plan = dphot.plan(study, sd=0.1, difference=1, patients=200, **QUICK)
    assert "those of v0 drawn in" in " ".join(plan.advice)


@pytest.mark.slow
def test_levels_share_a_plain_difference_and_the_last_takes_the_ratio():
    study = settings(**RANKS, **THREE, variables={"v0": {}})
    plan = dphot.plan(study, sd=1, difference=0.5, ratio=2, runs=25, rng=0)
    for forecast in plan.methods.values():
        assert forecast.reached
        assert forecast.n == (forecast.n[0], forecast.n[0], 2 * forecast.n[0])
        assert [pair.difference for pair in forecast.comparisons] == [{"v0": 0.5}] * 2


@pytest.mark.slow
def test_the_command_takes_a_size_and_a_difference_for_each_level(tmp_path, monkeypatch):
    monkeypatch.setattr("dphot.planning.plot._RUNS", 1)
    rules = RANKS | {"groups": {"column": "arm", "levels": ["1:2", "v0", "c", "d"]}}
    outcome = command(
        *("plan", write_study(tmp_path / "study.toml", **rules), "--sd", 0.3, "--runs", 20),
        *("--difference", "1:2:v1=0.2", "--difference", "V0:-0.1", "--workers", 1, "--json"),
        *("--patients", "9000,8000,7000,6000", "--plot", tmp_path / "curves.svg"),
    )
    differences, n = {"1:2": {"v1": 0.2}, "v0": [-0.1, -0.1]}, [9000, 8000, 7000, 6000]
    plan = dphot.plan(settings(**rules), sd=0.3, difference=differences, patients=n, **QUICK)
    assert outcome.json() == json.loads(json.dumps(plan.to_dict()))
    ranks = outcome.json()["methods"]["ranks"]
    assert (ranks["n"], "difference" in ranks) == (n, False)
    assert [(*pair["levels"], *pair["difference"].values()) for pair in ranks["comparisons"]] == [
        ("1:2", "d", 0, 0.2),
        ("v0", "d", -0.1, -0.1),
        ("c", "d", 0, 0),
    ]
    assert "the smallest group" in (tmp_path / "curves.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("values", "message"),
    [(["hihg:0.1"], 'no level "hihg". Did you mean "high"'), (["low:0.1", "0.2"], "has no level")],
)
def test_the_command_names_the_level_that_it_cannot_read(tmp_path, values, message):
    study = write_study(tmp_path / "study.toml", **RANKS, **THREE)
    outcome = command("plan", study, "--sd", 0.3, *(f"--difference={text}" for text in values))
    assert outcome.status == 2
    assert message in " ".join(outcome.err.split())


ALONE = {"groups": None, "variables": {"v0": CHANGE}}
PROPORTION = {"variables": {"died": YES_NO}}


@pytest.mark.parametrize(
    ("study", "changes", "message"),
    [
        (ALONE, {"mean": 0.2}, "mean or difference, and not both"),
        (ALONE, {"sd": None}, "Give sd, or a pilot"),
        (ALONE, {"ratio": 2}, "two or more groups"),
        (ALONE, {"patients": (10, 10)}, "must be one group size."),
        (ALONE, {"difference": 1}, 'the mean of "v0" at 1.1'),
        (ALONE | RANKS, {"sites": 3}, "changes nothing"),
        (THREE | RANKS, {"patients": (10, 10)}, "each of the 3 groups"),
        (THREE | RANKS, {"difference": {"none": 1}}, "is the last level"),
        (THREE | RANKS, {"difference": {"lo": {"v0": 1}}}, 'Did you mean "low"'),
        (THREE | CONTRAST, {"mean": 0, "difference": {"high": 2}}, '"v0" in "high" at 2'),
        (PROPORTION | RANKS, {}, "Give mean, or a pilot"),
        (PROPORTION, {"mean": 30}, "0.3 for 30%"),
        (PROPORTION | RANKS, {"mean": 0.3, "difference": 5}, "0.05 for 5 points"),
    ],
)
def test_bad_input_is_refused_with_its_cause(study, changes, message):
    with pytest.raises(dphot.InputError, match=message):
        dphot.plan(settings(**study), **{"sd": 0.3, "difference": 0.1, "patients": 100} | changes)


def test_a_pilot_subtracts_and_reads_words_for_yes_and_no(tmp_path):
    study, path = make_study(**RANKS, groups=None, variables=PAIRED), tmp_path / "pilot.csv"
    text = "v0,before,quit,smoked\n5,3,Yes,n\n1,2,FALSE,1.0\n4,,no,no\n2,2,y,true\n7,1,0,NA\n"
    path.write_text(text)
    pilot = read_pilot(study, path)
    assert pilot.groups[0].tolist() == [[2, 1], [-1, -1], [0, 0]]
    assert pilot.left_out == ("2 with missing values",)
    path.write_text(text.replace("FALSE", "2"))
    with pytest.raises(dphot.InputError, match='line 3, column "quit": "2" is neither yes nor no'):
        read_pilot(study, path)


def test_a_pilot_of_one_sample_may_have_one_column(tmp_path):
    (tmp_path / "pilot.csv").write_text("died\nyes\nno\nno\nno\n")
    study = settings(groups=None, variables={"died": YES_NO | {"reference": 0.2}})
    plan = dphot.plan(study, pilot=tmp_path / "pilot.csv", patients=10**5, **QUICK)
    assert plan.methods["paper"].difference["died"] == pytest.approx(0.05)
    assert (plan.pilot_rows, plan.methods["paper"].power) == ((4,), 1)


def test_three_groups_keep_a_pilots_mix_and_each_must_share_a_stratum_with_the_last():
    arms = ["low"] * 2 + ["high"] * 4 + ["none"] * 6
    table = {"arm": arms, "v0": np.arange(12) / 20, "age": [30] * 2 + [60] * 9 + [30]}
    study = settings(1, **RANKS, **THREE, strata={"age": {"cuts": [50]}})
    plan = dphot.plan(study, pilot=table, patients=10**4, **QUICK)
    assert plan.methods["ranks"].n == (10**4, 2 * 10**4, 3 * 10**4)
    assert [pair.theta["v0"] for pair in plan.methods["ranks"].comparisons] == pytest.approx(
        [-1, -1]
    )
    with pytest.raises(dphot.InputError, match='from both "low" and "none"'):
        dphot.plan(study, pilot=table | {"age": [30] * 2 + [60] * 10})
