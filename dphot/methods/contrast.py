"""The `contrast` method: noise on the weighted difference alone."""

from fractions import Fraction

import numpy as np

from dphot import queries
from dphot.federation import Federation
from dphot.methods.release import Release, check_group_sizes
from dphot.queries import Query
from dphot.stats import bootstrap
from dphot.stats.bootstrap import Inference
from dphot.study import Study
from dphot.summary import SCALE


def release(study: Study, federation: Federation) -> Release:
    """Spend all of ε on the contrast, and test against the worst-case variance."""
    counts = federation.total(Query("counts")).tolist()
    n = (counts[0], counts[1])
    check_group_sizes(study, n)
    weights = queries.balanced_weights(n) if study.design == "pooled" else None
    size, squares = counts[2:] or (min(n), min(n) ** 2 * (1 / n[0] + 1 / n[1]))
    query = Query("contrast", Fraction(study.epsilon), weights)
    u = federation.total(query) / SCALE
    rng = bootstrap.generator_for(u)
    shape = (study.noise_draws, study.bootstrap)
    radii = rng.gamma(study.d + 1, float(queries.noise_scale(study, query)) / SCALE, (*shape, 1))
    noise = (radii * rng.uniform(-1, 1, (*shape, study.d))).sum(axis=0)
    normal = np.sqrt(squares) * rng.standard_normal(noise.shape)
    null = np.square(noise + normal[:, :1]).sum(axis=1)
    margin = bootstrap.upper_quantile(np.abs(noise + normal).max(axis=1), study.alpha)
    t = float(u @ u)
    critical, p = bootstrap.upper_quantile(null, study.alpha), bootstrap.pvalue(t, null)
    inference = Inference(t, critical, p, u / size, np.full(study.d, margin / size), null)
    return Release(n, inference, {"contrast": query.epsilon})
