"""A stratum of many rows is ranked by a faster way, which must give the same sums."""

import numpy as np
import pytest
from scipy.stats import rankdata

from dphot.privacy.strata.ranking import rank_sums


@pytest.mark.parametrize("n", [2**12 + 1, 2**13, 70_000])
def test_values_that_differ_in_their_last_bits_get_scipys_ranks(n):
    rng = np.random.default_rng(n)
    columns = np.array(
        [
            rng.normal(size=n),
            rng.choice([-1, 1], n) * (1 + rng.integers(0, 999, n) * 2.0**-52),
            rng.choice([-0.0, 0.0, 5e-324, -5e-324, 1e308, -np.inf], n),
            np.where(rng.random(n) < 0.01, np.nan, rng.integers(-3, 3, n)),
        ]
    )
    first = rng.random(n) < 0.3
    present = (~np.isnan(columns)).sum(axis=1, keepdims=True)
    r = np.nan_to_num(2 * rankdata(columns, axis=1, nan_policy="omit") - present - 1).astype(int)
    dropped = rank_sums(columns[:3], first, 3, keep=False)
    assert dropped.products.tolist() == (r[:3] @ r[:3].T).tolist()
    kept = rank_sums(columns, first, 4, keep=True)
    assert kept.signs.tolist() == r[:, first].sum(axis=1).tolist()
    assert kept.products.diagonal().tolist() == (r * r).sum(axis=1).tolist()


def test_the_sum_of_squared_ranks_is_exact_past_64_bits():
    n = 3_100_000
    sums = rank_sums([np.arange(n, dtype=float)], np.ones(n, bool), 1, keep=False)
    assert sums.products[0, 0] == (n**3 - n) // 3 > 2**63
