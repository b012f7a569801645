"""The hospital's and the analyst's guides, followed command by command."""

import json
import os
import re
import shutil
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

from aggregator.local import demo
from tests.support.commands import path_with_commands, wait_until
from tests.support.network import free_port

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


def follow(block, folder, status=0):
    done = subprocess.run(
        ["bash", "-ec", block],
        cwd=folder,
        env=os.environ | {"PATH": path_with_commands()},
        input="y\n",
        capture_output=True,
        text=True,
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout


@pytest.mark.slow
def test_every_command_of_both_guides_works(tmp_path):
    init, join, serve, health, check, oversee, approve, new_key = blocks("hospital.md", "sh")
    gather, status, ask, run, results, local = blocks("analyst.md", "sh")
    (study,) = blocks("study-file.md", "toml")
    analyst, north = tmp_path, tmp_path / "north"
    (analyst / "study.toml").write_text(study, "utf-8")
    for name, data in zip(demo.HOSPITALS, demo.write_hospitals(analyst), strict=True):
        (tmp_path / name).mkdir()
        shutil.copy(data, tmp_path / name / "patients.csv")
        follow(init.replace("north", name).replace("7443", str(free_port())), tmp_path / name)
        shutil.copy(tmp_path / name / "site.card", analyst / f"{name}.card")
    site_file = north / "site.toml"
    rules = site_file.read_text("utf-8").replace("approval = false", "approval = true")
    site_file.write_text(rules, "utf-8")
    shutil.copy(analyst / "study.toml", north)
    fingerprint = re.search("Fingerprint: .*", follow(gather, analyst))[0]

    with ExitStack() as stack:
        for name in demo.HOSPITALS:
            shutil.copy(analyst / "federation.toml", tmp_path / name)
            assert fingerprint in follow(join, tmp_path / name)
            node = subprocess.Popen(
                serve.split(),
                cwd=tmp_path / name,
                env=os.environ | {"PATH": path_with_commands()},
                stderr=stack.enter_context((tmp_path / f"{name}.log").open("w")),
            )
            stack.enter_context(node)
            stack.callback(node.terminate)
        logs = [tmp_path / f"{name}.log" for name in demo.HOSPITALS]
        wait_until(lambda: all('"start"' in log.read_text() for log in logs))
        assert follow(health, north) == "serving\n"
        assert "hba1c" in follow(check, north)
        assert follow(status, analyst).count("3   ready") == 3
        assert "north must approve" in follow(ask, analyst, status=3)
        assert "Approved" in follow(approve, north)
        assert "3,668" in follow(run, analyst)

    assert "diabetes-2026" in follow(results, analyst)
    assert json.loads((analyst / "result.json").read_text())["n"] == [726, 3668]
    assert (analyst / "report.html").exists()
    follow(new_key, north)
    shown = follow(oversee, north)
    assert "has 2 left" in shown and "is intact" in shown
    assert "3,668" in follow(local, analyst)
