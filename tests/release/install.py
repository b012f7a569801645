"""Installing the first release from this repository's history."""

import fcntl
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

COMMIT = "d512faf7710179d536e8731cce3eb90e8b5e104a"
ROOT = Path(__file__).resolve().parents[2]


def made_once(folder, make):
    """`folder`, which `make(folder)` fills in whichever test process comes first."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    done = folder / ".done"
    with open(f"{folder}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not done.exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            make(folder)
            done.touch()
    return folder


def is_in_history():
    command = ["git", "-C", ROOT, "cat-file", "-e", COMMIT]
    return bool(shutil.which("git")) and not subprocess.run(command, capture_output=True).returncode


def installed():
    """The folder of its packages and commands. Its dependencies are this environment's."""
    return made_once(ROOT / "build" / "release" / COMMIT[:7], _install)


def _install(target):
    with tempfile.TemporaryDirectory() as scratch:
        archive = Path(scratch) / "dphot.tar.gz"
        subprocess.run(
            ["git", "-C", ROOT, "archive", "--prefix=dphot/", "-o", archive, COMMIT], check=True
        )
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
        environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
        subprocess.run([*pip, "--target", target, archive], check=True, env=environment)
