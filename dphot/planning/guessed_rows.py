"""Rows to resample where guessed moments are not enough: for ranks, signs and yes/no values."""

import numpy as np
from scipy.special import ndtr, ndtri

from dphot.numeric import Floats, Integers
from dphot.planning.population import Guess, bounds_of, means_of, spread_of
from dphot.planning.resampling import Pools
from dphot.planning.steps import chances, references, stepped, yes_no
from dphot.study.definition import Study

# Well above the limit on variables. Resampling then ties only one pair in a thousand.
POOL_ROWS = 1000
_QUANTILES = ndtri((np.arange(POOL_ROWS) + 0.5) / POOL_ROWS)[:, None]
_FITTING_ROUNDS = 100


def guessed_pools(study: Study, guess: Guess, rng: np.random.Generator) -> Pools:
    order, means = row_order(guess.correlation, rng), means_of(study, guess)
    if study.ranks_rows:
        groups = normal_pools(guess, order)
    else:
        values = (quantiles(study, mean, guess.sd, bounded=guess.bounded) for mean in means)
        groups = [np.take_along_axis(rows, order, axis=0) for rows in values]
    if not stepped(study).any():
        return Pools(study, *groups)
    parts = [
        with_steps(study, rows, order, chances(study, mean, guess.sd))
        for rows, mean in zip(groups, means, strict=True)
    ]
    return Pools(study, *(rows for rows, _ in parts), chances=[shares for _, shares in parts])


def row_order(correlation: Floats, rng: np.random.Generator) -> Integers:
    """Each value's place in its column, in a normal sample with exactly this correlation."""
    sample = rng.standard_normal((POOL_ROWS, len(correlation)))
    white = np.linalg.qr(sample - sample.mean(axis=0)).Q
    order: Integers = (white @ np.linalg.cholesky(correlation).T).argsort(axis=0).argsort(axis=0)
    return order


def normal_pools(guess: Guess, order: Integers) -> list[Floats]:
    """Groups of rows that rank against the last as the guessed normal patients do.

    A random pool's θ would be off by some 0.03, which a large study would take for an effect. So
    the last group is the whole numbers, which stand for its quantiles, and another has its own
    quantiles' places among them. A place counts only to the nearest half. Each rounding error is
    carried to the next place, so θ is off by about 1/rows², and is exactly 0 where it should be.
    """
    groups = []
    for difference in guess.differences:
        halves = 2 * POOL_ROWS * ndtr(_QUANTILES + difference / guess.sd)
        places = (np.diff(np.rint(halves.cumsum(axis=0)), axis=0, prepend=0) - 1) / 2
        groups.append(np.take_along_axis(places, order, axis=0))
    return [*groups, order.astype(np.float64)]


def quantiles(study: Study, mean: Floats, sd: Floats, *, bounded: bool) -> Floats:
    """Normal values in rising order. Bounded ones are clipped, and have these moments after it."""
    if not bounded:
        normal: Floats = mean + sd * _QUANTILES
        return normal
    (low, high), sd = bounds_of(study), spread_of(study, mean, sd)
    rows = np.tile(_QUANTILES, study.d)
    for done in range(2 * _FITTING_ROUNDS):
        rows = rows - rows.mean(axis=0)
        # The mean is what is tested, so the later rounds fit it alone.
        if done < _FITTING_ROUNDS:
            rows *= sd / np.maximum(rows.std(axis=0), 1e-100)
        rows = np.clip(mean + rows, low, high)
    return rows


def with_steps(
    study: Study, rows: Floats, order: Integers, chance: Floats
) -> tuple[Floats, Floats]:
    """The rows with their stepped variables filled in, and each row's chance of being drawn.

    A row on which a step falls is cut in two. So a proportion is exact however small it is, and
    no other variable's distribution changes.
    """
    steps, origin = stepped(study), np.where(yes_no(study), 0, references(study))
    cuts, order = POOL_ROWS * chance[steps].cumsum(axis=1)[:, :2].clip(0, 1), order[:, steps]
    places = np.minimum(cuts.astype(np.int64), POOL_ROWS - 1).T
    holders = np.take_along_axis(order.argsort(axis=0), places, axis=0)
    edges = np.union1d(np.arange(POOL_ROWS + 1), holders + (cuts.T - places))
    source, widths = edges[:-1].astype(np.int64), np.diff(edges)
    middles = order[source] + (edges[:-1] - source + widths / 2)[:, None]
    step = (middles > cuts[:, 0]).astype(np.float64) - (middles < cuts[:, 1])
    rows = rows[source]
    # A sign needs only some value on its side of the reference.
    rows[:, steps] = origin[steps] + step * (1 + np.abs(origin[steps]))
    return rows, widths / POOL_ROWS
