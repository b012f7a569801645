"""Running the commands and nodes of either version: the first release, or this checkout.

Today's code is reached only as a user reaches it, so its modules are free to move.
"""

import json
import os
import re
import subprocess
import sys
import tomllib
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import tomli_w

from tests.release.install import ROOT
from tests.support.commands import Outcome, wait_until

SCRIPTS = Path(__file__).parent / "scripts"
_SECONDS = 600


@dataclass(frozen=True)
class Version:
    packages: Path
    commands: Path

    def environment(self):
        # PYTHONPATH comes before an editable install, and child processes inherit it.
        return os.environ | {"PYTHONPATH": str(self.packages)}

    def python_line(self, *arguments):
        # -P keeps the working folder, which may be the checkout, off the path.
        return [sys.executable, "-P", *map(str, arguments)]

    def python(self, *arguments, **variables):
        """Run Python with this version's packages, and these environment variables."""
        done = subprocess.run(
            self.python_line(*arguments),
            env=self.environment() | variables,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            timeout=_SECONDS,
        )
        return Outcome(done.returncode, done.stdout, done.stderr)

    def run(self, command, *arguments, **variables):
        """Run `dphot` or `dphot-party` as a process of its own."""
        return self.python(self.commands / command, *arguments, **variables)

    def run_all(self, lines):
        """Run {key: command line} in order, giving {key: outcome}. They share one start-up."""
        listed = [[str(self.commands / name), *map(str, rest)] for name, *rest in lines.values()]
        outcomes = succeeded(self.python(SCRIPTS / "batch.py", json.dumps(listed))).json()
        return {key: Outcome(*outcome) for key, outcome in zip(lines, outcomes, strict=True)}

    def do(self, *lines):
        """Run command lines that must all succeed."""
        return [succeeded(outcome) for outcome in self.run_all(dict(enumerate(lines))).values()]

    @contextmanager
    def node(self, site_file):
        """Start a node, and give a function that waits for it and returns its address."""
        log = site_file.with_name("node.log")
        line = self.python_line(self.commands / "dphot-party", "serve", "--site", site_file)
        with log.open("w") as errors:
            process = subprocess.Popen(line, env=self.environment(), stderr=errors)

        def address():
            assert process.poll() is None, log.read_text()
            found = re.search(r'"listen": ?"(127\.0\.0\.1:\d+)"', log.read_text())
            return found and found[1]

        try:
            yield lambda: wait_until(address, _SECONDS)
        finally:
            process.kill()
            process.wait()


TODAY = Version(ROOT, Path(sys.executable).parent)


def succeeded(outcome):
    assert outcome.status == 0, outcome.err + outcome.out
    return outcome


@contextmanager
def editing(path):
    """A TOML file's contents, which are written back."""
    settings = tomllib.loads(path.read_text("utf-8"))
    yield settings
    path.write_text(tomli_w.dumps(settings), "utf-8")
