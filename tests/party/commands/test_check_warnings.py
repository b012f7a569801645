"""What `check` says of missing values, of what is skipped, and with a mapping alone."""

from dataclasses import replace

import pytest
import tomli_w

from party.data.files.source import FileSource
from tests.support.commands import dphot_party

BOUNDS = {"min": 0, "max": 100}
GROUPS = {"groups": {"column": "arm", "levels": ["a", "b"]}}
BOTH = {"variables": {"x": BOUNDS, "y": BOUNDS}}
TESTS = [
    GROUPS | BOTH,
    GROUPS | BOTH | {"method": "contrast"},
    GROUPS | BOTH | {"method": "contrast", "counts": "private"},
    GROUPS | BOTH | {"method": "ranks"},
    {"variables": {name: BOUNDS | {"reference": 5} for name in "xy"}},
    {"variables": {"x": BOUNDS | {"reference": 5, "minus": "y"}}},
]
KEEPING = [
    GROUPS | BOTH | {"method": "ranks", "incomplete": "keep"},
    GROUPS | BOTH | {"method": "describe"},
]


@pytest.fixture
def check(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(settings, rows, *options):
        (tmp_path / "s.toml").write_text(tomli_w.dumps({"name": "s", "epsilon": 1} | settings))
        (tmp_path / "p.csv").write_text("arm,x,y\n" + rows)
        return dphot_party("check", "s.toml", "p.csv", *options)

    return run


@pytest.mark.parametrize("settings", TESTS + KEEPING)
def test_an_empty_column_is_named(check, settings):
    outcome = check(settings, "a,5,\nb,6,\n")
    assert outcome.status == 0 and '"y" is missing in ' in outcome.err
    assert '"x" is' not in outcome.err


@pytest.mark.parametrize("settings", TESTS)
def test_columns_that_never_meet_are_named(check, settings):
    first = check(settings, "a,5,\na,,6\nb,5,\nb,,6\n", "--json").json()["warnings"][0]
    assert first.startswith("No row is used") and '"x"' in first and '"y"' in first


@pytest.mark.parametrize("settings", TESTS[:4] + KEEPING)
def test_a_group_that_lacks_a_column_is_named_with_it(check, settings):
    first = check(settings, "a,5,6\na,6,7\nb,5,\nb,6,\n", "--json").json()["warnings"][0]
    assert '"b"' in first and '"y"' in first and '"a"' not in first and '"x"' not in first


@pytest.mark.parametrize("settings", TESTS + KEEPING)
def test_few_rows_are_a_warning_and_half_are_not(check, settings):
    whole, partial = "a,42,6\nb,42,6\n", "a,42,\nb,42,\n"
    (warning,) = check(settings, whole + 4 * partial, "--json").json()["warnings"]
    assert '"y"' in warning and " 8" in warning and " 10 " in warning
    assert check(settings, whole + partial, "--json").json()["warnings"] == []


def test_what_is_skipped_is_shown_once_with_a_study_and_without(check, tmp_path, monkeypatch):
    batches = FileSource._batches

    def twice_skipping(source, file_pass):
        for batch, selected in batches(source, file_pass):
            yield replace(batch, skipped=["line 2, units"] * 2), selected

    monkeypatch.setattr(FileSource, "_batches", twice_skipping)
    (tmp_path / "m.toml").write_text("data.path = 'p.csv'\nvariables.x = {}")
    for run in (
        lambda *options: check(TESTS[0], "a,5,6\nb,5,6\n", *options),
        lambda *options: dphot_party("check", "--site", "m.toml", *options),
    ):
        assert run("--json").json()["skipped"] == ["line 2, units"]
        assert run().out.count("Skipped: line 2, units\n") == 1


@pytest.mark.parametrize(
    ("mapping", "mean"),
    [
        ("[variables]\nx = { factor = 2 }\ny = {}", [50, 100]),
        ("[data]\nurl = 'sqlite:///a.db'\ntable = 't'", [25, 50]),
        ("[groups.arm]\nlabels = { a = 'b', b = 'a' }", [50, 25]),
    ],
)
def test_a_mapping_needs_no_name_policy_or_path(check, tmp_path, mapping, mean):
    (tmp_path / "m.toml").write_text(mapping)
    found = check(TESTS[0], "a,25,6\nb,50,6\n", "--site", "m.toml", "--json").json()
    assert found["mean"]["x"] == mean


@pytest.mark.parametrize(
    ("mapping", "cause"),
    [
        ("[variables]\nxx = { factor = 2 }\ny = {}", 'does not list "x"'),
        ("[variable]\nx = { factor = 2 }", 'Did you mean "variables"'),
        ("name = 'n'\npolicy.budget = 1\ndata.path = 'p.csv'", 'does not list "x"'),
    ],
)
def test_a_mapping_is_never_passed_over_in_silence(check, tmp_path, mapping, cause):
    (tmp_path / "m.toml").write_text(mapping)
    outcome = check(TESTS[0], "a,25,6\nb,50,6\n", "--site", "m.toml")
    assert outcome.status == 2 and cause in outcome.err
