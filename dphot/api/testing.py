"""The two tests, for data that is already in one Python process."""

import warnings
from collections.abc import Sequence
from decimal import Decimal
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from dphot.api.arrays import read_bounds, read_samples
from dphot.api.labels import split
from dphot.errors import InputError, StudyWarning
from dphot.methods.federation import MemoryFederation
from dphot.methods.table import run_study
from dphot.privacy.noise.randomness import seeded_randomness, system_randomness
from dphot.privacy.site_summary import summarise_rows
from dphot.results.design import GIVEN_STRATA
from dphot.results.result import Result
from dphot.stats.hotelling import HotellingResult, hotelling
from dphot.study.definition import Method, Study
from dphot.study.limits import MIN_GROUP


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
    bounds: tuple[float, float] | Sequence[tuple[float, float]] | ArrayLike | None = None,
    epsilon: float | Decimal | None = None,
    *,
    method: Method = "paper",
    alpha: float | Decimal = 0.05,
    bootstrap: int = 9999,
    calibration: Literal["bootstrap", "asymptotic"] | None = None,
    covariance: Literal["pooled", "unequal"] | None = None,
    noise: Literal["sites", "aggregator"] | None = None,
    colluders: int | None = None,
    design: Literal["pooled", "within-site"] | None = None,
    counts: Literal["exact", "private"] | None = None,
    incomplete: Literal["drop", "keep"] | None = None,
    sites: tuple[ArrayLike, ArrayLike] | None = None,
    strata: tuple[ArrayLike, ArrayLike] | None = None,
    rng: int | np.random.Generator | None = None,
) -> Result:
    """An ε-differentially private test of whether two groups differ, with simultaneous intervals.

    Every call spends `epsilon` anew, and no ledger counts it.

    Args:
        x, y: Arrays or data frames with a row for each patient and a column for each variable.
        bounds: One (min, max) pair for all variables, or a pair each. Values are clipped to
            them. Choose them without looking at the data. `ranks` needs none.
        epsilon: The privacy loss, between data sets that differ in one patient's measurements.
            With private counts, also between those that differ by one patient.
        method, alpha, bootstrap: As in a study file.
        calibration, covariance: Options of `paper`, as in a study file.
        noise, colluders: Options of `contrast` and `ranks`, as in a study file, except that
            `noise` defaults to "aggregator", which means one draw.
        design, counts: Options of `contrast`, as in a study file.
        incomplete: An option of `ranks`, as in a study file. Once it is given, NaN is missing.
        sites: A site label for each row of x, and for each row of y. The within-site design
            needs them. The result lists the distinct labels, so they must be public.
        strata: Labels like `sites`, or rows of labels. Only patients whose labels agree are
            compared. It needs private counts, and the result does not list these labels.
        rng: A seed or a numpy Generator, for simulations. The result is then not private.

    >>> import numpy as np, dphot
    >>> data = np.random.default_rng(0)
    >>> x, y = data.normal(31, 5, (4000, 2)), data.normal(27, 5, (4000, 2))
    >>> result = dphot.private_test(x, y, bounds=(15, 55), epsilon=10)
    >>> result.reject, result.private, round(result.difference["x1"].estimate)
    (True, True, 4)
    """
    if epsilon is None:
        raise InputError("epsilon must be given, such as epsilon=1.")
    private = method == "ranks" or counts == "private"
    samples = read_samples(x, y, fewest=0 if private else MIN_GROUP, gaps=incomplete is not None)
    noise = noise or (None if method == "paper" else "aggregator")
    if private and noise == "aggregator":
        # No exact count is shown to anybody new here, so all that is asked for is one draw.
        if colluders is not None:
            raise InputError('colluders applies only to noise = "sites".')
        noise, colluders = "sites", 0
    options = {
        "calibration": calibration,
        "covariance": covariance,
        "noise": noise,
        "colluders": colluders,
        "design": design,
        "counts": counts,
        "incomplete": incomplete,
        # The labels themselves come from the rows, so they stay out of the result.
        "strata": None if strata is None else {GIVEN_STRATA: {"levels": ["as given"]}},
    }
    unbounded = method == "ranks" and bounds is None
    study = Study.parse(
        {
            "name": "private_test",
            "epsilon": epsilon,
            "method": method,
            "alpha": alpha,
            "bootstrap": bootstrap,
            "groups": {"column": "(sample)", "levels": ["x", "y"]},
            "variables": {name: {} for name in samples.names}
            if unbounded
            else read_bounds(bounds, samples.names),
        }
        | {key: value for key, value in options.items() if value is not None}
    )
    rows = split(samples, sites, strata, exact_counts=study.exact_counts)
    if study.exact_counts and sites is not None:
        study.check_sites(len(rows))
    elif study.exact_counts and study.within_site:
        raise InputError('design="within-site" needs sites=(labels of x, labels of y).')
    for caution in study.cautions():
        warnings.warn(caution, StudyWarning, stacklevel=2)
    summaries = {site: summarise_rows(study, own) for site, own in rows.items()}
    randomness = system_randomness() if rng is None else seeded_randomness(rng)
    return run_study(study, MemoryFederation(study, summaries, randomness), randomness)
