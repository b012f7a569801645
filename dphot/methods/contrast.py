"""The `contrast` method: noise on the weighted difference alone."""

import math
from fractions import Fraction

import numpy as np

from dphot import queries
from dphot.errors import InputError
from dphot.federation import Federation
from dphot.methods.release import Release, check_group_sizes
from dphot.queries import Query
from dphot.stats import bootstrap
from dphot.stats.bootstrap import Inference
from dphot.study import Study
from dphot.summary import SCALE, upper_triangle


def release(study: Study, federation: Federation) -> Release:
    """Buy as much of the covariance as is worth its ε, then the contrast, and test."""
    d, left = study.d, Fraction(study.epsilon)
    counts = federation.total(Query("counts")).tolist()
    n = (counts[0], counts[1])
    check_group_sizes(study, n)
    weights = queries.balanced_weights(n) if study.design == "pooled" else None
    size, squares = counts[2:] or (min(n), min(n) ** 2 * (1 / n[0] + 1 / n[1]))
    if not size:
        raise InputError('No site has patients of both groups. Use design = "pooled".')

    def noise(length: int, epsilon: Fraction) -> float:
        return study.noise_draws * (length + 1) * (length + 2) * 4 / (3 * float(epsilon) ** 2)

    spent = {}
    v, full = np.full(d, float(squares)), None
    if squares >= noise(d, left) / 2:
        spent["variances"] = left / 5
        left -= spent["variances"]
        moments = federation.total(Query("moments", spent["variances"], weights)) / SCALE
        m, q = moments[:d], moments[d:] / 2
        error = math.sqrt(noise(2 * d, spent["variances"])) * np.hypot(0.5, 2 * m / squares)
        v = np.clip(q - m**2 / squares + error, 0, squares)
        norm = 2 * math.sqrt(d * noise(d * (d - 1) // 2, left / 2))
        tau = noise(d, left / 2)
        if d > 1 and norm < np.exp(np.log(v + tau).mean()) / 2 and tau < 0.3 * v.mean():
            spent["correlations"] = left = left / 2
            full = np.zeros((d, d))
            full[upper_triangle(d, 1)] = federation.total(Query("products", left, weights)) / SCALE
            full = full + full.T - np.outer(m, m) / squares
            np.fill_diagonal(full, v)
            values, vectors = np.linalg.eigh(full)
            full = (vectors * (np.maximum(values, 0) + norm / 2)) @ vectors.T
    spent["difference"] = left
    u = federation.total(Query("contrast", left, weights)) / SCALE
    rng = bootstrap.generator_for(u)
    shape = (study.noise_draws, study.bootstrap)
    radii = rng.gamma(d + 1, 2 / float(left), (*shape, 1))
    cube = (radii * rng.uniform(-1, 1, (*shape, d))).sum(axis=0)
    normal = rng.standard_normal(cube.shape)
    spread = np.diag(v) if full is None else full
    inverse = np.linalg.inv(spread + noise(d, left) * np.eye(d))
    drawn = normal @ bootstrap.matrix_root(spread) + cube
    worst = normal[:, :1] * np.sqrt(v) + cube if full is None else drawn
    null = (worst @ inverse * worst).sum(axis=1)
    errors = np.sqrt(np.diag(spread) + noise(d, left))
    margin = bootstrap.upper_quantile(np.abs(drawn / errors).max(axis=1), study.alpha)
    t = float(u @ inverse @ u)
    critical, p = bootstrap.upper_quantile(null, study.alpha), bootstrap.pvalue(t, null)
    return Release(n, Inference(t, critical, p, u / size, margin * errors / size, null), spent)
