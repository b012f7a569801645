"""One sample with private counts. The site is one stratum, and its weight W is its patients.

Every sum here is of one part for each patient, and a patient who is absent has the part 0. So an
entry moves by at most the length of the smallest interval that holds 0 and every part.

**Deviations,** for `contrast`. Values x and references r lie in [−1, 1], and ρ is 1 plus the
largest |r|, so that |x − r| ≤ ρ ≤ 2.

- T = Σ(x − r). A part lies in [−1 − r, 1 − r], which has length 2.
- G = Σ(x − r)(x − r)ᵀ, whose mean is Var(T) + W·δδᵀ, as in means.py. On the diagonal a part lies in
  [0, ρ²], and so does one of wᵀGw/‖w‖₁². Off it, let a ≥ b be the two |r|. The product's ends are
  (1 + a)(1 + b) and −(1 + a)(1 − b), or both with the other sign, and they are 2(1 + a) ≤ 2ρ apart.

**Signs,** for `ranks`. A patient has s = sign(x − r), or 0 for a value that is missing.

- T = Σs. A changed value moves it by at most 2, and a patient who joins or leaves by at most 1.
- K = Σssᵀ is T's covariance where θ = 0, and its diagonal is the untied weight. A part lies in
  [−1, 1], and in [0, 1] on the diagonal and in wᵀKw/‖w‖₁².
- No variable's variance passes the largest W, which is the null bound.
"""

from dataclasses import replace

import numpy as np

from dphot.numeric import Integers
from dphot.privacy.strata.summary import StrataSummary, sizes_of
from dphot.privacy.summary import SCALE, GroupSummary


def deviations_summary(sample: GroupSummary, references: Integers) -> StrataSummary:
    """From the exact sums of quantized rows."""
    r, sums = references.astype(object), sample.sums.astype(object)
    cross = np.outer(sums, r)
    about = sample.products.astype(object) - cross - cross.T + sample.n * np.outer(r, r)
    return replace(
        StrataSummary.empty(len(r)),
        sizes=sizes_of((sample.n, 0)),
        terms=(sums - sample.n * r).astype(np.int64),
        weights=np.full(len(r), sample.n),
        covariance=about.astype(np.int64),
    )


def signs_summary(signs: GroupSummary, present: Integers) -> StrataSummary:
    """From the sums of rows of −1, 0 and 1, and each variable's number of values."""
    return StrataSummary(
        sizes=sizes_of((signs.n, 0)),
        terms=SCALE * signs.sums,
        weights=present,
        untied=SCALE * signs.products.diagonal(),
        null_bound=SCALE * present.max(keepdims=True),
        covariance=SCALE**2 * signs.products,
    )
