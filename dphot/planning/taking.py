"""A test's sizes and guesses, taken from a description wherever the caller gave none."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dphot.errors import InputError
from dphot.numeric import Floats
from dphot.planning.arguments import per_variable
from dphot.planning.assumptions import by_level
from dphot.planning.described import NOISY, Described, checked_sizes, doubts, named, other_patients
from dphot.planning.inputs import deals_to_sites
from dphot.planning.question import Solve
from dphot.planning.steps import proportions, references, yes_no
from dphot.results.numbers import listed, significant
from dphot.study import limits
from dphot.study.definition import Study

_MOST_NAMED = 8
# Counts that differ by less than this share are not worth a sentence.
_SLIGHT = 0.02


@dataclass(frozen=True, eq=False)
class Given:
    """Arguments of `plan`, not yet checked. `mix` has sizes whose proportions are to be kept."""

    mean: Any
    sd: Any
    difference: Any
    patients: Any
    sites: int | None
    solve: Solve | None
    mix: tuple[int, ...] | None = None
    notes: tuple[str, ...] = ()

    def effect(self, study: Study) -> object:
        """What gives the difference, if anything does. With one sample, a mean does."""
        return self.mean if study.one_sample and self.difference is None else self.difference


@dataclass
class _Account:
    """What was taken, and what of it is in doubt."""

    taken: list[str] = field(default_factory=list)
    noisy: list[str] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def take_for_test(
    study: Study, described: Described, given: Given, ratio: object, power: object
) -> Given:
    """With sizes and a difference both known, the power is found, unless a target is given."""
    account, solve = _Account(), given.solve
    if solve is None and power is not None and given.patients is None:
        solve = "patients"
    pooled = _pooled_sd(described)
    given = _with_sizes(study, described, replace(given, solve=solve), ratio, account)
    given = _with_moments(study, described, given, pooled, account)
    if solve != "difference" and given.effect(study) is None:
        given = replace(given, difference=_differences(study, described, given, account))
    sites = len(described.source.sites)
    if (
        given.sites is None
        and deals_to_sites(study)
        and sites >= max(limits.MIN_SITES, study.noise_draws)
    ):
        given = replace(given, sites=sites)
    taken = "; ".join(account.taken) or "nothing that you did not override"
    notes = (
        f'Taken from the description "{described.source.study}": {taken}.',
        *doubts(account.noisy, account.lost),
        *account.notes,
        *other_patients(study, described),
    )
    return replace(given, notes=notes)


def _with_sizes(
    study: Study, described: Described, given: Given, ratio: object, account: _Account
) -> Given:
    """No more patients have every variable than have the rarest."""
    sized = given.patients is None and given.solve != "patients"
    mixed = (
        ratio is None and len(study.levels) > 1 and np.ndim(np.array(given.patients, object)) == 0
    )
    if not sized and not mixed:
        return given
    n, present = described.n, described.present
    n_usable = np.fmin(n.value, np.fmin.reduce(present.value, axis=1))
    sizes = checked_sizes(study, n_usable)
    counted = by_level(study, sizes, "patients")
    if not sized:
        account.taken.append(f"the groups' mix, from {counted}")
    elif ratio is None:
        account.taken.append(counted)
    else:
        account.taken.append(f'{sizes[0]:,} patients of "{study.levels[0]}"')
    if np.any(n.margin > NOISY * n_usable):
        account.noisy.append(f"the numbers of patients, by up to ±{n.margin.max():,.0f}")
    if sized:
        account.notes += _on_gaps(study, described, n_usable)
    patients = given.patients if not sized else sizes if ratio is None else sizes[0]
    return replace(given, patients=patients, mix=sizes)


def _on_gaps(study: Study, described: Described, usable: Floats) -> Iterator[str]:
    n, present = described.n, described.present
    if absent := named(study, "value", np.isnan(present.value[0])):
        yield f"The description does not count {absent[0]}, so fewer patients may be usable."
    if usable.sum() >= (1 - _SLIGHT) * n.value.sum():
        return
    text = (
        f"Of about {n.value.sum():,.0f} patients, the sizes count the {usable.sum():,.0f} who have "
        "each group's rarest variable."
    )
    # Counts within noise of n are no sign of gaps, and their shortfalls would add up.
    gaps = np.where(present.high < n.low[:, None], n.value[:, None] - present.value, 0)
    fewest = np.maximum(n.value - gaps.sum(axis=1), 0).sum()
    if not gaps.any():
        yield f"{text} That shortfall could be noise alone."
    elif study.keeps_incomplete:
        yield f'{text} With incomplete = "keep", the other variables will have more.'
    elif fewest < (1 - _SLIGHT) * usable.sum():
        yield f"{text} If different patients lack different ones, as few as {fewest:,.0f} have all."
    else:
        yield text


def _pooled_sd(described: Described) -> Floats:
    """Over the groups in which it is not lost. If it is in all, the most that it could be."""
    weights = np.where(described.lost_sd, 0, np.maximum(described.present.value, 1))
    total = weights.sum(axis=0)
    pooled: Floats = np.sqrt((weights * described.sd.value**2).sum(axis=0) / np.maximum(total, 1))
    pooled[total == 0] = described.sd.high.max(axis=0)[total == 0]
    return pooled


def _with_moments(
    study: Study, described: Described, given: Given, pooled: Floats, account: _Account
) -> Given:
    mean, sd = per_variable(given.mean, "mean", study), per_variable(given.sd, "sd", study)
    takes_sd = np.isnan(sd) & ~proportions(study)
    described.require(study, takes_sd, "sd")
    sd = np.where(takes_sd, pooled, sd)
    lost_sd = described.lost_sd.all(axis=0)
    # Pooling makes it at least as sure as in the surest group.
    unsure = np.where(described.lost_sd, np.inf, described.sd.margin).min(axis=0) > NOISY * pooled
    account.noisy += named(study, "SD", takes_sd & unsure & ~lost_sd)
    account.lost += named(study, "SD", takes_sd & lost_sd)

    takes_mean = np.isnan(mean) & (not study.one_sample)
    if study.method == "ranks":
        # Only `contrast`, as the rival, has any use for the others.
        bounded = all(variable.bounded for variable in study.variables.values())
        complete = not np.isnan(described.mean.value[-1][takes_mean]).any()
        takes_mean &= yes_no(study) | (bounded and complete)
    described.require(study, takes_mean, "mean")
    mean, lost = np.where(takes_mean, described.means(study)[-1], mean), described.lost[-1]
    noisy = described.mean.margin[-1] > NOISY * pooled
    account.noisy += named(study, "mean", takes_mean & noisy & ~lost)
    account.lost += named(study, "mean", takes_mean & lost)

    figures = []
    for j, (name, variable) in enumerate(study.variables.items()):
        centre = f"{mean[j]:.1%}" if variable.yes_no else f"mean {significant(mean[j])}"
        parts = [centre] * int(takes_mean[j]) + [f"SD {significant(sd[j])}"] * int(takes_sd[j])
        figures += [f"{name} ({', '.join(parts)})"] if parts else []
    account.taken += [listed(figures, _MOST_NAMED)] if figures else []
    return replace(given, mean=_by_name(study, mean), sd=_by_name(study, sd))


def _by_name(study: Study, values: Floats) -> dict[str, float] | None:
    named_values = zip(study.variables, values.tolist(), strict=True)
    return {name: value for name, value in named_values if not math.isnan(value)} or None


def _differences(study: Study, described: Described, given: Given, account: _Account) -> Any:
    described.require(study, np.ones(study.d, bool), "difference")
    means, margins = described.means(study), described.mean.margin
    lost: NDArray[np.bool_]
    if study.one_sample:
        rows, lost = means - references(study), described.lost
    else:
        rows, lost = means[:-1] - means[-1], described.lost[:-1] | described.lost[-1]
        margins = np.hypot(margins[:-1], margins[-1])
    rows = np.where(lost, 0, rows)
    if not rows.any() and given.solve not in (None, "power"):
        raise InputError(
            "The description shows no difference that is not lost in noise. Give the difference "
            "that matters."
        )
    account.taken.append("the differences")
    unclear: list[str] = []
    for level, row, margin, gone in zip(study.levels, rows, margins, lost, strict=False):
        where = f' in "{level}"' if study.many_groups else ""
        chance = ~gone & (np.abs(row) <= margin)
        noisy = ~gone & ~chance & (margin > NOISY * np.abs(row))
        for found, which in ((account.lost, gone), (unclear, chance), (account.noisy, noisy)):
            found += [text + where for text in named(study, "difference", which)]
    if unclear:
        account.notes.append(
            f"Could be noise or chance alone: {'; '.join(unclear)}. The plan takes them as real, "
            "which overstates the power. Give the difference that matters."
        )
    if study.strata:
        account.notes.append(
            "The description has no strata. Within them, differences and SDs may be smaller, and "
            "patients in no stratum are left out."
        )
    if study.one_sample:
        return rows[0]
    return {level: _by_name(study, row) for level, row in zip(study.levels[:-1], rows, strict=True)}
