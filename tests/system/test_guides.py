"""The hospital's and the analyst's guides, followed command by command."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import pytest

from aggregator.local import demo
from party.site.settings import DialOut
from tests.support.commands import path_with_commands, wait_until
from tests.support.network import free_port

DOCS = Path(__file__).parents[2] / "docs"
GUIDES = ("hospital.md", "analyst.md", "dial-out.md")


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


def block(page, command):
    """The one block of this page that starts with this command."""
    (found,) = (text for text in blocks(page, "sh") if re.match(rf"{command}\s", text))
    return found


def start(stack, command, folder, log, ready):
    """Start a server. Returns a function that waits until it is ready."""
    process = subprocess.Popen(
        command.split(),
        cwd=folder,
        env=os.environ | {"PATH": path_with_commands()},
        stderr=stack.enter_context(log.open("w")),
    )
    stack.enter_context(process)
    stack.callback(process.terminate)
    return lambda: wait_until(lambda: ready in log.read_text())


@pytest.mark.slow
def test_every_command_of_the_guides_works(tmp_path):
    """north and central listen, and south dials out."""
    unused = {text for page in GUIDES for text in blocks(page, "sh")}

    def take(page, command):
        unused.discard(found := block(page, command))
        return found

    hospital, analyst, dial_out = (partial(take, page) for page in GUIDES)
    (study,) = blocks("analyst.md", "toml")
    north, south = tmp_path / "north", tmp_path / "south"
    (tmp_path / "study.toml").write_text(study, "utf-8")
    for name, data in zip(demo.HOSPITALS, demo.write_hospitals(tmp_path), strict=True):
        (tmp_path / name).mkdir()
        shutil.copy(data, tmp_path / name / "patients.csv")
        init = (dial_out if name == "south" else hospital)(r"dphot-party init \w+")
        follow(init.replace("north", name).replace("7443", str(free_port())), tmp_path / name)
        shutil.copy(tmp_path / name / "site.card", tmp_path / f"{name}.card")
    site_file = north / "site.toml"
    rules = site_file.read_text("utf-8").replace("approval = false", "approval = true")
    site_file.write_text(rules, "utf-8")
    shutil.copy(tmp_path / "study.toml", north)
    follow(analyst("dphot init").replace(" south.card", ""), tmp_path)
    gather = dial_out("dphot federation").replace("7444", str(free_port()))
    fingerprint = re.search("Fingerprint: .*", follow(gather, tmp_path))[0]

    with ExitStack() as stack:
        waits = [start(stack, dial_out("dphot serve"), tmp_path, tmp_path / "log", "south has")]
        for folder in (tmp_path / name for name in demo.HOSPITALS):
            shutil.copy(tmp_path / "federation.toml", folder)
            assert fingerprint in follow(hospital("dphot-party join"), folder)
            serve = hospital("dphot-party serve")
            waits.append(start(stack, serve, folder, folder / "log", '"start"'))
        for wait in waits:
            wait()
        assert "hba1c" in follow(hospital("dphot-party check"), north)
        for folder in (north, south):
            assert follow(hospital("dphot-party health"), folder) == "serving\n"
        assert follow(analyst("dphot status(?=\n)"), tmp_path).count("3   ready") == 3
        assert "north must approve" in follow(analyst("dphot status study.toml"), tmp_path, 3)
        assert "Approved" in follow(hospital("dphot-party approve"), north)
        assert "hba1c" in follow(analyst("dphot run study.toml --report"), tmp_path)

    assert "diabetes-2026" in follow(analyst("dphot results"), tmp_path)
    result = json.loads((tmp_path / "result.json").read_text())
    assert (result["sites"], result["exact_counts"]) == (sorted(demo.HOSPITALS), False)
    assert (tmp_path / "report.html").exists()
    assert "has 2 left" in follow(hospital("mkdir"), north)
    follow(hospital("dphot-party init --new-key"), north)
    shown = follow(hospital("dphot-party budget"), north)
    assert "has 2 left" in shown and "is intact" in shown
    assert "hba1c" in follow(analyst("dphot local"), tmp_path)
    assert not unused


def test_the_proxy_settings_are_valid():
    (text,) = blocks("dial-out.md", "toml")
    assert DialOut.parse(tomllib.loads(text)["dial_out"]).proxy_user


def test_systemd_accepts_the_unit_without_a_warning(tmp_path):
    if not shutil.which("systemd-analyze") and os.environ.get("DPHOT_TEST_SLOW") != "1":
        pytest.skip("needs systemd-analyze")
    (unit,) = blocks("hospital.md", "ini")
    file = tmp_path / "dphot.service"
    file.write_text(unit.replace("/opt/dphot/bin", str(Path(sys.executable).parent)), "utf-8")
    done = subprocess.run(["systemd-analyze", "verify", file], capture_output=True, text=True)
    # A misspelt key is only a warning. Others may be about this machine's own units.
    assert done.returncode == 0 and file.name not in done.stderr, done.stderr
