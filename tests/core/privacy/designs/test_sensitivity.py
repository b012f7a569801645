"""No neighbour costs a query of one sample, several groups or a description more than its ε.

A neighbour's cost is each block's largest move over the scale of its noise at ε = 1, added up.
"""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from dphot.privacy.noise import paper
from dphot.privacy.noise.randomness import seeded_randomness
from dphot.privacy.queries import rules
from dphot.privacy.site_summary import summarise_rows
from dphot.privacy.summary import SCALE
from tests.core.privacy.designs.studies import DESIGNS, design, every_query

NAN = math.nan
ONE_SAMPLE = [name for name, (groups, _) in DESIGNS.items() if not groups]
GROUPED = [name for name in DESIGNS if name not in ONE_SAMPLE]
slow = pytest.mark.slow


class Costs:
    """Each query's worst cost so far. A stratum is a count of each of `rows` in each group."""

    def __init__(self, study, values, weights=None):
        self.study, self.queries = study, every_query(study, weights)
        rows = list(itertools.product(values, repeat=study.d))
        self.rows = np.array(rows, float).reshape(len(rows), study.d)
        self.shape = len(study.levels), len(rows)
        self.worst = np.zeros(len(self.queries))
        blocks = [rules.noise_scales(study, query) for query in self.queries]
        lengths, scales = zip(*itertools.chain(*blocks), strict=True)
        self._scales = np.repeat(np.array(scales, float), lengths)
        self._block_starts = np.cumsum([0, *lengths])[:-1]
        self._query_starts = np.cumsum([0, *map(len, blocks)])[:-1]
        self._vectors, self.elsewhere = {}, None

    def vector(self, counts):
        if (key := counts.tobytes()) not in self._vectors:
            groups = [np.repeat(self.rows, own, axis=0) for own in counts]
            summary = summarise_rows(self.study, [groups])
            summary = summary if self.elsewhere is None else summary + self.elsewhere
            terms = [rules.evaluate(self.study, query, summary) for query in self.queries]
            self._vectors[key] = np.concatenate(terms)
        return self._vectors[key]

    def around(self, counts, group, joining=None):
        """Between the stratum and each with one more patient, and between any two of those."""
        # With exact counts, nobody joins or leaves.
        vectors = [] if self.study.exact_counts else [self.vector(counts)]
        for row in range(self.shape[1]) if joining is None else joining:
            more = counts.copy()
            more[group, row] += 1
            vectors.append(self.vector(more))
        moves = np.abs(np.array(vectors)[:, None] - vectors) / self._scales
        by_block = np.maximum.reduceat(moves, self._block_starts, axis=-1)
        costs = np.add.reduceat(by_block, self._query_starts, axis=-1).max(axis=(0, 1))
        self.worst = np.maximum(self.worst, costs)
        return costs

    def enumerate(self, most):
        cells = math.prod(self.shape)
        for size in range(most):
            for patients in itertools.combinations_with_replacement(range(cells), size):
                counts = np.bincount(np.array(patients, int), minlength=cells).reshape(self.shape)
                for group in range(self.shape[0]):
                    self.around(counts, group)
        return self

    def by_kind(self):
        kinds = np.array([query.kind for query in self.queries])
        return {kind: self.worst[kinds == kind].max() for kind in kinds.tolist()}


@pytest.mark.parametrize("name", ONE_SAMPLE)
@pytest.mark.parametrize("references", [(-1, 1), (0, 0), (1, 1 / 3), (-0.3, 1 / 3)])
def test_one_patient_reaches_each_bound_of_one_sample_and_none_passes_it(name, references):
    values = {-7, 1, *references} if name == "deviations" else {-7, 7, *references}
    costs = Costs(design(name, 2, references), [*sorted(values), NAN]).enumerate(2).by_kind()
    assert max(costs.values()) <= 1
    assert min(costs.values()) > 0.999, costs


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.parametrize(
    ("d", "values", "most"),
    [
        (1, (-1, 1 / 3, 1), 3),
        (2, (-1, 1, NAN), 2),
        pytest.param(1, (-1, 1 / 3, 1), 6, marks=slow),
        pytest.param(2, (-1, 1, NAN), 3, marks=slow),
    ],
)
def test_no_small_data_set_has_a_neighbour_that_costs_too_much(name, d, values, most):
    costs = Costs(design(name, d, (0, 1)), values).enumerate(most).worst
    assert 0.99 < costs.max() <= 1


