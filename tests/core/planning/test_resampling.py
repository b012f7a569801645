import numpy as np
import pytest

from dphot.planning.resampling import Pools
from dphot.privacy.site_summary import summarise_rows
from tests.support.studies import make_study

METHODS = {
    "paper": {},
    "private contrast": {"method": "contrast", "counts": "private"},
    "ranks": {"method": "ranks"},
    "ranks that keeps": {"method": "ranks", "incomplete": "keep"},
    "describe": {"method": "describe"},
}
ALONE = {
    "groups": None,
    "variables": {f"v{j}": {"min": -1, "max": 1, "reference": 0.4} for j in range(3)},
}
THREE = {"groups": {"column": "arm", "levels": ["a", "b", "c"]}}
STUDIES = (
    METHODS
    | {f"{name}, one sample": METHODS[name] | ALONE for name in list(METHODS)[:-1]}
    | {f"{name}, three groups": METHODS[name] | THREE for name in list(METHODS)[1:]}
    | {"a count alone": {"method": "describe", "groups": None, "variables": {}}}
)


@pytest.mark.parametrize("settings", STUDIES.values(), ids=STUDIES)
@pytest.mark.parametrize(
    ("pooled", "most"),
    [((12, 9), (4, 4)), ((12, 9), (0, 4)), ((12, 0), (4, 4)), ((12, 9), (0, 0)), ((1, 2), (9, 9))],
    ids=["both groups", "none drawn of one", "an empty pool", "nobody", "tiny pools"],
)
def test_counted_rows_give_the_summary_of_the_rows_repeated(settings, pooled, most):
    study, rng = make_study(3, **settings), np.random.default_rng(0)
    pooled, most = ((7, *each)[-len(study.levels) :] for each in (pooled, most))
    for _ in range(10):
        # Few values, so that many tie, and two of them are past the bounds.
        groups = [rng.choice([-1.5, -0.3, 0, 0.4, 2], (size, study.d)) for size in pooled]
        if study.keeps_incomplete:
            for rows in groups:
                gaps = rng.random(rows.shape) < 0.4
                rows[gaps & (study.describes | ~gaps.all(axis=1, keepdims=True))] = np.nan
        counts = [rng.integers(top + 1, size=size) for top, size in zip(most, pooled, strict=True)]
        repeated = [np.repeat(*pair, axis=0) for pair in zip(groups, counts, strict=True)]
        np.testing.assert_array_equal(
            Pools(study, *groups).counted(*counts).to_vector(),
            summarise_rows(study, [repeated]).to_vector(),
        )
