"""No neighbour costs a query with private counts more than its ε.

A neighbour's cost is each block's largest move over that block's unit, added up. The limit is 1.
"""

import itertools
import math

import numpy as np
import pytest

from dphot.planning.resampling import Pools
from dphot.privacy.queries import rules
from dphot.privacy.site_summary import summarise_rows
from tests.support.private_counts import OPTIONS, every_query, private_study

NAN = math.nan


class Releases:
    """All of a study's queries as one vector, in which each entry is over its block's unit."""

    def __init__(self, variant, d):
        self.study = private_study(variant, d)
        directions = [(1, 1, 1)[:d], (1, -1, 1)[:d], (2**15, -11_111, 7)[:d]]
        self.queries = every_query(variant, list(dict.fromkeys(directions)))
        blocks = [rules.KINDS[query.kind].blocks(self.study) for query in self.queries]
        flat = list(itertools.chain(*blocks))
        self._units = np.repeat([float(b.unit) for b in flat], [b.length for b in flat])
        self._block_starts = np.cumsum([0, *(block.length for block in flat)])[:-1]
        self._query_starts = np.cumsum([0, *map(len, blocks)])[:-1]

    def of(self, summary):
        return np.concatenate([rules.evaluate(self.study, q, summary) for q in self.queries])

    def costs(self, moves):
        """For rows of moves, each query's cost."""
        by_block = np.maximum.reduceat(np.abs(moves) / self._units, self._block_starts, axis=-1)
        return np.add.reduceat(by_block, self._query_starts, axis=-1)


def enumerated_costs(releases, values, most):
    """Each query's worst cost over all strata of up to `most` patients with these values."""
    d = releases.study.d
    kinds = list(itertools.product((0, 1), itertools.product(values, repeat=d)))
    vectors = {}
    for size in range(most + 1):
        for patients in itertools.combinations_with_replacement(range(len(kinds)), size):
            groups = [
                np.array([kinds[p][1] for p in patients if kinds[p][0] == group]).reshape(-1, d)
                for group in (0, 1)
            ]
            vectors[patients] = releases.of(summarise_rows(releases.study, [groups]))
    worst = np.zeros(len(releases.queries))
    for patients, vector in vectors.items():
        if len(patients) < most:
            added = np.array([vectors[tuple(sorted((*patients, p)))] for p in range(len(kinds))])
            # Two additions to one group differ in one patient's values.
            changes = [
                (half[:, None] - half).reshape(-1, len(vector)) for half in np.split(added, 2)
            ]
            moves = np.concatenate([added - vector, *changes])
            worst = np.maximum(worst, releases.costs(moves).max(axis=0))
    return worst


@pytest.mark.parametrize("variant", OPTIONS)
@pytest.mark.parametrize(
    ("d", "values", "most"),
    [
        (1, (-1, 1 / 3, 1), 6),
        (2, (-1, 0, 1, NAN), 2),
        pytest.param(1, (-1, -0.3, 1 / 3, 1), 8, marks=pytest.mark.slow),
        pytest.param(2, (-1, 1 / 3, 1), 4, marks=pytest.mark.slow),
        pytest.param(2, (-1, 0, 1, NAN), 3, marks=pytest.mark.slow),
    ],
)
def test_no_small_stratum_has_a_neighbour_that_costs_too_much(variant, d, values, most):
    costs = enumerated_costs(Releases(variant, d), values, most)
    assert costs.max() <= 1
    assert costs[0] == 1 and costs[1] > 0.79, "the sizes and the terms reach their bounds"


