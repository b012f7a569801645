import dataclasses
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import dphot
from tests.support.studies import patients

X, Y = patients(0, n=(300, 500), d=3)


@pytest.mark.parametrize(
    ("file", "column", "statistic", "pvalue"),
    [
        ("swiss_banknotes", "group", 2412.4507, None),
        ("dip1", "type", 2104.464, 0.002116258),
        ("pingouin_multivariate", "Condition", 4.228679, 0.282898),
    ],
)
def test_hotelling_gives_the_published_values(real_data, file, column, statistic, pvalue):
    table = pd.read_csv(real_data / "worked" / f"{file}.csv").drop(
        columns="tablet", errors="ignore"
    )
    result = dphot.hotelling_test(*(rows.drop(columns=column) for _, rows in table.groupby(column)))
    assert result.statistic == pytest.approx(statistic, rel=1e-6)
    assert pvalue is None or result.pvalue == pytest.approx(pvalue, rel=1e-5)


def test_one_variable_is_the_t_test():
    result, t = dphot.hotelling_test(X[:9, 0], Y[:7, 0]), stats.ttest_ind(X[:9, 0], Y[:7, 0])
    assert (result.statistic, result.pvalue) == pytest.approx((t.statistic**2, t.pvalue))


def test_hotelling_does_not_depend_on_units():
    unit = np.array([1e-200, 1, 1e200])
    scaled = dphot.hotelling_test(X * unit, Y * unit)
    assert scaled.statistic == pytest.approx(dphot.hotelling_test(X, Y).statistic)


@pytest.mark.parametrize(
    ("x", "y", "cause"),
    [
        (X[:, [0, 0]], Y[:, [0, 0]], "singular: one variable is a linear combination"),
        (np.c_[X[:, 0], [0.1] * 300], np.c_[Y[:, 0], [0.7] * 500], "variable 2 is constant"),
        (X[:2], Y[:2], "3 variables need at least 5 patients"),
        (X[:1], Y, "x has fewer than 2 patients"),
        (X, Y[:, :2], "x has 3 variables and y has 2"),
        (X, np.r_[Y, [[0, np.nan, 0]]], r"y\[500, 1\] is NaN"),
        (np.r_[[[np.inf, 0, 0]], X], Y, r"x\[0, 0\] is infinite"),
        (np.ma.masked_greater(X, 0), Y, "masked"),
        ([["1", "2"], ["3", "4"]], Y, "only real numbers"),
        ([[1, 2], [3]], Y, "rows of equal length"),
        (X + 0j, Y, "only real numbers"),
        (X[np.newaxis], Y, "a row for each patient"),
        (pd.DataFrame(X, columns=[*"abc"]), pd.DataFrame(Y, columns=[*"abd"]), 'column "c"'),
    ],
)
def test_bad_arrays_name_their_cause(x, y, cause):
    with pytest.raises(dphot.InputError, match=cause):
        dphot.hotelling_test(x, y)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"bounds": (1, 1)}, "must be below max"),
        ({"bounds": (0, np.inf)}, "finite"),
        ({"bounds": [(0, 1)] * 2}, "one for each of the 3 variables"),
        ({"epsilon": 0}, "epsilon: must be between"),
        ({"epsilon": np.nan}, "finite"),
        ({"method": "best"}, "'contrast', 'ranks' or 'describe'"),
        ({"design": "pooled"}, 'applies only to method = "contrast"'),
        ({"method": "contrast", "design": "within-site"}, "needs sites="),
        ({"sites": ([1], [2])}, "a label for each row"),
        ({"rng": "seed"}, "rng must be"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    with pytest.raises(dphot.InputError, match=cause):
        dphot.private_test(X, Y, **{"bounds": (-1, 1), "epsilon": 1} | options)


def test_a_paper_result_is_in_the_variables_units():
    unit, origin = np.array([1, 50, 0.01]), np.array([0, 100, -3])
    x, y = X * unit + origin, Y * unit + origin
    with pytest.warns(dphot.StudyWarning, match="little protection"):
        result = dphot.private_test(x, y, np.c_[origin - unit, origin + unit], 10**6, rng=0)
    assert np.allclose((result.means - [x.mean(0), y.mean(0)]) / unit, 0, atol=1e-4)
    error = (result.covariances - [np.cov(x.T), np.cov(y.T)]) / np.outer(unit, unit)
    assert np.allclose(error, 0, atol=2e-3)
    assert result.difference["x2"].estimate == pytest.approx((x.mean(0) - y.mean(0))[1], 1e-3)
    assert result.statistic == pytest.approx(dphot.hotelling_test(x, y).statistic, 0.02)


def test_a_seed_repeats_and_is_marked_not_private():
    seeded = [dphot.private_test(X, Y, (-1, 1), 1, rng=r) for r in (7, np.random.default_rng(7))]
    fresh = [dphot.private_test(X, Y, (-1, 1), 1) for _ in range(2)]
    assert seeded[0] == seeded[1] and not seeded[0].private
    assert fresh[0].statistic != fresh[1].statistic and fresh[0].private
    with pytest.raises(dataclasses.FrozenInstanceError):
        fresh[0].pvalue = 0


def test_frames_are_matched_by_column_name():
    x, y = pd.DataFrame(X, columns=[*"abc"]), pl.DataFrame(Y[:, ::-1], schema=[*"cba"])
    framed, plain = (dphot.private_test(*pair, (-1, 1), 1, rng=0) for pair in ((x, y), (X, Y)))
    assert list(framed.difference) == [*"abc"] and framed.statistic == plain.statistic


def test_the_asymptotic_rule_warns():
    with pytest.warns(dphot.StudyWarning, match="over-rejects"):
        dphot.private_test(X, Y, (-1, 1), 1, calibration="asymptotic")


@pytest.mark.slow
def test_the_api_loads_neither_grpc_nor_polars_and_help_loads_no_numpy():
    script = """
import sys, aggregator.cli, party.cli, dphot
assert not {"numpy", "pydantic"} & set(sys.modules)
[getattr(dphot, name) for name in dphot.__all__]
dphot.private_test([0, 1], [0, 1], (0, 1), 1)
assert not {"grpc", "polars"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