@pytest.mark.parametrize(("d", "groups"), [(0, 1), (0, 10), (1, 10)])
def test_a_description_costs_one_epsilon_however_many_groups_it_has(d, groups):
    (cost,) = Costs(design("describe", d, groups=groups), (-1, 0.3, 1, NAN)).enumerate(1).worst
    assert 0.999 < cost <= 1


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("means", {"each-sizes": 1, "each-mean-differences": 0.99, "each-mean-variances": 0.99}),
        ("ranks", {"each-sizes": 1, "each-ranks": 0.99, "each-rank-variances": 0.74}),
    ],
)
def test_the_last_group_may_be_smaller_in_one_comparison_and_larger_in_another(name, least):
    """Its patient then moves one comparison's weight, and nearly reverses a pair of the other."""
    costs = Costs(design(name, 1), (-1, 0, 1))
    sizes = (0, 149, 150, 151)
    for first, second, last in itertools.product(sizes, (1, 151), (0, 150)):
        for low, high in ((0, 0), (1, 0), (0, 2)):
            counts = np.zeros((3, 3), int)
            counts[0, low], counts[1, low], counts[2, high] = first, second, last
            for group in (0, 2):
                costs.around(counts, group, (0, 2))
    assert costs.worst.max() <= 1
    assert all(costs.by_kind()[kind] >= floor for kind, floor in least.items()), costs.by_kind()


@slow
@pytest.mark.parametrize("name", GROUPED[:3])
def test_a_search_among_four_groups_never_passes_a_bound(name):
    rng = np.random.default_rng(0)
    values = (-1, 0, 1, NAN) if "keep" in name else (-1, 1 / 3, 1)
    costs = Costs(design(name, groups=4), values)
    groups, rows = costs.shape
    for aim, size, group in itertools.product((1, 2), (6, 120), (0, groups - 1)):
        counts, joining, best = np.zeros(costs.shape, int), (0, 1), -1
        counts[range(groups), rng.integers(rows, size=groups)] = size + rng.integers(-1, 2, groups)
        if size > 100:
            # A climb from anywhere seldom finds the worst case of one variable, so start there.
            middle, highest = (costs.rows.tolist().index([v, v]) for v in values[1:3])
            counts, joining = np.zeros_like(counts), (0, highest)
            counts[:-1, middle], counts[-1, 0] = size + np.array([1, 0, -1]), size
        for _ in range(60):
            tried, side = counts.copy(), rng.integers(groups)
            source = rng.choice(np.flatnonzero(tried[side])) if tried[side].any() else 0
            held = tried[side, source]
            moved = rng.choice([0, 1, held // 2, held])
            tried[side, source] -= min(moved, held)
            tried[side, rng.integers(rows)] += moved * (rng.random() < 0.85)
            who = rng.integers(rows, size=2) if rng.random() < 0.5 else joining
            if (found := costs.around(tried, group, who)[aim]) >= best:
                counts, joining, best = tried, who, found
    assert costs.worst.max() <= 1 and costs.worst[1] > 0.9


@pytest.mark.parametrize("name", DESIGNS)
def test_rounding_does_not_add_up_over_the_other_patients(name):
    rng, study = np.random.default_rng(0), design(name, references=(-0.7, 0.1))
    for _ in range(6):
        costs = Costs(study, (-1, 1))
        strata = [
            [rng.uniform(-1, 1, (rng.integers(8), 2)) for _ in study.levels] for _ in range(5)
        ]
        costs.elsewhere = summarise_rows(study, strata)
        counts = np.zeros(costs.shape, int)
        counts[:, 0] = rng.integers(1, 8, len(counts))
        assert 0.99 < costs.around(counts, len(counts) - 1).max() <= 1


@pytest.mark.parametrize("weights", [(1, 0), (-1, 1), (Fraction(2, 3), -1)])
def test_one_sample_with_exact_counts_holds_for_any_weights_that_a_site_admits(weights):
    costs = Costs(design("exact"), (-7, 0, 1 / 3, 1), tuple(map(Fraction, weights))).enumerate(2)
    assert costs.worst.max() <= 1
    assert abs(weights[0]) < 1 or min(costs.by_kind().values()) > 0.999


@pytest.mark.parametrize(("d", "cost"), [(1, 0.98), (2, 0.777), (5, 0.777)])
def test_the_scales_that_paper_draws_for_one_sample_add_up_to_epsilon_at_most(monkeypatch, d, cost):
    """The sensitivities are those of two groups, which tests/core/privacy/noise/ reaches."""
    scales, concentrations, sample = [], [], paper.sample_eigenvector
    monkeypatch.setattr(paper, "sample_discrete_laplace", lambda s, _: scales.append(s) or 0)
    monkeypatch.setattr(
        paper, "sample_eigenvector", lambda m, e, t: concentrations.append(e / 4) or sample(m, e, t)
    )
    rows = np.random.default_rng(0).uniform(-1, 1, (20, d))
    summary = summarise_rows(design("paper", d, [0] * d), [[rows]])
    paper.privatize_sample(summary.first, Fraction(1), seeded_randomness(0))
    assert len(scales) == 2 * d and summary.n == (20, 0)
    nuclear = 4 if d == 1 else 8 / math.sqrt(3)
    spent = sum(2 * SCALE / scale for scale in scales[:d]) + nuclear * (
        paper._EIGENVALUE_GRID / min(scales[d:]) + sum(concentrations)
    )
    assert spent <= 1 and spent == pytest.approx(cost, abs=1e-3)
