"""The members of a federation upgrade one at a time, in any order."""

import pytest

from tests.release.federation import BUDGET, EXACT, ROWS, Federation, assert_right, problems
from tests.release.harness import TODAY, succeeded

pytestmark = pytest.mark.slow

STUDIES = {
    "paper": {"method": "paper"},
    "pooled": {"method": "contrast"},
    "within-site": {"method": "contrast", "design": "within-site"},
    "one-draw": {"method": "contrast", "noise": "aggregator"},
}


@pytest.mark.parametrize(
    ("aggregator", "sites"),
    [
        ("today", "old old old"),
        ("old", "today today today"),
        # The first two sites add the noise, so here each version adds some.
        ("today", "old today today"),
        ("old", "today old old"),
        # It relays both kinds of seal in one round.
        ("old", "old today today"),
    ],
)
def test_a_federation_of_both_versions_gives_right_totals(old, tmp_path, aggregator, sites):
    versions = {"old": old, "today": TODAY}
    nodes = {site: versions[name] for site, name in zip(ROWS, sites.split(), strict=True)}
    federation = Federation(tmp_path, versions[aggregator], nodes).create()
    files = [federation.write_study(name, epsilon=EXACT, **s) for name, s in STUDIES.items()]
    unoffered = federation.write_study("unoffered", variables={"age": {"min": 0, "max": 99}})
    with federation.serving():
        done = federation.aggregator.run_all(
            {"before": federation.dphot("status", files[0], "--json")}
            | {f.stem: federation.dphot("run", f, "--json") for f in files}
            | {"after": federation.dphot("status", "--json")}
            | {"problem": federation.dphot("status", unoffered, "--json")}
            | {"refused": federation.dphot("run", unoffered)}
        )

    for name in STUDIES:
        assert_right(succeeded(done[name]).json())
    for when, left in {"before": BUDGET, "after": BUDGET - len(STUDIES) * EXACT}.items():
        status = succeeded(done[when]).json()
        assert status["ready"]
        assert [status["sites"][site]["budget_left"] for site in ROWS] == [left] * len(ROWS)
    assert (done["problem"].status, done["refused"].status) == (3, 3)
    assert problems(done["problem"]) == {site: ["variable"] for site in ROWS}
    assert federation.charges() == {site: [(name, EXACT) for name in STUDIES] for site in ROWS}
