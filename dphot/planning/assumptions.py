"""What a reader must know about the patients that a plan simulated."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from scipy.special import chdtri

from dphot.planning.effect import tested
from dphot.planning.pilot import Pilot
from dphot.planning.question import Scenario
from dphot.results.numbers import counted

_THIN = 5


def on_pilot(scenario: Scenario) -> Iterator[str]:
    study, pilot = scenario.study, scenario.guess
    if not isinstance(pilot, Pilot):
        return
    yield "The pilot table must be public or made up: a plan has no privacy, and reveals its rows."
    (first, second), (n1, n2) = study.groups.levels, pilot.n
    lost = f" Left out: {'; '.join(pilot.left_out)}." if pilot.left_out else ""
    yield f'Patients are drawn from its {n1:,} rows of "{first}" and {n2:,} of "{second}".{lost}'

    # On average, sampling error adds 1 for each variable to the pilot's own squared distance.
    distance = tested(replace(scenario, n=pilot.n)).distance
    if distance <= chdtri(study.d, 0.05):
        verdict = "This one's differences could be chance alone, so do not rely on the forecast."
    else:
        share = study.d / distance
        amount = f"about {share:.0%}" if share >= 0.01 else "under 1%"
        verdict = f"If this one is a sample, chance makes {amount} of its squared effect."
    yield (
        "A small pilot overstates the effect, and so the power, because its chance differences "
        f"are resampled as real ones. {verdict}"
    )
    thin = sum(min(map(len, pair)) < _THIN for pair in pilot.strata)
    if study.strata and (thin := thin + study.stratum_count - len(pilot.strata)):
        yield (
            f"In {thin:,} of the {study.stratum_count:,} strata the pilot has fewer than {_THIN} "
            "rows of a group, which say little of such patients."
        )


def on_private_counts(scenario: Scenario, methods: Collection[str]) -> Iterator[str]:
    study, guessed = scenario.study, not isinstance(scenario.guess, Pilot)
    if study.exact_counts:
        return
    dealt = f"Patients are dealt at random to {counted(scenario.sites, 'site')}"
    if guessed and study.strata:
        yield (
            f"{dealt} and {study.stratum_count:,} equally common strata, and your guesses are "
            "taken to hold within each. Sites or strata that differ in their mix of the groups "
            "give less power."
        )
    else:
        yield f"{dealt}. Sites that differ in their mix of the groups give less power."
    if study.include:
        yield "The numbers of patients are of those who meet [include]."
    if study.incomplete == "keep" and guessed:
        yield 'No value is taken to be missing. A pilot table shows what incomplete = "keep" gains.'
    elif study.incomplete == "keep" and "contrast" in methods:
        yield "The numbers of patients count incomplete rows, which contrast drops."
