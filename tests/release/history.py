"""What the first release leaves on disk after some use, and what it says about that."""

import json
import re
import shutil

from tests.release.federation import EXACT, ROWS, Federation
from tests.release.harness import SCRIPTS, succeeded

FINISHED = {
    "paper": {"method": "paper"},
    "contrast": {"method": "contrast"},
    "within-site": {"method": "contrast", "design": "within-site"},
}
# Each name ends with where scripts/stop_early.py stops the study.
UNFINISHED = {
    "paper-before-result": {"method": "paper", "epsilon": EXACT},
    "contrast-summed": {"method": "contrast", "epsilon": 8},
    "contrast-between-rounds": {"method": "contrast", "epsilon": 8},
    "contrast-before-result": {"method": "contrast", "epsilon": 8},
    # Its noise is in the result store alone, so no site can replay it.
    "central-between-rounds": {"method": "contrast", "epsilon": 8, "noise": "aggregator"},
}
ASKED = {"approved": {"epsilon": EXACT}, "waiting": {"epsilon": EXACT}}
CHARGED = [(name, study.get("epsilon", 1)) for name, study in (FINISHED | UNFINISHED).items()]


def readings(federation):
    """The command lines that show everything stored, by a name for each."""
    lines = {"results": federation.dphot("results", "--json")}
    for name in FINISHED:
        lines[f"results {name}"] = federation.dphot("results", name, "--json")
    for site in federation.sites:
        lines[f"budget {site}"] = federation.party(site, "budget", "--json")
        lines[f"audit {site}"] = federation.party(site, "audit", "--json")
        lines[f"check {site}"] = federation.party(
            site, "check", federation.study_file("paper"), "--json"
        )
    return lines


def waiting_ids(listing):
    return re.findall(r"\b[0-9a-f]{32}\b", listing.out)


def write_history(folder, old):
    """Fill `folder` with stored/, a federation's files, and shown.json, the old output.

    Site c ends with approval on, one study approved and one waiting.
    """
    live = Federation(folder / "live", old, dict.fromkeys(ROWS, old)).create()
    files = {
        name: live.write_study(name, **settings)
        for name, settings in (FINISHED | UNFINISHED | ASKED).items()
    }
    with live.serving():
        old.do(*(live.dphot("run", files[name]) for name in FINISHED))
        stopped = [files[name] for name in UNFINISHED]
        succeeded(old.python(SCRIPTS / "stop_early.py", live.analyst, *stopped))

    live.set_policy("c", approval=True)
    with live.serving():
        asked = old.run_all(
            {name: live.dphot("run", files[name]) for name in ASKED}
            | {"list": live.party("c", "approve")}
            | {"status": live.dphot("status", files["waiting"], "--json")}
        )
        assert [asked[name].status for name in ASKED] == [3, 3]
        approved, waiting = waiting_ids(asked["list"])
        lines = {"approve": live.party("c", "approve", approved, "--yes")} | readings(live)
        outcomes = old.run_all(lines)
        succeeded(outcomes.pop("approve"))
        shown = {key: succeeded(outcome).json() for key, outcome in outcomes.items()}
        # The nodes are idle, so their ledgers are whole.
        shutil.copytree(live.folder, folder / "stored")
        # How the first release itself goes on from that copy.
        resumed = old.do(*(live.dphot("run", file, "--json") for file in stopped))

    shown |= {
        f"resumed {name}": done.json() for name, done in zip(UNFINISHED, resumed, strict=True)
    }
    shown |= {"waiting id": waiting, "status": asked["status"].json()}
    (folder / "shown.json").write_text(json.dumps(shown))
