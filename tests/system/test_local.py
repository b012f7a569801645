"""`dphot demo` and `dphot local`, with real party processes."""

import os
import signal
import subprocess

import numpy as np
import pytest

from dphot.results.result import Result
from dphot.stats.hotelling import hotelling
from tests.support.commands import (
    as_process,
    children_of,
    command_line,
    dphot,
    dphot_party,
    is_running,
    wait_until,
)
from tests.support.launching import interruptible
from tests.support.marks import slow
from tests.support.studies import patients, write_patients, write_study


@pytest.fixture
def files(tmp_path):
    return [write_patients(tmp_path / f"{name}.csv", patients(0)) for name in ("east", "west")]


def test_the_demo_tells_the_finding_and_who_learned_what(tmp_path):
    (tmp_path / "party.py").write_text("raise SystemExit('the wrong party')")
    # A proxy that is not there must not be used.
    environment = os.environ | {"https_proxy": "http://127.0.0.1:1", "no_proxy": ""}
    outcome = as_process("dphot", "demo", cwd=tmp_path, env=environment)
    assert outcome.status == 0
    assert "arbitrary split" in outcome.err and "Combine" in outcome.err
    for part in ("p = ", "726", "3,668", "kg/m²", "exact totals", "every row"):
        assert part in outcome.out
    assert [path.name for path in tmp_path.iterdir()] == ["party.py"]


@pytest.mark.slow
def test_the_demo_prints_only_json_when_asked(tmp_path):
    options = ("--method", "contrast", "--epsilon", "8", "--report", tmp_path / "r.html")
    result = Result.from_dict(dphot("demo", *options, "--json").json())
    assert (result.method, result.epsilon, result.n) == ("contrast", 8, (726, 3668))
    assert result.reject and result.private
    assert result.difference["hba1c"].estimate == pytest.approx(1.8396, abs=0.3)
    assert "hba1c" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("number", "moment"),
    [
        (signal.SIGINT, "Starting"),
        (signal.SIGINT, "Combine"),
        (signal.SIGTERM, "Combine"),
        (signal.SIGKILL, "Combine"),
    ],
)
@pytest.mark.slow
def test_no_party_outlives_an_interrupted_run(tmp_path, files, number, moment):
    # So many draws keep the run alive for a while after its last round.
    study = write_study(tmp_path / "s.toml", d=2, bootstrap=10**6)
    command = interruptible(command_line("dphot", "local", study, *files))
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as run:
        parties = wait_until(lambda: len(found := children_of(run.pid)) == 2 and found)
        assert any(line.startswith(moment) for line in run.stderr)
        run.send_signal(number)
        assert "Traceback" not in run.stderr.read()
    if number == signal.SIGKILL:
        wait_until(lambda: not any(map(is_running, parties)))
    else:
        assert not any(map(is_running, parties)) and not list(tmp_path.glob("dphot-*"))


@pytest.mark.slow
def test_a_bad_cell_is_shown_to_the_owner_and_every_party_stops(tmp_path, files):
    with files[1].open("a") as file:
        file.write("yes,12O,1\n")
    before = set(children_of(os.getpid()))
    outcome = dphot("local", write_study(tmp_path / "s.toml"), *files)
    assert outcome.status == 2
    assert 'west.csv, line 72, column "v0": "12O"' in outcome.err
    assert not any(map(is_running, set(children_of(os.getpid())) - before))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        slow({"d": 3}, '"v2"'),
        slow({"groups": {"column": "arm", "levels": ["yse", "no"]}}, 'Did you mean "yes"'),
        ({"method": "contrast", "colluders": 2}, "less than the number of sites"),
    ],
)
def test_a_study_that_does_not_fit_the_files_is_explained(tmp_path, files, changes, cause):
    outcome = dphot("local", write_study(tmp_path / "s.toml", **changes), *files)
    assert outcome.status == 2 and cause in outcome.err


@pytest.mark.slow
def test_bad_files_are_named_without_a_traceback(tmp_path, files):
    study = write_study(tmp_path / "s.toml")
    assert "at least 2 sites" in dphot("local", study, files[0]).err
    assert "given twice" in dphot("local", study, *files, files[0]).err
    outcome = as_process("dphot", "local", study, files[0], "absent.csv")
    assert (outcome.status, outcome.err) == (2, "error: absent.csv: there is no such file.\n")


@pytest.mark.slow
def test_state_keeps_ledgers_and_results_between_runs(tmp_path, files):
    state = ("--state", tmp_path / "state", "--json")
    study = write_study(tmp_path / "s.toml", method="contrast")
    first = dphot("local", study, *files, *state, "--budget", "1.5").json()
    assert dphot("local", study, *files, *state).json() == first
    assert dphot("local", write_study(study, epsilon=0.5), *files, *state).status == 2
    over = dphot("local", write_study(study, name="second"), *files, *state)
    assert over.status == 3 and "east has too little budget" in over.err
    east = tmp_path / "state" / "sites" / "east" / "site.toml"
    assert dphot_party("budget", "--site", east, "--json").json()["left"] == 0.5
    assert dphot("results", "trial", "--dir", tmp_path / "state", "--json").json() == first
    renamed = files[1].rename(tmp_path / "north.csv")
    again = dphot("local", write_study(study, name="third", epsilon=2), files[0], renamed, *state)
    assert "north is new" in again.err and "north has too little budget" in again.err


