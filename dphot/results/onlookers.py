"""Who could learn what from one run. Each line must be true of that run, in its mode."""

from dphot.results.numbers import listed
from dphot.results.outcome import Released
from dphot.text import printable

_MOST_NAMED = 4

Line = tuple[str, str]


def who_learned(result: Released) -> list[Line]:
    """Each onlooker, and the most that they could learn."""
    reader = "A reader", _published(result)
    if not result.federated:
        return [reader, ("The caller", "every row, as the test ran in one Python process")]
    exact = result.definition.reveals_exact_totals
    aggregator, *sites = (_with_exact_totals if exact else _with_noise_at_sites)(result)
    if result.local:
        owner = "Whoever ran it", "every row, as all the files were on their machine"
        return [reader, aggregator, owner]
    network = "The network", "who talks to whom, when and how much, but no content"
    lines = [reader, aggregator, *sites, network]
    if result.local is None:
        unknown = "every row if it was `dphot local` or `demo`, which this result does not record"
        lines.append(("Whoever ran it", unknown))
    return lines


def _published(result: Released) -> str:
    study = result.definition
    release = "the ε-private release" if result.private else "a release that is not private"
    if study.describes:
        return f"{release}, in which every count is noisy"
    if study.one_sample and study.exact_counts:
        return f"{release} and the exact number of patients"
    if study.one_sample:
        return f"{release}, in which even the number of patients is noisy"
    if not study.exact_counts:
        return f"{release}, in which even the group sizes are noisy"
    if study.within_site:
        return f"{release}, the two group sizes, and two sums made from the sites' own group sizes"
    return f"{release} and the two group sizes"


def _others(result: Released, what: str) -> str:
    if len(result.sites) == 2:
        return f"the other site's own {what}"
    return f"the other sites' {what} together"


def _sizes(result: Released) -> list[Line]:
    """A site can subtract its own exact counts from the published ones."""
    study = result.definition
    if not study.exact_counts:
        return []
    if study.one_sample:
        return [("Any site", _others(result, "number of patients"))]
    each = "; with the aggregator or other sites, possibly each remaining site's n₁ − n₂"
    return [("Any site", _others(result, "group sizes") + (each if study.within_site else ""))]


def _with_exact_totals(result: Released) -> list[Line]:
    seen = "exact totals over all sites together"
    if result.definition.within_site:
        seen = "exact weighted totals, which can show one site's own sums"
    return [
        ("The aggregator", f"{seen}. Only its honesty kept it from drawing the noise again"),
        *_sizes(result),
        ("Colluding sites", f"with the aggregator, {_others(result, 'exact sums')}"),
    ]


def _with_noise_at_sites(result: Released) -> list[Line]:
    study = result.definition
    hidden = "of any measurement" if study.exact_counts else "or count"
    adding = [printable(site) for site in sorted(result.sites)[: study.noise_draws]]
    lines = [
        ("The aggregator", f"the same, and how long each site took; no exact total {hidden}"),
        *_sizes(result),
    ]
    if study.colluders:
        allies = f"up to {study.colluders} with the aggregator: still no exact total {hidden}"
        lines.append(("Colluding sites", allies))
    if len(adding) < len(result.sites):
        who = listed(adding, _MOST_NAMED) + (" together" if study.colluders else " alone")
        rest = "the remaining site's own exact sums"
        if len(result.sites) - len(adding) > 1:
            rest = "exact sums of the remaining sites together"
        lines.append(
            (
                "Noise-adding sites",
                f"{who} could subtract the noise from this result, without the aggregator, "
                f"and so learn {rest}",
            )
        )
    return lines
