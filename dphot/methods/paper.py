"""The `paper` method: one round of exact totals, privatised by whoever reconstructs them."""

from fractions import Fraction
from functools import partial

import numpy as np

from dphot.methods.federation import Federation
from dphot.methods.release import Release, check_group_sizes, references
from dphot.numeric import Floats
from dphot.privacy.noise import paper
from dphot.privacy.noise.randomness import Randomness
from dphot.privacy.queries.query import TOTALS
from dphot.privacy.site_summary import group_sizes
from dphot.privacy.summary import Summary
from dphot.stats.paper import add_laplace, one_sample_hotelling, private_hotelling
from dphot.study.definition import Study


def release(study: Study, federation: Federation, randomness: Randomness) -> Release:
    total = Summary.from_vector(federation.ask(TOTALS)[0], study.d)
    n, epsilon = group_sizes(study, total), Fraction(study.epsilon)
    check_group_sizes(study, n)
    if study.one_sample:
        means, covariances = paper.privatize_sample(total.first, epsilon, randomness)
        sum_scale = float(paper.sample_noise_scale(study.d, epsilon))
        inference = one_sample_hotelling(
            study,
            total.first.n,
            (means[0], covariances[0]),
            references(study),
            sum_scale,
            paper.sample_scatter_error(study.d, epsilon),
        )
    else:
        means, covariances = paper.privatize_statistics(total, epsilon, randomness)
        sum_scale = float(paper.sum_noise_scale(study.d, epsilon))
        inference = private_hotelling(study, total.n, means, covariances, sum_scale)
    spent = {"means": epsilon / 2, "covariances": epsilon / 2}
    noise = partial(_noise, study.d, sum_scale / np.array(n))
    return Release(n, inference, spent, means, covariances, noise)


def _noise(d: int, scales: Floats, count: int, rng: np.random.Generator) -> Floats:
    return add_laplace(np.zeros((count, d)), scales, rng)
