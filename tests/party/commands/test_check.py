import json
import re
import subprocess
import sys

import pytest

from dphot.errors import InputError
from party.cli import app
from tests.support.commands import invoke

STUDY = """
name = "trial"
epsilon = 1
groups = { column = "arm", levels = ["drug", "placebo"] }
variables = { sbp = { min = 72, max = 200, unit = "mmHg" } }
"""
SITE = """
name = "north"
policy = { budget = 1 }
data = { path = "own.csv" }
variables = { sbp = { column = "RR", factor = 2 } }
groups = { arm = { labels = { drug = "verum" } } }
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "site").mkdir()
    files = {
        "study.toml": STUDY,
        "data.csv": "id,arm,sbp\n1,drug,120\n2,drug,250\n3,placebo,0\n3,placebo,130\n5,open,1\n",
        "site/site.toml": SITE,
        "site/own.csv": "arm,RR\nverum,60\n",
        "newer.csv": "arm,RR\nverum,70\nPlacebo,50\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def check(*arguments):
    return invoke(app, ["check", *arguments], catch_exceptions=False)


def as_json(*arguments):
    return json.loads(check(*arguments, "--json").stdout)


def test_json_accounts_for_every_row():
    found = as_json("study.toml", "data.csv", "--missing", "SBP=0")
    repeated, clipped = found.pop("warnings")
    assert "looks like a patient's id" in repeated and "Check its unit" in clipped
    assert found == {
        "format": 1,
        "study": "trial",
        "levels": ["drug", "placebo"],
        "rows": 5,
        "n": [2, 1],
        "mean": {"sbp": [160, 130]},
        "clipped": {"sbp": 1},
        "missing": {"sbp": 1},
        "incomplete": 1,
        "other_level": 1,
        "unlabelled": 0,
        "unselected": 0,
        "labels": {"drug": 2, "placebo": 2, "open": 1},
        "skipped": [],
    }


def test_warnings_go_to_standard_error():
    result = check("study.toml", "data.csv")
    assert (result.exit_code, "warning" in result.stdout) == (0, False)
    assert 'warning: "sbp" is 0 in 1 of 4 rows' in result.stderr


def test_the_site_file_gives_the_data_and_a_file_replaces_it(folder, monkeypatch):
    assert as_json("study.toml", "--site", "site/site.toml")["mean"] == {"sbp": [120, None]}
    assert as_json("study.toml", "newer.csv", "--site", "site/site.toml")["mean"] == {
        "sbp": [140, 100]
    }
    with pytest.raises(InputError, match=r"no site\.toml here"):
        check("study.toml")
    monkeypatch.chdir(folder / "site")
    assert as_json("../study.toml")["n"] == [1, 0]


def test_a_level_that_no_row_has_is_pointed_out_with_the_labels_there(folder):
    (folder / "one.csv").write_text("arm,sbp\nverum,120\nplacebo,120\n")
    result = check("study.toml", "one.csv")
    assert result.exit_code == 0
    assert 'No row has "drug" in "arm". The labels there are: "placebo", "verum"' in result.stderr
    (folder / "none.csv").write_text("arm,sbp\nverum,120\n")
    with pytest.raises(InputError, match=r'No row has "drug" or "placebo".*"verum"'):
        check("study.toml", "none.csv")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_by_notepad_open(folder, encoding):
    (folder / "study.toml").write_text(STUDY, encoding, newline="\r\n")
    (folder / "site" / "site.toml").write_text(SITE, encoding, newline="\r\n")
    assert as_json("study.toml", "--site", "site/site.toml")["n"] == [1, 0]


def test_a_label_cannot_steer_the_terminal(folder):
    (folder / "odd.csv").write_text("arm,sbp\ndrug,120\n\x1b[2J[red],120\n")
    output = check("study.toml", "odd.csv").output
    assert "\x1b" not in output
    assert r"\x1b[2J[red]" in output


@pytest.mark.slow
def test_bad_data_ends_the_command_with_one_message_and_status_2():
    command = [sys.executable, "-m", "party", "check", "study.toml", "data.csv", "--id", "id"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert result.stderr.startswith('error: data.csv, line 5, column "id": repeats the id "3"')


RANKS = """
name = "trial"
epsilon = 1
method = "ranks"
incomplete = "keep"
groups = { column = "arm", levels = ["drug", "placebo"] }
variables = { sbp = {}, hdl = {} }
strata = { sex = { levels = ["f", "m", "divers"] }, age = { cuts = [40] } }
include = { age = { min = 18 } }
"""
COHORT = """arm,sex,age,sbp,hdl
drug,f,30,120,50
drug,f,31,125,
placebo,f,32,130,
placebo,m,50,130,55
placebo,m,50,,
drug,x,30,120,50
drug,f,17,120,50
open,f,30,120,50
"""


def test_private_counts_add_the_rules_the_strata_and_who_is_comparable(folder):
    (folder / "ranks.toml").write_text(RANKS)
    (folder / "cohort.csv").write_text(COHORT)
    found = as_json("ranks.toml", "cohort.csv")
    assert found.keys() > as_json("study.toml", "data.csv").keys()
    assert (found["rows"], found["n"], found["incomplete"]) == (8, [2, 2], 1)
    assert found["excluded"] == {"include.age": 1, "strata.sex": 1, "strata.age": 0}
    assert found["strata"] == [
        {"stratum": {"sex": "f", "age": "under 40"}, "n": [2, 1]},
        {"stratum": {"sex": "m", "age": "40 and over"}, "n": [0, 1]},
    ]
    assert (found["comparable"], found["weights"]) == (1, {"sbp": 1, "hdl": 0})
    assert found["present"] == {"sbp": [2, 2], "hdl": [1, 1]}
    (warning,) = found["warnings"]
    assert warning.startswith('No row has "divers" in "sex"')
    text = check("ranks.toml", "cohort.csv").stdout
    assert "1   left out: age is missing or under 18" in text
    assert re.search(r"f +under 40 +2 +1 +1\n", text)


def test_a_rule_that_includes_nobody_is_a_warning(folder):
    (folder / "ranks.toml").write_text(RANKS.replace("min = 18", "min = 180"))
    (folder / "cohort.csv").write_text(COHORT)
    result = check("ranks.toml", "cohort.csv")
    assert (result.exit_code, "would use 0 of 8 rows" in result.stdout) == (0, True)
    assert "No stratum has patients of both groups" in result.stderr


def test_without_a_study_every_offered_column_is_shown():
    found = as_json("--site", "site/site.toml")
    assert found["variables"] == {"sbp": {"unit": "", "missing": 0, "min": 120, "max": 120}}
    assert found["groups"] == {"arm": {"missing": 0, "labels": {"drug": 1}}}
    result = check("--site", "site/site.toml")
    assert (result.exit_code, '"drug" 1' in result.stdout) == (0, True)
    assert "one row per patient" in result.stderr


@pytest.mark.slow
def test_without_a_study_every_problem_is_an_error(folder):
    (folder / "site" / "own.csv").write_text("nr,arm,RR\n1,verum,6O\n1,verum,60\n")
    command = [sys.executable, "-m", "party", "check", "--id", "nr"]
    result = subprocess.run(command, capture_output=True, text=True, cwd=folder / "site")
    assert (result.returncode, result.stderr.count("error: ")) == (2, 2)
    assert "repeats the id" in result.stderr and '"6O" is not a number' in result.stderr
