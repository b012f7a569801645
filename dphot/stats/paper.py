"""The paper's algorithms PHT and QB: the test on released means and covariances."""

import numpy as np

from dphot.numeric import Floats
from dphot.stats import bootstrap
from dphot.stats.bootstrap import Inference
from dphot.stats.hotelling import pool
from dphot.study.definition import Study


def private_hotelling(
    study: Study, n: tuple[int, ...], means: Floats, covariances: Floats, sum_scale: float
) -> Inference:
    """PHT, with simultaneous intervals. `sum_scale` is the Laplace scale on each group's sums.

    One sample has one size and one covariance, and its second row of means is the reference.
    """
    scales = sum_scale / np.array(n)
    noise_variance = float(2 * scales @ scales)
    if study.one_sample:
        sampling, size, spread = covariances[0] / n[0], float(n[0]), covariances[0]
    else:
        sampling = covariances[0] / n[0] + covariances[1] / n[1]
        size = n[0] * n[1] / sum(n)
        pooled = study.covariance == "pooled"
        spread = pool((n[0], n[1]), covariances) if pooled else size * sampling
    values, vectors = np.linalg.eigh(spread)
    whitening = vectors * np.sqrt(size / (np.maximum(values, 0) + noise_variance))
    errors = np.sqrt(np.diag(sampling) + noise_variance)

    estimate = means[0] - means[1]
    statistic = float(np.square(estimate @ whitening).sum())
    rng = bootstrap.generator_for(means, covariances)
    null, largest = _quantile_bootstrap(study.bootstrap, sampling, scales, whitening, errors, rng)
    if study.calibration == "bootstrap":
        critical, p = bootstrap.upper_quantile(null, study.alpha), bootstrap.pvalue(statistic, null)
    else:
        from scipy.special import chdtrc, chdtri  # slow to load

        critical, p = float(chdtri(study.d, float(study.alpha))), float(chdtrc(study.d, statistic))
    half_width = bootstrap.upper_quantile(largest, study.alpha) * errors
    return Inference(statistic, critical, p, estimate, half_width, half_width, null)


def _quantile_bootstrap(
    draws: int,
    sampling: Floats,
    scales: Floats,
    whitening: Floats,
    errors: Floats,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """QB: for each draw under the null, the statistic and the largest standardised difference."""
    root = bootstrap.matrix_root(sampling)
    statistics, largest = [], []
    for count in bootstrap.batches(draws, len(root)):
        shape = (count, len(root))
        # The difference of the groups' two normal means is one normal vector.
        difference = rng.standard_normal(shape) @ root
        for scale in scales:
            difference += scale * (
                rng.standard_exponential(shape) - rng.standard_exponential(shape)
            )
        statistics.append(np.square(difference @ whitening).sum(axis=1))
        largest.append(np.abs(difference / errors).max(axis=1))
    return np.concatenate(statistics), np.concatenate(largest)
