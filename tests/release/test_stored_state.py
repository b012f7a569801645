"""What the first release stored opens whole in today's code."""

import json

import pytest

import dphot
from tests.release.compare import assert_holds, assert_keeps_keys, without_version
from tests.release.federation import ROWS, Federation, assert_right, problems
from tests.release.harness import TODAY, succeeded
from tests.release.history import CHARGED, FINISHED, UNFINISHED, readings, waiting_ids
from tests.support.studies import patients, write_patients

pytestmark = pytest.mark.slow


def assert_log_goes_on(today, old):
    """Old entries stay as they were, and more may follow."""
    assert_holds(today["entries"][: len(old["entries"])], old["entries"])
    assert today["last_hash"] == today["entries"][-1]["hash"]
    assert_keeps_keys(today, old)


def test_ledgers_logs_site_files_and_results_show_what_they_showed(upgraded, shown):
    for key, outcome in TODAY.run_all(readings(upgraded)).items():
        today, old = succeeded(outcome).json(), shown[key]
        if key.startswith("audit"):
            assert_log_goes_on(today, old)
        else:
            # The wording of warnings may change.
            assert_holds(today, {k: v for k, v in old.items() if k != "warnings"}, key)
            assert_keeps_keys(today, old)


def test_a_finished_study_returns_the_same_result_with_no_site_running(upgraded, shown):
    lines = [upgraded.dphot("run", upgraded.study_file(name), "--json") for name in FINISHED]
    for name, outcome in zip(FINISHED, TODAY.do(*lines), strict=True):
        assert_holds(outcome.json(), shown[f"results {name}"])


def test_a_saved_result_is_reported_and_read_by_python(shown, tmp_path):
    files = [tmp_path / f"{name}.json" for name in FINISHED]
    for file in files:
        file.write_text(json.dumps(shown[f"results {file.stem}"]))
    TODAY.do(*(["dphot", "report", file] for file in files))
    for file in files:
        saved = json.loads(file.read_text())
        assert saved["study"] in file.with_suffix(".html").read_text("utf-8")
        assert_holds(dphot.Result.from_dict(saved).to_dict(), saved)


def test_an_unfinished_study_resumes_with_one_charge_and_no_new_noise(upgraded, shown):
    unfinished = [study["study"] for study in shown["results"]["studies"] if not study["result"]]
    assert unfinished == list(UNFINISHED)
    # Only the summaries in the ledgers can still give the totals that were paid for.
    for site in ROWS:
        write_patients(upgraded.folder / site / "patients.csv", patients(9, d=3))
    with upgraded.serving():
        lines = [upgraded.dphot("run", upgraded.study_file(name), "--json") for name in UNFINISHED]
        today = {name: done.json() for name, done in zip(UNFINISHED, TODAY.do(*lines), strict=True)}

    assert upgraded.charges() == dict.fromkeys(ROWS, CHARGED)
    assert_right(today["paper-before-result"])
    whole = without_version(shown["resumed contrast-before-result"])
    assert_holds(today["contrast-before-result"], whole, rel=1e-9)
    for name in ("contrast-summed", "contrast-between-rounds", "central-between-rounds"):
        old = shown[f"resumed {name}"]
        # The last round is new, and the intervals depend on its noise.
        estimates = {key: {"estimate": row["estimate"]} for key, row in old["difference"].items()}
        assert_holds(
            today[name], {"difference": estimates, "n": old["n"], "spent": old["spent"]}, rel=1e-9
        )
        assert_keeps_keys(today[name], old)
    logs = upgraded.at_sites(
        lambda site: ["audit", "--json", "--anchor", shown[f"audit {site}"]["last_hash"]]
    )
    for site, log in logs.items():
        assert_log_goes_on(log.json(), shown[f"audit {site}"])


def test_an_approval_stands_and_a_waiting_study_still_waits(upgraded, shown):
    approved, waiting = upgraded.study_file("approved"), upgraded.study_file("waiting")
    with upgraded.serving():
        done = TODAY.run_all(
            {
                "list": upgraded.party("c", "approve"),
                "approved": upgraded.dphot("run", approved, "--json"),
                "status": upgraded.dphot("status", waiting, "--json"),
                "too early": upgraded.dphot("run", waiting),
                "approve": upgraded.party("c", "approve", shown["waiting id"], "--yes"),
                "waited": upgraded.dphot("run", waiting, "--json"),
            }
        )
    assert waiting_ids(done["list"]) == [shown["waiting id"]]
    assert_right(succeeded(done["approved"]).json())
    assert problems(done["status"]) == {"a": [], "b": [], "c": ["approval"]}
    assert done["status"].json()["fingerprint"] == shown["status"]["fingerprint"]
    assert_keeps_keys(done["status"].json(), shown["status"])
    assert done["too early"].status == 3
    succeeded(done["approve"])
    assert_right(succeeded(done["waited"]).json())


def test_old_exact_totals_still_guard_a_site_that_leaves(upgraded):
    smaller = Federation(upgraded.folder, TODAY, {"a": TODAY, "b": TODAY})
    smaller.federate("--remove", "c")
    studies = {
        "given": smaller.write_study("given"),
        "never given": smaller.write_study("other", variables={"v2": {"min": -1, "max": 1}}),
    }
    with smaller.serving():
        done = TODAY.run_all({k: smaller.dphot("status", f, "--json") for k, f in studies.items()})
    assert problems(done["given"]) == {"a": ["isolating_totals"], "b": ["isolating_totals"]}
    assert problems(done["never given"]) == {"a": [], "b": []}
