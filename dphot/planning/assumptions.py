"""What a reader must know about the patients that a plan simulated."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from scipy.special import chdtri

from dphot.planning.effect import tested
from dphot.planning.pilot import Pilot
from dphot.planning.population import means_of
from dphot.planning.question import Scenario
from dphot.planning.steps import chances, yes_no
from dphot.results.numbers import counted, listed
from dphot.study.definition import Study

_THIN = 5
_MOST_NAMED = 4


def by_level(study: Study, n: Sequence[int], noun: str) -> str:
    """Such as: 30 rows of "yes" and 40 of "no"."""
    if not study.groups:
        return f"{n[0]:,} {noun}"
    first, *rest = zip(n, study.levels, strict=True)
    return listed(
        [
            f'{first[0]:,} {noun} of "{first[1]}"',
            *(f'{size:,} of "{level}"' for size, level in rest),
        ]
    )


def on_pilot_rows(study: Study, pilot: Pilot) -> Iterator[str]:
    yield "The pilot table must be public or made up: a plan has no privacy, and reveals its rows."
    lost = f" Left out: {'; '.join(pilot.left_out)}." if pilot.left_out else ""
    yield f"Patients are drawn from its {by_level(study, pilot.n, 'rows')}.{lost}"


def on_yes_no(scenario: Scenario) -> Iterator[str]:
    study, guess = scenario.study, scenario.guess
    if isinstance(guess, Pilot) or not yes_no(study).any():
        return
    yield "Yes/no values are simulated as 0 or 1, so a proportion fixes its standard deviation."
    unchanged = chances(study, means_of(study, guess)[0], guess.sd)[:, 1]
    changes = [
        f"{1 - share:.0%} in {name}"
        for (name, v), share in zip(study.variables.items(), unchanged, strict=True)
        if v.yes_no and v.minus
    ]
    if changes:
        whose = f' of "{study.levels[0]}"' if study.groups else ""
        yield (
            f"The share of patients{whose} whose answer changes, either way, is sd² + mean², and "
            f"at least the net change: {listed(changes, _MOST_NAMED)}."
        )


def on_pilot(scenario: Scenario) -> Iterator[str]:
    study, pilot = scenario.study, scenario.guess
    if not isinstance(pilot, Pilot):
        return
    yield from on_pilot_rows(study, pilot)

    # On average, sampling error adds 1 for each difference to the pilot's own squared distance.
    effect = tested(replace(scenario, n=pilot.n))
    distance, entries = effect.distance, len(effect.difference)
    if distance <= chdtri(entries, 0.05):
        verdict = "This one's differences could be chance alone, so do not rely on the forecast."
    else:
        share = entries / distance
        amount = f"about {share:.0%}" if share >= 0.01 else "under 1%"
        verdict = f"If this one is a sample, chance makes {amount} of its squared effect."
    yield (
        "A small pilot overstates the effect, and so the power, because its chance differences "
        f"are resampled as real ones. {verdict}"
    )
    thin = sum(min(map(len, groups)) < _THIN for groups in pilot.strata)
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
    elif study.within_site:
        yield f"{dealt}. Sites that differ in their mix of the groups give less power."
    if study.include:
        yield "The numbers of patients are of those who meet [include]."
    if study.incomplete == "keep" and guessed:
        yield 'No value is taken to be missing. A pilot table shows what incomplete = "keep" gains.'
    elif study.incomplete == "keep" and "contrast" in methods:
        yield "The numbers of patients count incomplete rows, which contrast drops."
