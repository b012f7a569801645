"""The `contrast` method: noise on the weighted difference, and on little else.

Each query depends only on the study and on totals already released, so a study that is run
again asks the same queries.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from dphot.errors import InputError
from dphot.methods.federation import Federation
from dphot.methods.release import Release, check_group_sizes
from dphot.numeric import Integers
from dphot.privacy.noise.randomness import Randomness
from dphot.privacy.queries import rules
from dphot.privacy.queries.query import COUNTS, MAX_COEFFICIENT, Query
from dphot.privacy.queries.weighted import balanced_weights
from dphot.privacy.summary import SCALE
from dphot.stats import bootstrap
from dphot.stats.bootstrap import Inference
from dphot.stats.contrast.budget import divide_budget
from dphot.stats.contrast.direction import Direction, choose_direction
from dphot.stats.contrast.intervals import half_widths
from dphot.stats.contrast.model import CubeNoise, Noisy, Sizes, Variances
from dphot.stats.contrast.statistic import Spread, calibrated_statistic
from dphot.study.definition import Study
from dphot.study.limits import MIN_GROUP

_SHOWN_AS = {
    "contrast": "differences",
    "moments": "variances",
    "products": "correlations",
    "spread": "spread",
}


def release(study: Study, federation: Federation, _randomness: Randomness) -> Release:
    """Release the contrast and what is worth knowing of its covariance, and test."""
    n, sizes = _count(study, federation)
    weights = balanced_weights(n) if study.design == "pooled" else None
    budget = divide_budget(Fraction(study.epsilon), sizes, study.noise_draws)
    released: list[Integers] = []

    def ask(*kinds: str, parameters: tuple[int, ...] = ()) -> dict[str, Noisy]:
        batch = [Query(kind, budget[kind], weights, parameters) for kind in kinds if kind in budget]
        totals = federation.ask(*batch)
        released.extend(totals)
        return {q.kind: _noisy(study, q, total) for q, total in zip(batch, totals, strict=True)}

    # None of these depends on another, so they share a round.
    first = ask("contrast", "moments", "products")
    contrast, products = first["contrast"], first.get("products")
    variances = Variances.of(first["moments"], sizes) if "moments" in first else None
    spread = None
    if "spread" in budget:
        direction = choose_direction(sizes, contrast, variances, products)
        whole = np.rint(direction.w * (MAX_COEFFICIENT / np.abs(direction.w).max()))
        along = Variances.of(ask("spread", parameters=tuple(map(int, whole)))["spread"], sizes)
        spread = Spread(replace(direction, w=whole), along)
    elif variances:
        # A single variable's moments are its spread.
        spread = Spread(Direction(np.ones(1)), variances)

    rng = bootstrap.generator_for(*released)
    statistic, null = calibrated_statistic(sizes, contrast, spread, study.bootstrap, rng)
    inference = Inference(
        statistic=statistic,
        critical_value=bootstrap.upper_quantile(null, study.alpha),
        pvalue=bootstrap.pvalue(statistic, null),
        estimate=contrast.values / sizes.weight,
        half_width=half_widths(sizes, contrast, variances, study.alpha, study.bootstrap, rng),
        null_draws=null,
    )
    return Release(n, inference, {_SHOWN_AS[kind]: part for kind, part in budget.items()})


def _noisy(study: Study, query: Query, total: Integers) -> Noisy:
    ((length, scale),) = rules.noise_scales(study, query)
    return Noisy(total / SCALE, CubeNoise(length, float(scale / SCALE), study.noise_draws))


def _count(study: Study, federation: Federation) -> tuple[tuple[int, int], Sizes]:
    first, second, *within_site = federation.ask(COUNTS)[0].tolist()
    n = first, second
    check_group_sizes(study, n)
    weight, squares = within_site or (min(n), min(n) + min(n) ** 2 / max(n))
    if weight < MIN_GROUP:
        raise InputError(
            'design = "within-site" compares patients only with others at their own site, and '
            f"fewer than {MIN_GROUP} pairs of patients from the two groups share a site. Add "
            'sites that hold both groups, or use design = "pooled".'
        )
    return n, Sizes(study.d, sum(n), weight, float(squares))
