"""One stratum's part of `contrast` with private counts.

Values lie in [−1, 1]. The larger group has mean m and variance v, with divisor M, so v ≤ 1 − m².
The smaller has mean s. When the groups are equal, either may count as the larger.

**The term** is T = W·(x̄₁ − x̄₂), which is ±Σ(x − m) over the smaller group. It moves by at most 2:

- A value changes: a mean moves by at most 2/n, where n ≥ W.
- x joins the smaller group: T gains x − m.
- x joins the larger: m moves by (x − m)/(M + 1), and W ≤ M.

**The variance** is G = Σ(x − m)² + W(W − 1)·v/(M − 1), with the sum over the smaller group. Its
mean is Var(T) + W·δ², where δ is the true difference, whatever the two groups' laws and however
small the stratum. It needs no centring on a noisy mean, and holds no spread between strata. It
moves by at most 4. Two facts serve below: any (x − m)² + 2v is at most (1 + |m|)² + 2(1 − m²) ≤ 4;
and with r = W/M, G = P/M − (1 − r)·W·S, where P sums (x − y)² over all pairs across the groups, and
S is the mean of (y − y′)²/2 over pairs within the larger.

- A value in the smaller group changes: one square moves within [0, 4].
- A value in the larger changes: P/M moves by at most 4r and S by 4/M, so G by 4r(2 − r) ≤ 4.
- x joins the smaller group, where W ≤ M − 1: G gains (x − m)² + 2vW/(M − 1), which is in [0, 4].
- x joins the larger: let t = W/(M + 1), p = m + t(x − m) and k = 2t(W − 1)/(M − 1) < 2. Then G
  gains (s − p)², which is in [0, 4], and loses (s − m)² + kv, which is too.

All of this holds for y = wᵀx/‖w‖₁ as well, whose G is wᵀGw/‖w‖₁² in the matrix below.

**An entry off the diagonal** moves by at most 5. A product (a − x)(b − y) with a and b fixed lies
in an interval of length 4, which covers the first two cases. Cauchy and Schwarz bound the third by
4. In the last, the gain is such a product. The loss is a mean of such products while k ≤ 1, and at
most one covariance more after that.
"""

from dataclasses import replace

import numpy as np

from dphot.privacy.strata.summary import StrataSummary, rounded, sizes_of
from dphot.privacy.summary import Summary


def means_summary(stratum: Summary) -> StrataSummary:
    """From the two groups' exact sums in one stratum."""
    smaller, larger = sorted(stratum.groups, key=lambda group: group.n)
    # Where a group is empty every numerator is 0. A shortcut would let the time tell that.
    w, m = smaller.n, max(larger.n, 1)
    first, second = (group.sums.astype(object) for group in stratum.groups)
    terms = rounded(first * stratum.second.n - second * stratum.first.n, m)

    a, b = smaller.sums.astype(object), larger.sums.astype(object)
    cross, square = np.outer(a, b), np.outer(b, b)
    # Both are M² times their part of G. With one patient in each group, the second is 0.
    about_mean = m * m * smaller.products.astype(object) - m * (cross + cross.T) + w * square
    scatter = m * larger.products.astype(object) - square
    freedom = max(m - 1, 1)
    covariance = rounded(freedom * about_mean + w * (w - 1) * scatter, m * m * freedom)
    return replace(
        StrataSummary.empty(stratum.d),
        sizes=sizes_of(stratum.n),
        terms=terms.astype(np.int64),
        weights=np.full(stratum.d, w),
        covariance=covariance.astype(np.int64),
    )
