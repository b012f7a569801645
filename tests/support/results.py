"""Results to show: real ones, with fields replaced where a test needs a particular outcome."""

from dataclasses import replace

import numpy as np

from dphot.methods.federation import MemoryFederation
from dphot.methods.table import run_study
from dphot.privacy.noise.randomness import seeded_randomness
from dphot.privacy.site_summary import summarise_rows
from tests.support.studies import make_study, patients, summary_of

MARKUP = '<img src=x onerror="alert(1)"> $a_b$ [red]{{ 7*7 }}&amp;'


def make_result(d=2, sites=("north", "south", "west"), fields=None, **changes):
    """As if from a real federation, although its noise is seeded."""
    study = make_study(d, **changes)
    summaries = {
        site: summary_of(study, patients(seed, (300, 400), d)) for seed, site in enumerate(sites)
    }
    return _released(study, summaries, fields)


def _released(study, summaries, fields):
    randomness = seeded_randomness(0)
    result = run_study(study, MemoryFederation(study, summaries, randomness), randomness)
    return replace(result, **{"private": True, "federated": True, "local": False} | (fields or {}))


PRESSURE = {"label": "Systolic pressure", "unit": "mmHg", "min": 80, "max": 200}
CHANGE = {"minus": "before", "unit": "mmHg", "min": -60, "max": 60}
DIABETES = {"label": "Diabetes", "unit": "yes/no"}


def make_any_result(method, variables, levels=None, sizes=None, fields=None, **changes):
    """A result of any kind of study, in which each level lies a little above the next."""
    groups = {"column": "arm", "levels": levels} if levels else None
    study = make_study(method=method, variables=variables, groups=groups, **changes)
    rng, sizes = np.random.default_rng(0), sizes or [1500] * len(study.levels)

    def rows(place, size):
        table = np.empty((size, study.d))
        for column, variable in zip(table.T, study.variables.values(), strict=True):
            if variable.yes_no:
                column[:] = rng.random(size) < 0.4 - 0.03 * place
            else:
                shift = rng.normal(0.1 - 0.04 * place, 0.3, size)
                column[:] = variable.middle + variable.half_range * shift
        return table

    summaries = {
        site: summarise_rows(study, [list(map(rows, range(len(sizes)), sizes))])
        for site in ("north", "south", "west")
    }
    return _released(study, summaries, fields)


def said(result):
    return " ".join(str(result).split())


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
