"""A federation in one folder, whose members may each run either version."""

import re
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from tests.release.harness import Version, editing
from tests.support.studies import patients, write_patients, write_study

BUDGET = 10**8
# Noise at this ε is far smaller than the tolerance of `assert_right`.
EXACT = 10**6
COLUMNS = 3
# The groups' ratio differs by site, so pooled and within-site differences differ.
ROWS = {
    name: patients(seed, n, COLUMNS)
    for seed, (name, n) in enumerate({"a": (30, 90), "b": (80, 40), "c": (50, 60)}.items())
}


@dataclass(frozen=True)
class Federation:
    folder: Path
    aggregator: Version
    sites: dict[str, Version]

    @property
    def analyst(self):
        return self.folder / "analyst"

    def site_file(self, site):
        return self.folder / site / "site.toml"

    def study_file(self, name):
        return self.folder / f"{name}.toml"

    def write_study(self, name, **settings):
        return write_study(self.study_file(name), name=name, **settings)

    def dphot(self, *arguments):
        """The analyst's command line, with time enough for a loaded machine."""
        patience = ["--timeout=120"] if arguments[0] in ("run", "status") else []
        return ["dphot", *arguments, *patience, "--dir", self.analyst]

    def party(self, site, *arguments):
        """A site's command line."""
        return ["dphot-party", *arguments, "--site", self.site_file(site)]

    def at_sites(self, line):
        """Run `line(site)` at each site, in the site's version, giving {site: outcome}."""
        outcomes = {}
        for version in set(self.sites.values()):
            names = [site for site in self.sites if self.sites[site] == version]
            done = version.do(*(self.party(site, *line(site)) for site in names))
            outcomes.update(zip(names, done, strict=True))
        return outcomes

    def create(self):
        """Each member makes its own files, and the sites join."""
        offers = [f"--variable=v{j}" for j in range(COLUMNS)] + ["--group=arm", "--exact-totals"]
        # With port 0 each node takes a free one, so copies of the folder can run side by side.
        self.at_sites(
            lambda site: ["init", site, "--address=127.0.0.1:0", f"--budget={BUDGET}", *offers]
        )
        for site in self.sites:
            write_patients(self.folder / site / "patients.csv", ROWS[site])
            self.set_policy(site, max_epsilon=EXACT, min_sites=2)
        self.aggregator.do(self.dphot("init"))
        self.federate(*(self.folder / site / "site.card" for site in self.sites))
        return self

    def federate(self, *arguments):
        """Run `dphot federation`, and have the sites join what it writes."""
        (shown,) = self.aggregator.do(self.dphot("federation", *arguments))
        (fingerprint,) = re.findall(r"(?:\b[0-9a-f]{4,}\s+){3,}[0-9a-f]{4,}\b", shown.out)
        file = self.analyst / "federation.toml"
        self.at_sites(lambda _site: ["join", file, "--fingerprint", fingerprint])

    def set_policy(self, site, **policy):
        with editing(self.site_file(site)) as settings:
            settings["policy"].update(policy)

    @contextmanager
    def serving(self):
        """Run every site's node, with its address in the analyst's federation file."""
        with ExitStack() as stack:
            addresses = {
                site: stack.enter_context(version.node(self.site_file(site)))
                for site, version in self.sites.items()
            }
            with editing(self.analyst / "federation.toml") as listed:
                for site in listed["sites"]:
                    site["address"] = addresses[site["name"]]()
            yield

    def charges(self):
        """{site: [(study, ε), …]}, having checked that these add up to what it has spent."""
        charges = {}
        for site, outcome in self.at_sites(lambda _site: ["budget", "--json"]).items():
            shown = outcome.json()
            charges[site] = [(study["study"], study["epsilon"]) for study in shown["studies"]]
            assert shown["spent"] == sum(epsilon for _, epsilon in charges[site])
        return charges


def assert_right(result):
    """A result at ε = EXACT has the sizes and differences of every site's rows."""
    first, second = (np.vstack(group) for group in zip(*ROWS.values(), strict=True))
    difference = first.mean(axis=0) - second.mean(axis=0)
    if result["definition"].get("design") == "within-site":
        each = [x.mean(axis=0) - y.mean(axis=0) for x, y in ROWS.values()]
        weights = [min(len(x), len(y)) for x, y in ROWS.values()]
        difference = np.average(each, axis=0, weights=weights)
    assert (result["sites"], result["n"]) == (list(ROWS), [len(first), len(second)])
    estimates = [result["difference"][name]["estimate"] for name in ("v0", "v1")]
    assert estimates == pytest.approx(difference[:2], abs=2e-4)


def problems(status):
    """{site: [kind, …]} from the outcome of `dphot status --json`."""
    sites = status.json()["sites"]
    return {name: [problem["kind"] for problem in sites[name]["problems"]] for name in sites}
