import json

import numpy as np
import pytest
from scipy import stats

import dphot
from dphot.planning.simulation import simulate
from dphot.privacy.noise.randomness import seeded_randomness
from dphot.privacy.summary import Summary
from tests.support.commands import dphot as command
from tests.support.studies import make_study, settings, write_study

QUICK = {"mean": 0, "sd": 0.3, "runs": 25, "rng": 0}


def advice(plan):
    return " ".join(plan.advice)


@pytest.mark.slow
def test_the_forecast_agrees_with_a_simulation_of_every_row():
    """With clipping that matters, correlation, unequal groups and units of their own."""
    variables = {"a": {"min": 15, "max": 40}, "b": {"min": -1, "max": 1}}
    mean, sd, difference = np.array([[35, 0], [6, 0.4], [1.5, -0.03]])
    study = make_study(variables=variables, bootstrap=99)
    guesses = {"mean": mean, "sd": sd, "correlation": 0.5, "difference": difference}
    plan = dphot.plan(study, **guesses, ratio=2, power=0.9, runs=500, rng=0)
    assert "Tight bounds clip" in advice(plan)

    rng, source = np.random.default_rng(1), seeded_randomness(2)
    root = np.linalg.cholesky([[1, 0.5], [0.5, 1]]).T * sd
    for method in ("paper", "contrast"):
        forecast, asked = plan.methods[method], study.changed(method=method)
        assert forecast.n[1] == 2 * forecast.n[0]
        tests = []
        for _ in range(700):
            x, y = (mean + rng.standard_normal((n, 2)) @ root for n in forecast.n)
            summary = Summary.of(x + difference, y, study.variables.values())
            tests.append(simulate(asked, summary, source))
        power = np.mean([test.reject for test in tests])
        assert power == pytest.approx(forecast.power, abs=0.05)
        assert power == pytest.approx(0.9, abs=0.05)
        widths = np.mean([test.half_width for test in tests], axis=0) * [12.5, 1]
        assert list(forecast.half_width.values()) == pytest.approx(widths, rel=0.03)


def test_without_privacy_one_variable_gives_the_textbook_t_test():
    plan = dphot.plan(settings(1), **QUICK, difference=0.15)
    forecast = plan.methods["no privacy"]
    assert forecast.n == (64, 64)  # Cohen's table, for half a standard deviation
    critical = stats.t.ppf(0.975, 126)
    assert forecast.power == pytest.approx(stats.nct.sf(critical, 126, 0.5 * 32**0.5), abs=1e-4)
    assert forecast.half_width["v0"] == pytest.approx(critical * 0.3 / 32**0.5, rel=0.02)


@pytest.mark.slow
def test_the_epsilon_and_the_difference_that_are_found_give_the_power_back():
    by_epsilon = dphot.plan(settings(1), **QUICK, difference=0.1, patients=500, solve="epsilon")
    by_difference = dphot.plan(settings(1), **QUICK, patients=500)
    assert by_difference.solve == "difference"
    for plan in (by_epsilon, by_difference):
        found = plan.methods["paper"]
        assert found.reached
        again = dphot.plan(
            settings(1, epsilon=found.epsilon),
            **QUICK | {"runs": 100},
            difference=found.difference,
            patients=500,
        )
        assert 0.55 < again.methods["paper"].power < 0.98


def test_too_few_patients_are_out_of_reach_at_any_epsilon():
    plan = dphot.plan(settings(1), **QUICK, difference=0.05, patients=20, solve="epsilon")
    assert not any(forecast.reached for forecast in plan.methods.values())
    assert "Even without privacy" in advice(plan)
    assert "out of reach" in str(plan).split("Power")[0]


@pytest.mark.slow
def test_advice_names_the_loose_bounds_and_only_them():
    loose = settings(variables={"snug": {"min": -1, "max": 1}, "wide": {"min": -20, "max": 20}})
    text = advice(dphot.plan(loose, **QUICK, difference={"wide": 0.3}, patients=600))
    assert "Loose bounds cost power" in text
    assert "those of wide drawn in" in text


def test_advice_names_the_variables_worth_keeping():
    text = advice(dphot.plan(settings(4), **QUICK, difference={"v2": 0.15}, patients=400))
    assert "Too many variables cost power" in text
    assert "With only v2," in text
    assert "Loose bounds" not in text


