"""A node of the first release cannot run a study with private counts, or one without groups."""

import pytest

from tests.release.federation import ROWS, Federation
from tests.release.harness import TODAY


@pytest.mark.slow
def test_the_analyst_is_told_which_node_to_upgrade_and_nobody_pays(old, tmp_path):
    federation = Federation(tmp_path, TODAY, {"a": TODAY, "b": old, "c": TODAY}).create()
    files = [
        federation.write_study("ranks", method="ranks"),
        federation.write_study("private", method="contrast", counts="private"),
        federation.write_study("described", method="describe"),
        federation.write_study(
            "paired",
            groups=None,
            variables={"v0": {"minus": "v1", "min": -2, "max": 2, "reference": 0}},
        ),
    ]
    with federation.serving():
        done = TODAY.run_all(
            {f"{c} {f.stem}": federation.dphot(c, f) for f in files for c in ("status", "run")}
        )
    for outcome in done.values():
        advice = [line for line in (outcome.out + outcome.err).splitlines() if "upgrade" in line]
        assert outcome.status == 3
        assert [line.removeprefix("error: ").split()[0] for line in advice] == ["b"]
    assert federation.charges() == {site: [] for site in ROWS}
