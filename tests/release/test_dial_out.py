"""A node of the first release stays in a federation that sites which dial out have joined."""

import subprocess
from contextlib import ExitStack

import pytest

from tests.release.federation import EXACT, ROWS, Federation, assert_right
from tests.release.harness import TODAY, editing
from tests.support.network import free_port


@pytest.mark.slow
def test_it_joins_the_same_file_and_serves_beside_them(old, tmp_path):
    federation = Federation(tmp_path, TODAY, {"a": old, "b": TODAY, "c": TODAY}).create()
    for site in "bc":
        with editing(federation.site_file(site)) as settings:
            del settings["listen"]
            settings["dial_out"] = {}
    where = f"--aggregator-address=127.0.0.1:{free_port()}"
    federation.federate("--address=b=none", "--address=c=none", where)
    study = federation.write_study("mixed", method="contrast", epsilon=EXACT)
    with ExitStack() as stack:
        line = TODAY.python_line(TODAY.commands / "dphot", "serve", "--dir", federation.analyst)
        stack.callback(stack.enter_context(subprocess.Popen(line, env=TODAY.environment())).kill)
        addresses = {
            site: stack.enter_context(version.node(federation.site_file(site)))
            for site, version in federation.sites.items()
        }
        _, done = TODAY.do(
            federation.dphot("federation", f"--address=a={addresses['a']()}"),
            federation.dphot("run", study, "--json"),
        )
    assert_right(done.json())
    assert federation.charges() == {site: [("mixed", EXACT)] for site in ROWS}
