"""Private tests and descriptions, for data that is already in one Python process."""

import warnings
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, Literal, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from dphot.api.first_name import with_first_name
from dphot.api.labels import split
from dphot.api.samples import GIVEN_GROUPS, NanPolicy, Samples, read_samples
from dphot.api.variables import check_yes_no, clipping_cautions, read_references, read_variables
from dphot.errors import InputError, StudyWarning
from dphot.methods.federation import MemoryFederation
from dphot.methods.table import run_study
from dphot.privacy.noise.randomness import seeded_randomness, system_randomness
from dphot.privacy.site_summary import summarise_rows
from dphot.results.description import Description
from dphot.results.design import GIVEN_STRATA
from dphot.results.result import Result
from dphot.study.definition import Method, Study

_Rows = ArrayLike | Mapping[Any, ArrayLike]
_Range = Sequence[float] | Literal["yes/no"]
_Bounds = _Range | Sequence[_Range] | Mapping[Any, _Range] | ArrayLike
_Reference = ArrayLike | Mapping[Any, float]
_Labels = Sequence[ArrayLike] | Mapping[Any, ArrayLike] | ArrayLike

_NO_ROWS = (
    "There are no rows to count. In polars, select([]) loses the rows with the columns, and "
    "frame.drop(frame.columns) keeps them."
)


class _Options(TypedDict, total=False):
    alpha: float | Decimal
    bootstrap: int
    calibration: Literal["bootstrap", "asymptotic"] | None
    covariance: Literal["pooled", "unequal"] | None
    noise: Literal["sites", "aggregator"] | None
    colluders: int | None
    design: Literal["pooled", "within-site"] | None
    counts: Literal["exact", "private"] | None
    incomplete: Literal["drop", "keep"] | None
    sites: _Labels | None
    strata: _Labels | None
    reference: _Reference | None
    names: Sequence[str] | None
    nan_policy: NanPolicy | None
    rng: int | np.random.Generator | None


@overload
def private_test(
    x: _Rows,
    y: ArrayLike | None = None,
    bounds: _Bounds | None = None,
    epsilon: float | Decimal | None = None,
    *,
    method: Literal["paper", "contrast", "ranks"] = "paper",
    **options: Unpack[_Options],
) -> Result: ...
@overload
def private_test(
    x: _Rows,
    y: ArrayLike | None = None,
    bounds: _Bounds | None = None,
    epsilon: float | Decimal | None = None,
    *,
    method: Literal["describe"],
    **options: Unpack[_Options],
) -> Description: ...
def private_test(
    x: _Rows,
    y: ArrayLike | None = None,
    bounds: _Bounds | None = None,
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
    sites: _Labels | None = None,
    strata: _Labels | None = None,
    reference: _Reference | None = None,
    names: Sequence[str] | None = None,
    nan_policy: NanPolicy | None = None,
    rng: int | np.random.Generator | None = None,
) -> Result | Description:
    """An ε-differentially private test with simultaneous intervals, or a private description.

    Every call spends `epsilon` anew, and no ledger counts it.

    Args:
        x, y: Arrays or data frames with a row for each patient and a column for each variable.
            Or leave `y` out: `x` is then one sample, or a dict from each group's name to its
            rows, where each group is compared with the last.
        bounds: One (min, max) pair for all variables, a pair each, or a dict by column. Values
            are clipped to them. Choose them without looking at the data. "yes/no" stands for an
            outcome of 0 or 1. `ranks` needs none. Nor does a bool column, except a plain one
            with private counts.
        epsilon: The privacy loss, between data sets that differ in one patient's measurements.
            With private counts, also between those that differ by one patient.
        method, alpha, bootstrap: As in a study file. "describe" returns a `Description`, and
            counts the patients alone if the table has no columns.
        calibration, covariance: Options of `paper`, as in a study file.
        noise, colluders: Not for `paper`. As in a study file, except that
            `noise` defaults to "aggregator", which means one draw.
        design, counts: Options of `contrast`, as in a study file.
        incomplete: An option of `ranks`, as in a study file. Once it is given, NaN is missing.
        sites: For each group, in order or by name, a site label for each row. The within-site
            design needs them. The result lists the distinct labels, so they must be public.
        strata: Labels like `sites`, or rows of labels. Only patients whose labels agree are
            compared. It needs private counts, and the result does not list these labels.
        reference: What one sample is tested against: one number, one for each variable, or a dict
            by column. For pairs, give `after - before` and 0.
        names: What the result calls x and y.
        nan_policy: "omit" leaves out each row that has a missing value, with its labels. The
            default is "raise", except with `incomplete` or "describe".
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
    if nan_policy == "omit" and incomplete == "keep":
        raise InputError('nan_policy="omit" drops the rows that incomplete="keep" uses. Give one.')
    if nan_policy is None and incomplete is None and method != "describe":
        nan_policy = "raise"
    private = method in ("ranks", "describe") or counts == "private"
    fix = ', and incomplete="keep" uses what they have' if method == "ranks" else ""
    samples = read_samples(x, y, names, nan_policy=nan_policy, private_counts=private, fix=fix)
    noise = noise or (None if method == "paper" else "aggregator")
    if private and noise == "aggregator":
        # No exact count is shown to anybody new here, so all that is asked for is one draw.
        if colluders is not None:
            raise InputError('colluders applies only to noise = "sites".')
        noise, colluders = "sites", 0
    options = {
        "groups": samples.levels and {"column": GIVEN_GROUPS, "levels": samples.levels},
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
    study = Study.parse(
        {
            "name": "private_test",
            "epsilon": epsilon,
            "method": method,
            "alpha": alpha,
            "bootstrap": bootstrap,
            "variables": _variables(samples, method, bounds, reference),
        }
        | {key: value for key, value in options.items() if value is not None}
    )
    check_yes_no(study, samples)
    rows = split(samples, sites, strata, exact_counts=study.exact_counts)
    if study.exact_counts and sites is not None:
        study.check_sites(len(rows))
    elif study.exact_counts and study.within_site:
        raise InputError('design="within-site" needs sites=(labels of x, labels of y).')
    cautions = [*study.cautions(), *clipping_cautions(study, samples)]
    if not study.d and not any(map(len, samples.groups)):
        cautions.append(_NO_ROWS)
    for caution in cautions:
        warnings.warn(caution, StudyWarning, stacklevel=2)
    summaries = {site: summarise_rows(study, own) for site, own in rows.items()}
    randomness = system_randomness() if rng is None else seeded_randomness(rng)
    result = run_study(study, MemoryFederation(study, summaries, randomness), randomness)
    if isinstance(result, Result) and samples.named_by_series:
        return with_first_name(result)
    return result


def _variables(samples: Samples, method: Method, bounds: Any, reference: Any) -> dict[str, Any]:
    if method == "describe" and reference is not None:
        raise InputError('method="describe" tests nothing, so leave out reference.')
    references = None if method == "describe" else read_references(samples, reference)
    variables = read_variables(samples, bounds, needed=method != "ranks")
    for variable, number in zip(variables.values(), references or (), strict=False):
        variable["reference"] = number
    return variables
