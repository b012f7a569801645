"""The `paper` method: one round of exact totals, privatised by whoever reconstructs them."""

from fractions import Fraction

import numpy as np

from dphot.methods.federation import Federation
from dphot.methods.release import Release, check_group_sizes, references
from dphot.privacy.noise import paper
from dphot.privacy.noise.randomness import Randomness
from dphot.privacy.queries.query import TOTALS
from dphot.privacy.site_summary import group_sizes
from dphot.privacy.summary import Summary
from dphot.stats.paper import private_hotelling
from dphot.study.definition import Study


def release(study: Study, federation: Federation, randomness: Randomness) -> Release:
    total = Summary.from_vector(federation.ask(TOTALS)[0], study.d)
    n, epsilon = group_sizes(study, total), Fraction(study.epsilon)
    check_group_sizes(study, n)
    if study.one_sample:
        means, covariances = paper.privatize_sample(total.first, epsilon, randomness)
        compared, scale = np.vstack([means, references(study)]), paper.sample_noise_scale
    else:
        means, covariances = paper.privatize_statistics(total, epsilon, randomness)
        compared, scale = means, paper.sum_noise_scale
    inference = private_hotelling(study, n, compared, covariances, float(scale(study.d, epsilon)))
    spent = {"means": epsilon / 2, "covariances": epsilon / 2}
    return Release(n, inference, spent, means, covariances)