def test_a_study_with_power_to_spare_gets_no_advice():
    assert dphot.plan(settings(), **QUICK, difference=0.2, patients=10**5).advice == ()


def test_the_asymptotic_rules_false_rejections_do_not_count_as_power():
    study = settings(epsilon=0.1, calibration="asymptotic")
    plan = dphot.plan(study, **QUICK, difference=0, patients=50)
    assert plan.methods["paper"].power < 0.3
    assert "over-rejects" in advice(plan)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mean": 2}, "not inside its bounds"),
        ({"mean": [0, 0, 0]}, "one for each of the 2"),
        ({"mean": {"v0": 0}}, '"v1" is missing'),
        ({"difference": {"v00": 1}}, 'Did you mean "v0"'),
        ({"difference": 3}, "outside the bounds"),
        ({"difference": 0, "patients": None}, "0 in every variable"),
        ({"difference": None, "patients": None}, "or both"),
        ({"sd": 0}, "above 0"),
        ({"sd": float("nan")}, "finite"),
        ({"sd": 2, "bounded": True}, "does not fit"),
        ({"correlation": 1}, "impossible"),
        ({"correlation": [[1, 0.2], [0.3, 1]]}, "symmetric"),
        ({"patients": 1}, "whole number from 2"),
        ({"patients": 10.5}, "whole number"),
        ({"patients": (10, 10), "ratio": 2}, "fix the ratio"),
        ({"ratio": 0}, "positive"),
        ({"power": 0.9}, "fix the power"),
        ({"power": 80, "patients": None}, "at most 0.99"),
        ({"power": 0.99, "patients": None}, "runs must be at least 500"),
        ({"solve": "patients"}, "leave patients out"),
        ({"solve": "size"}, "must be one of"),
        ({"plot": "curves.bmp"}, "must end in"),
        ({"rng": -1}, "rng must be"),
    ],
)
def test_bad_input_is_refused_with_its_cause(changes, message):
    with pytest.raises(dphot.InputError, match=message):
        dphot.plan(settings(), **QUICK | {"difference": 0.1, "patients": 100} | changes)


@pytest.mark.slow
def test_the_command_gives_pythons_answer_on_any_number_of_workers(tmp_path):
    study = write_study(tmp_path / "study.toml")
    (tmp_path / "r.csv").write_text("1,0.4\n0.4,1\n")
    outcome = command(
        *("plan", study, "--mean", "0,0.1", "--sd", "v1=0.2,v0=0.3", "--difference", "V1=-0.2"),
        *("--correlation", tmp_path / "r.csv", "--patients", "9000,4000", "--epsilon", "2"),
        *("--runs", 20, "--seed", 3, "--workers", 2, "--json"),
    )
    guesses = {"mean": [0, 0.1], "sd": [0.3, 0.2], "difference": [0, -0.2], "correlation": 0.4}
    plan = dphot.plan(settings(epsilon=2), **guesses, patients=(9000, 4000), runs=20, rng=3)
    assert outcome.json() == json.loads(json.dumps(plan.to_dict()))
    assert "Simulating paper" in outcome.err


@pytest.mark.slow
def test_names_stay_text_in_the_table_and_the_plot(tmp_path, monkeypatch):
    monkeypatch.setattr("dphot.planning.plot._RUNS", 2)
    name = r"$\bad{$ [red], a=b"
    study = write_study(tmp_path / "study.toml", variables={name: {"min": -1, "max": 1}})
    outcome = command(
        *("plan", study, "--mean", f"{name}=0", "--sd", 0.3, "--patients", 500),
        *("--runs", 25, "--workers", 1, "--plot", tmp_path / "curves.svg"),
    )
    assert name in outcome.out
    assert name in (tmp_path / "curves.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--difference", "0.1,x", '"x" is not a number'),
        ("--difference", "0.2,v0=0.1", "has no name"),
        ("--patients", "1,000", "Write 1000"),
        ("--correlation", "absent.csv", "cannot be read"),
    ],
)
def test_the_command_names_the_option_that_it_cannot_read(tmp_path, option, value, message):
    study = write_study(tmp_path / "study.toml")
    outcome = command("plan", study, "--mean", 0, "--sd", 0.3, option, value)
    assert outcome.status == 2
    assert message in outcome.err