def searched_costs(releases, values, seed):
    """Climb towards the worst neighbours, for one query after another, in strata of any size."""
    rng, d = np.random.default_rng(seed), releases.study.d
    rows = np.array([r for r in itertools.product(values, repeat=d) if not np.isnan(r).all()])
    pools, worst = Pools(releases.study, rows, rows), np.zeros(len(releases.queries))

    def costs(counts, group, joining):
        vectors = [releases.of(pools.counted(*counts))]
        for row in joining:
            more = counts.copy()
            more[group, row] += 1
            vectors.append(releases.of(pools.counted(*more)))
        none, one, other = vectors
        return releases.costs(np.array([one - none, other - none, one - other])).max(axis=0)

    for aim, size in itertools.product(range(1, len(releases.queries)), (7, 300)):
        counts, group, joining, best = np.zeros((2, len(rows)), int), 0, (0, 1), -1
        counts[[0, 1], rng.integers(len(rows), size=2)] = size
        for _ in range(120):
            tried, side = counts.copy(), rng.integers(2)
            source, target = (
                rng.choice(np.flatnonzero(tried[side] + 0.0) if tried[side].any() else 1),
                rng.integers(len(rows)),
            )
            moved = rng.choice([0, 1, tried[side, source] // 2, tried[side, source]])
            tried[side, source] -= min(moved, tried[side, source])
            tried[side, target] += moved * (rng.random() < 0.85)
            who = (
                (rng.integers(2), rng.integers(len(rows), size=2))
                if rng.random() < 0.5
                else (group, joining)
            )
            found = costs(tried, *who)
            worst = np.maximum(worst, found)
            if found[aim] >= best:
                counts, (group, joining), best = tried, who, found[aim]
    return dict(zip((query.kind for query in releases.queries), worst, strict=True)), worst.max()


@pytest.mark.parametrize(
    ("variant", "values", "least"),
    [
        ("contrast", (-1, 1 / 3, 1), {"mean-differences": 0.99, "mean-variances": 0.99}),
        ("ranks", (-1, 0, 1), {"ranks": 0.99, "rank-variances": 0.7, "rank-products": 0.7}),
        ("keep", (-1, 0, 1, NAN), {"ranks": 0.79, "rank-variances": 0.7}),
    ],
)
@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_a_search_comes_near_each_bound_and_never_passes_it(variant, values, least, seed):
    by_kind, worst = searched_costs(Releases(variant, 2), values, seed)
    assert worst <= 1
    assert all(by_kind[kind] >= floor for kind, floor in least.items()), by_kind


@pytest.mark.parametrize("variant", OPTIONS)
def test_rounding_does_not_add_up_over_many_strata(variant):
    rng, releases = np.random.default_rng(0), Releases(variant, 3)
    strata = [[rng.uniform(-1, 1, (n, 3)) for n in rng.integers(0, 8, 2)] for _ in range(200)]
    rest = summarise_rows(releases.study, strata)
    for size in range(1, 30):
        low = -np.ones((size, 3))
        changed = [(low, low), (np.vstack([low[1:], -low[:1]]), low), (low[1:], low)]
        vectors = np.array(
            [releases.of(rest + summarise_rows(releases.study, [c])) for c in changed]
        )
        assert releases.costs(vectors - np.roll(vectors, 1, axis=0)).max() <= 1


def test_the_weights_of_ranks_ride_free_at_every_ratio_of_the_groups():
    """T moves most when a patient reverses a perfect separation, and B when the groups are even."""
    releases, rows = Releases("ranks", 1), np.array([[-1.0], [0], [1]])
    pools = Pools(releases.study, rows, rows)
    for w, more in itertools.product((1, 2, 5, 40, 999), (0, 1, 2, 7, 13, 140, 333, 5000)):
        counts = np.array([[0, w, 0], [w + more, 0, 0]])
        vectors = [
            releases.of(pools.counted(*(counts + joining)))
            for joining in (0, [[0, 0, 0], [0, 0, 1]], [[0, 0, 1], [0, 0, 0]])
        ]
        assert releases.costs(np.array(vectors[1:]) - vectors[0]).max() <= 1


def test_every_triple_adds_at_most_2_to_the_products_of_ranks():
    """The proof of the covariance's bound rests on this."""
    triples = np.array(list(itertools.product(range(3), repeat=3)))
    signs = np.sign(triples[:, :, None] - triples[:, None, :])
    ranks, pairs = signs.sum(axis=2), signs.reshape(len(triples), -1)
    parts = ranks @ ranks.T - pairs @ pairs.T
    assert np.abs(parts).max() == 2
    assert set(parts.diagonal()) == {0, 2}
