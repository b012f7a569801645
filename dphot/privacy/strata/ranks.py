"""One stratum's part of `ranks`.

The stratum has N = W + M patients. A patient's r is Σ sign(x − other) over all of them. Where
incomplete rows are kept, each variable has its own patients, and so its own W and M. To that
variable, a value that appears or vanishes is a patient who joins or leaves.

**The term** is T = Σ sign(x − y)/M over all pairs across the groups: W times their mean sign.

- A value changes: at most M signs move by 2, so T moves by at most 2.
- x joins the smaller group: T gains a mean of signs, so it moves by at most 1.
- x joins the larger: the mean sign moves by at most 2/(M + 1), so T by 2W/(M + 1).

**The untied weight** is the same sum of |sign(x − y)|, which lies in [0, 1], so it moves by at most
1. By Hoeffding's bound for U-statistics, its mean less W·θ² is at least Var(T) for any two laws.

**The null bound** is B = (2W + 1)/3 − (W + 1)·h(q)/3, where q = (M − W)/M, and 0 when W = 0. With
h(q) = q it would be the null variance without ties. Here h(q) is 2q² up to q = 1/4, and q − 1/8
after that. So h ≤ q, which makes B a bound, and 0 ≤ h′ ≤ min(1, 4q).

- x joins the smaller group: q falls by 1/M, and W + 1 ≤ M. B gains 2/3, gains at most 1/3 more, and
  loses at most 1/3. From W = 0 it becomes 1 − 2h/3.
- x joins the larger: q rises by W/(M(M + 1)), to q′ = 1 − W/(M + 1). B moves by at most 4q′/3,
  and by at most 1/3, since h′ ≤ 1.

**The covariance** is K = (W/M)·Σrrᵀ/(N(N − 1)), that of T over all relabellings of the stratum.
An entry of Σrrᵀ is a sum of one part for each pair and each triple of patients, C(N + 1, 3) in all.
Each part lies in [−2, 2], and in [0, 2] on the diagonal; the tests list every ordering of a triple.
Call the mean part 2μ. A patient is in N(N − 1)/2 of the parts.

- A value changes: an entry moves by at most 2, and by 1 on the diagonal.
- x joins: the new parts add at most the new ratio W/M. The old ones are scaled anew. That adds
  μ(M − W − 1)/(3M) if x joins the smaller group, for at most 1 in all. If x joins the larger, it
  takes away μW(2M + N + 1)/(3M(M + 1)), which is under 4/3 in size.

So an entry moves by at most 7/3, and with it wᵀKw/‖w‖₁². On the diagonal the last two have opposite
signs, which leaves 4/3.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dphot.numeric import Integers
from dphot.privacy.strata.summary import StrataSummary, rounded, sizes_of
from dphot.privacy.summary import SCALE

_KNEE = Fraction(1, 4)


@dataclass(frozen=True, eq=False, repr=False)
class RankSums:
    """What a file or a database works out for one stratum, exactly. Its repr shows nothing.

    `n`         each group's patients; where incomplete rows are kept, those with any tested value
    `present`   each group's number of values of each variable, shaped (2, d)
    `signs`     each variable's Σr over the first group, which is Σ sign(x − y) across the groups
    `ties`      each variable's number of tied pairs across the groups
    `products`  Σrrᵀ, in Python integers; where incomplete rows are kept, only its diagonal
    """

    n: tuple[int, int]
    present: Integers
    signs: Integers
    ties: Integers
    products: NDArray[Any]


def ranks_summary(sums: RankSums) -> StrataSummary:
    """From the exact sums of one stratum."""
    w, m = np.sort(sums.present, axis=0).astype(object)
    total = w + m
    # Where a group is empty, every numerator is 0.
    larger, pairs = np.maximum(m, 1), np.maximum(total * (total - 1), 1)
    # A row's sizes are those of its column wherever the entry is not 0.
    covariance = rounded(sums.products * (w * SCALE**2), larger * pairs)
    return StrataSummary(
        sizes=sizes_of(sums.n),
        terms=rounded(sums.signs.astype(object) * SCALE, larger).astype(np.int64),
        weights=w.astype(np.int64),
        untied=rounded((w * m - sums.ties.astype(object)) * SCALE, larger).astype(np.int64),
        null_bound=np.array([max(map(_null_bound, set(zip(w, m, strict=True))))]),
        covariance=covariance.astype(np.int64),
    )


def _null_bound(sizes: tuple[int, int]) -> int:
    w, m = sizes
    if not w:
        return 0
    q = Fraction(m - w, m)
    h = q * q / (2 * _KNEE) if q < _KNEE else q - _KNEE / 2
    bound = SCALE * (2 * w + 1 - (w + 1) * h) / 3
    return rounded(bound.numerator, bound.denominator)
