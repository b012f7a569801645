"""The two tests, for data that is already in one Python process."""

import warnings
from collections.abc import Sequence
from decimal import Decimal
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from dphot.api.arrays import read_bounds, read_samples, split_by_site
from dphot.errors import InputError, StudyWarning
from dphot.methods.federation import MemoryFederation
from dphot.methods.table import run_study
from dphot.privacy.noise.randomness import seeded_randomness, system_randomness
from dphot.privacy.summary import Summary
from dphot.results.result import Result
from dphot.stats.hotelling import HotellingResult, hotelling
from dphot.study.definition import Method, Study


def hotelling_test(x: ArrayLike, y: ArrayLike) -> HotellingResult:
    """Hotelling's two-sample test of equal means, with no privacy.

    `x` and `y` are arrays or data frames with a row for each patient and a column for each
    variable. Raises InputError for values that are not finite and for a singular covariance.

    >>> import dphot
    >>> result = dphot.hotelling_test([[1, 2], [2, 1], [3, 4]], [[4, 3], [5, 7], [7, 6]])
    >>> round(result.statistic, 3), round(result.pvalue, 3)
    (10.02, 0.152)
    """
    samples = read_samples(x, y)
    # Centring on one row keeps a constant column exactly constant, and scaling avoids overflow.
    first, second = samples.x - samples.x[0], samples.y - samples.y[0]
    unit = np.maximum(np.abs(first).max(axis=0), np.abs(second).max(axis=0))
    unit[unit == 0] = 1
    difference = samples.x[0] - samples.y[0] + first.mean(axis=0) - second.mean(axis=0)
    covariances = [np.atleast_2d(np.cov(rows / unit, rowvar=False)) for rows in (first, second)]
    return hotelling((len(first), len(second)), difference / unit, np.array(covariances))


def private_test(
    x: ArrayLike,
    y: ArrayLike,
    bounds: tuple[float, float] | Sequence[tuple[float, float]] | ArrayLike,
    epsilon: float | Decimal,
    *,
    method: Method = "paper",
    alpha: float | Decimal = 0.05,
    bootstrap: int = 9999,
    calibration: Literal["bootstrap", "asymptotic"] | None = None,
    covariance: Literal["pooled", "unequal"] | None = None,
    noise: Literal["sites", "aggregator"] | None = None,
    colluders: int | None = None,
    design: Literal["pooled", "within-site"] | None = None,
    sites: tuple[ArrayLike, ArrayLike] | None = None,
    rng: int | np.random.Generator | None = None,
) -> Result:
    """An ε-differentially private test of equal means, with simultaneous intervals.

    Every call spends `epsilon` anew, and no ledger counts it.

    Args:
        x, y: Arrays or data frames with a row for each patient and a column for each variable.
        bounds: One (min, max) pair for all variables, or a pair each. Values are clipped to
            them. Choose them without looking at the data.
        epsilon: The privacy loss, between data sets that differ in one patient's measurements.
        method, alpha, bootstrap: As in a study file.
        calibration, covariance: Options of `paper`, as in a study file.
        noise, colluders, design: Options of `contrast`, as in a study file, except that `noise`
            defaults to "aggregator".
        sites: A site label for each row of x, and for each row of y. The within-site design
            needs them.
        rng: A seed or a numpy Generator, for simulations. The result is then not private.

    >>> import numpy as np, dphot
    >>> data = np.random.default_rng(0)
    >>> x, y = data.normal(31, 5, (4000, 2)), data.normal(27, 5, (4000, 2))
    >>> result = dphot.private_test(x, y, bounds=(15, 55), epsilon=10)
    >>> result.reject, result.private, round(result.difference["x1"].estimate)
    (True, True, 4)
    """
    samples = read_samples(x, y)
    options = {
        "calibration": calibration,
        "covariance": covariance,
        "noise": noise or ("aggregator" if method == "contrast" else None),
        "colluders": colluders,
        "design": design,
    }
    study = Study.parse(
        {
            "name": "private_test",
            "epsilon": epsilon,
            "method": method,
            "alpha": alpha,
            "bootstrap": bootstrap,
            "groups": {"column": "(sample)", "levels": ["x", "y"]},
            "variables": read_bounds(bounds, samples.names),
        }
        | {key: value for key, value in options.items() if value is not None}
    )
    if sites is not None:
        rows = split_by_site(samples, sites)
        study.check_sites(len(rows))
    elif study.design == "within-site":
        raise InputError('design="within-site" needs sites=(labels of x, labels of y).')
    else:
        rows = {"local": (samples.x, samples.y)}
    for caution in study.cautions():
        warnings.warn(caution, StudyWarning, stacklevel=2)
    summaries = {site: Summary.of(*pair, study.variables.values()) for site, pair in rows.items()}
    randomness = system_randomness() if rng is None else seeded_randomness(rng)
    return run_study(study, MemoryFederation(study, summaries, randomness), randomness)