def test_local_and_reports_do_not_overwrite_a_real_federations_files(make_network, files):
    analyst = make_network().analyst
    before = analyst.federation_file.read_bytes(), analyst.store_file.read_bytes()
    study = write_study(analyst.folder / "s.toml")
    assert "real federation" in dphot("local", study, *files, "--state", analyst.folder).err
    assert "not an HTML file" in dphot("local", study, *files, "--report", analyst.store_file).err
    assert before == (analyst.federation_file.read_bytes(), analyst.store_file.read_bytes())


@pytest.mark.slow
def test_very_small_sites_from_one_file(tmp_path):
    rows = ["../x,yes,0.5,9", "../X,no,0.1,0.2", "Öst [b],yes,0.3,0.3", "3,no,-9,0", "3,no,0,0"]
    rows += ["3,yes,0.7,0.1"]
    table = tmp_path / "all.csv"
    table.write_text("\n".join(["place,arm,v0,v1", *rows]), "utf-8")
    options = ("--site-column", "place", "--missing", "v0=-9", "--state", tmp_path / "s", "--json")
    result = dphot("local", write_study(tmp_path / "s.toml"), table, *options).json()
    assert result["n"] == [3, 2] and len(result["sites"]) == 3 and "Öst [b]" in result["sites"]
    assert len(list((tmp_path / "s" / "sites").iterdir())) == 3


@pytest.mark.slow
def test_the_heart_hospitals_run_as_four_processes(tmp_path, real_data):
    bounds = {"age": (20, 90), "trestbps": (70, 210), "thalach": (50, 220), "oldpeak": (-3, 7)}
    study = write_study(
        tmp_path / "s.toml",
        epsilon=10**6,
        groups={"column": "disease", "levels": ["yes", "no"]},
        variables={name: {"min": low, "max": high} for name, (low, high) in bounds.items()},
    )
    hospitals = sorted(real_data.glob("heart/*.csv"))
    outcome = dphot("local", study, *hospitals, "--missing", "trestbps=0", "--json")
    result = Result.from_dict(outcome.json())
    released = hotelling(result.n, np.subtract(*result.means), result.covariances)
    assert (result.n, released.statistic) == ((464, 389), pytest.approx(311.52, rel=0.1))
    assert "little protection" in outcome.err


@pytest.fixture
def cohorts(tmp_path):
    """In each sex the first group is higher by 0.25, and overall it is lower."""
    rows = ["yes,f,30,-0.5"] * 6 + ["no,f,30,-0.75"] * 2 + ["yes,m,30,0.75"] * 2
    rows += ["no,m,30,0.5"] * 6 + ["yes,f,10,-1"]
    for name in ("east", "west"):
        (tmp_path / f"{name}.csv").write_text("\n".join(["arm,sex,age,v0", *rows]))
    return [tmp_path / "east.csv", tmp_path / "west.csv"]


ADULTS_BY_SEX = {"strata": {"sex": {"levels": ["f", "m"]}}, "include": {"age": {"min": 18}}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "difference"),
    [({"method": "ranks"}, 1), ({"method": "contrast", "counts": "private"}, 0.25)],
)
def test_strata_and_rules_take_their_columns_from_the_files(tmp_path, cohorts, method, difference):
    study = write_study(tmp_path / "s.toml", 1, epsilon=10**6, **method, **ADULTS_BY_SEX)
    result = dphot("local", study, *cohorts, "--json").json()
    assert result["n"] == [16, 16]
    assert result["difference"]["v0"]["estimate"] == pytest.approx(difference, abs=1e-3)


@pytest.mark.slow
def test_a_rule_that_includes_nobody_still_gives_a_result(tmp_path, cohorts):
    nobody = {"age": {"min": 200}}
    study = write_study(tmp_path / "s.toml", 1, epsilon=10**6, method="ranks", include=nobody)
    assert dphot("local", study, *cohorts, "--json").json()["n"] == [0, 0]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"groups": {"column": "arm", "levels": ["yse", "no"]}}, 'Did you mean "yes"'),
        ({"strata": {"sex": {"levels": ["f", "male"]}}}, 'in "sex" are: "f", "m"'),
        ({"include": {"sex": {"levels": ["w"]}}}, 'has the level "w"'),
    ],
)
@pytest.mark.slow
def test_a_misspelt_level_is_caught_before_any_charge(tmp_path, cohorts, changes, cause):
    study = write_study(tmp_path / "s.toml", 1, method="ranks", **changes)
    outcome = dphot("local", study, *cohorts, "--state", tmp_path / "state", "--budget", "1")
    assert outcome.status == 2 and cause in outcome.err
    east = tmp_path / "state" / "sites" / "east" / "site.toml"
    assert dphot_party("budget", "--site", east, "--json").json()["left"] == 1


@pytest.mark.slow
def test_the_demo_runs_ranks():
    result = dphot("demo", "--method", "ranks", "--epsilon", "8", "--json").json()
    assert result["method"] == "ranks"
    assert result["difference"]["hba1c"]["estimate"] > 0.7
