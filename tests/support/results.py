"""Results to show: real ones, with fields replaced where a test needs a particular outcome."""

from dataclasses import replace

from dphot.methods.federation import MemoryFederation
from dphot.methods.table import run_study
from dphot.privacy.noise.randomness import seeded_randomness
from tests.support.studies import make_study, patients, summary_of

MARKUP = '<img src=x onerror="alert(1)"> $a_b$ [red]{{ 7*7 }}&amp;'


def make_result(d=2, sites=("north", "south", "west"), fields=None, **changes):
    """As if from a real federation, although its noise is seeded."""
    study, randomness = make_study(d, **changes), seeded_randomness(0)
    summaries = {
        site: summary_of(study, patients(seed, (300, 400), d)) for seed, site in enumerate(sites)
    }
    result = run_study(study, MemoryFederation(study, summaries, randomness), randomness)
    return replace(result, **{"private": True, "federated": True, "local": False} | (fields or {}))


def marked_up_result():
    """Markup in everything that a user names."""
    return make_result(
        name=f"study {MARKUP}",
        sites=(f"site {MARKUP}", "other"),
        groups={"column": f"column {MARKUP}", "levels": [f"level {MARKUP}", "no"]},
        variables={
            f"variable {MARKUP}": {"min": -1, "max": 1, "unit": f"unit {MARKUP}"},
            "w" * 200: {"min": -1, "max": 1},
        },
    )


MARKED_UP = [
    f"{kind} {MARKUP}" for kind in ("study", "site", "column", "level", "variable", "unit")
]
