"""Ranking the rows of one stratum that are in memory."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dphot.numeric import Floats
from dphot.privacy.strata.ranks import RankSums

# A rank is split in two at this size. Products of the parts, summed over a block, stay under 2⁵³.
_SPLIT, _BLOCK = 2**16, 2**16


def rank_sums(
    columns: Iterable[Floats], in_first: NDArray[np.bool_], d: int, *, keep: bool
) -> RankSums:
    """`columns` has each variable's values, and `in_first` each row's group.

    With `keep`, a value may be NaN, and every row has at least one that is not.
    """
    ranks = np.zeros((d, len(in_first)), np.int32)
    counts = np.array([_rank(x, in_first, r) for x, r in zip(columns, ranks, strict=True)])
    first = int(np.count_nonzero(in_first))
    products = _exact_products(ranks)
    return RankSums(
        n=(first, len(in_first) - first),
        present=counts.T[:2],
        signs=counts.T[2],
        ties=counts.T[3],
        products=np.diag(products.diagonal()) if keep else products,
    )


def _rank(values: Floats, in_first: NDArray[np.bool_], ranks: NDArray[np.int32]) -> list[int]:
    """Fill in each row's r. Returns both groups' sizes, the sum of signs, and the tied pairs."""
    absent = np.isnan(values)
    if absent.any():
        rows = np.flatnonzero(~absent)
        order = rows[np.argsort(values[rows])]
    else:
        order = np.argsort(values)
    size = len(order)
    if not size:
        return [0, 0, 0, 0]
    ordered = values[order]
    starts = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1]]))
    tied = np.diff(starts, append=size)
    # A run of equal values has `starts` patients below it, and the rest of the others above.
    r = 2 * starts + tied - size
    ranks[order] = np.repeat(r.astype(np.int32), tied)
    of_first = np.add.reduceat(in_first[order], starts, dtype=np.int64)
    first = int(of_first.sum())
    return [first, size - first, int(of_first @ r), int(of_first @ (tied - of_first))]


def _exact_products(ranks: NDArray[np.int32]) -> NDArray[Any]:
    d, size = ranks.shape
    total = np.zeros((d, d), object)
    for start in range(0, size, _BLOCK):
        block = ranks[:, start : start + _BLOCK]
        if size <= _SPLIT:
            total += _gram(block)
        else:
            parts = _gram(np.concatenate(np.divmod(block, _SPLIT)))
            mixed = parts[:d, d:] + parts[d:, :d]
            total += (parts[:d, :d] * _SPLIT + mixed) * _SPLIT + parts[d:, d:]
    return total


def _gram(rows: NDArray[np.int32]) -> NDArray[Any]:
    exact = rows.astype(np.float64)
    gram: NDArray[Any] = (exact @ exact.T).astype(np.int64).astype(object)
    return gram
