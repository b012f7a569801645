"""The paper's algorithms PHT and QB: the test on released means and covariances."""

import numpy as np

from dphot.numeric import Floats
from dphot.stats import bootstrap
from dphot.stats.bootstrap import Inference
from dphot.stats.hotelling import pool
from dphot.study.definition import Study

# By the rule of three, a sample can miss this many patients at a far bound one time in twenty.
_MISSED = 3


def private_hotelling(
    study: Study, n: tuple[int, int], means: Floats, covariances: Floats, sum_scale: float
) -> Inference:
    """PHT, with simultaneous intervals. `sum_scale` is the Laplace scale on each group's sums."""
    sampling = covariances[0] / n[0] + covariances[1] / n[1]
    size = n[0] * n[1] / sum(n)
    spread = pool(n, covariances) if study.covariance == "pooled" else size * sampling
    rng = bootstrap.generator_for(means, covariances)
    return _test(study, means[0] - means[1], size, spread, sampling, sum_scale / np.array(n), rng)


def one_sample_hotelling(
    study: Study,
    n: int,
    released: tuple[Floats, Floats],
    references: Floats,
    sum_scale: float,
    scatter_error: float,
) -> Inference:
    """PHT on one released mean and covariance. `scatter_error` is the noise on an eigenvalue of nΣ̂.

    One sample has far less noise on its mean than two, to hide a covariance that came out too
    small. So the bootstrap's is raised, for its noise and for rare values that the sample missed.
    """
    mean, covariance = released
    missed = _MISSED * np.minimum(1 + np.abs(mean), 2) ** 2
    sampling = (covariance + np.diag(missed + scatter_error) / n) / n
    rng = bootstrap.generator_for(mean, covariance)
    return _test(study, mean - references, n, covariance, sampling, np.array([sum_scale / n]), rng)


def _test(
    study: Study,
    estimate: Floats,
    size: float,
    spread: Floats,
    sampling: Floats,
    scales: Floats,
    rng: np.random.Generator,
) -> Inference:
    """The statistic is whitened by `spread`. Its draws have `sampling` and these Laplace scales."""
    noise_variance = float(2 * scales @ scales)
    values, vectors = np.linalg.eigh(spread)
    whitening = vectors * np.sqrt(size / (np.maximum(values, 0) + noise_variance))
    errors = np.sqrt(np.diag(sampling) + noise_variance)

    statistic = float(np.square(estimate @ whitening).sum())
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
        # The difference of the groups' two normal means is one normal vector.
        difference = add_laplace(rng.standard_normal((count, len(root))) @ root, scales, rng)
        statistics.append(bootstrap.squared_lengths(difference @ whitening))
        difference /= errors
        largest.append(bootstrap.largest_sizes(difference))
    return np.concatenate(statistics), np.concatenate(largest)


def add_laplace(rows: Floats, scales: Floats, rng: np.random.Generator) -> Floats:
    """Add simulated Laplace noise of each scale to every entry, in place."""
    for scale in scales:
        laplace = rng.standard_exponential(rows.shape)
        laplace -= rng.standard_exponential(rows.shape)
        laplace *= scale
        rows += laplace
    return rows
