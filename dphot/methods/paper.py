"""The `paper` method: one round of exact totals, privatised by whoever reconstructs them."""

from fractions import Fraction

from dphot.methods.federation import Federation
from dphot.methods.release import Release, check_group_sizes
from dphot.privacy.noise.paper import privatize_statistics, sum_noise_scale
from dphot.privacy.noise.randomness import Randomness
from dphot.privacy.queries.query import TOTALS
from dphot.privacy.summary import Summary
from dphot.stats.paper import private_hotelling
from dphot.study.definition import Study


def release(study: Study, federation: Federation, randomness: Randomness) -> Release:
    total = Summary.from_vector(federation.ask(TOTALS)[0], study.d)
    check_group_sizes(study, total.n)
    epsilon = Fraction(study.epsilon)
    means, covariances = privatize_statistics(total, epsilon, randomness)
    sum_scale = float(sum_noise_scale(study.d, epsilon))
    inference = private_hotelling(study, total.n, means, covariances, sum_scale)
    spent = {"means": epsilon / 2, "covariances": epsilon / 2}
    return Release(total.n, inference, spent, means, covariances)
