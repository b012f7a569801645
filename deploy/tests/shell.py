"""Running the programs that the tests need, each with a time limit."""

import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def attempt(*command, stdin="", timeout=180, env=None, cwd=None):
    return subprocess.run(
        command,
        input=stdin,
        capture_output=True,
        encoding="utf-8",
        timeout=timeout,
        env=env,
        cwd=cwd,
    )


def run(*command, **options):
    """The standard output of a command that must succeed."""
    done = attempt(*command, **options)
    if done.returncode:
        words = " ".join(map(str, command))
        pytest.fail(f"{words}\nexited with {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout
