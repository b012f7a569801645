import numpy as np
import pytest

from dphot.errors import InputError
from dphot.methods.release import check_group_sizes
from dphot.privacy.summary import SCALE, GroupSummary, Summary, quantize
from dphot.study.columns import Variable
from dphot.study.limits import MAX_PATIENTS
from tests.support.studies import make_study, patients, summary_of


def test_no_value_leaves_the_grid_whatever_the_bounds():
    rng = np.random.default_rng(0)
    for _ in range(500):
        low = rng.normal() * 10.0 ** rng.integers(-8, 9)
        high = low + 10 ** rng.uniform(-6, 9)
        values = np.array([[-np.inf], [-1e308], [low], [high], [1e308], [np.inf]])
        rows = quantize(values, [Variable(min=low, max=high)])
        assert rows.ravel().tolist() == [-SCALE] * 3 + [SCALE] * 3


def test_a_tie_rounds_up():
    values = np.array([[0.5], [1.5], [2.5]])
    assert (quantize(values, [Variable(min=0, max=2 * SCALE)]) + SCALE).ravel().tolist() == [
        1,
        2,
        3,
    ]


def test_sums_stay_exact_past_the_precision_of_floats():
    n = 2**23 + 2**20 + 1
    summary = GroupSummary.of(np.full((n, 1), SCALE - 1.0))
    assert n * (SCALE - 1) ** 2 > 2**53
    assert summary.products.item() == n * (SCALE - 1) ** 2


def test_the_largest_study_keeps_a_tiny_variance():
    half, top = MAX_PATIENTS // 2, -SCALE
    sums, squares = half * (2 * top + 1), half * (top**2 + (top + 1) ** 2)
    group = GroupSummary(MAX_PATIENTS, np.array([sums]), np.array([[squares]]))
    assert group.covariance().item() * SCALE**2 == pytest.approx(0.25)
    with pytest.raises(InputError, match="at most 2,147,483,648 patients"):
        check_group_sizes(make_study(), (MAX_PATIENTS - 1, 2))


def test_a_summary_gives_the_moments_and_survives_as_a_vector():
    rows = patients(0, d=4)
    vector = summary_of(make_study(4), rows).to_vector()
    assert len(vector) == Summary.vector_length(4)
    for group, values in zip(Summary.from_vector(vector, 4).groups, rows, strict=True):
        assert np.allclose(group.mean(), values.mean(axis=0), atol=1e-5)
        assert np.allclose(group.covariance(), np.cov(values.T), atol=1e-5)
