import json

import numpy as np
import pytest
from scipy import linalg, stats

from aggregator.reproduce import comparison, designs, experiment, printed
from aggregator.reproduce.designs import Cell
from dphot.planning.simulation import Rate
from dphot.privacy.summary import Summary
from dphot.study.columns import Variable
from tests.support.commands import dphot


@pytest.mark.parametrize(
    ("design", "a", "d"), [("uniform", 0, 1), ("uniform", 1, 10), ("toeplitz", 1, 30)]
)
def test_shared_moments_give_the_summary_of_the_papers_rows(design, a, d):
    n, root = 2500, 3**0.5
    moments = [designs.draw_moments([100, n], 30, np.random.default_rng(g))[n] for g in (0, 1)]
    x, y = (np.random.default_rng(g).uniform(-root, root, (n, 30))[:, :d] for g in (0, 1))
    y, m = y + a / d**0.5, root + a / d**0.5
    if design == "toeplitz":
        matrix = linalg.toeplitz([1, 1 / 3] + [0] * (d - 2))
        x, y, m = x @ matrix, y @ matrix, m * 5 / 3
    expected = Summary.of(x, y, [Variable(min=-m, max=m)] * d)
    summary = designs.summary_for(Cell(design, "paper", a, d, 1.0, n), *moments)
    for ours, rows in zip(summary.groups, expected.groups, strict=True):
        assert ours.n == rows.n
        assert ours.mean() == pytest.approx(rows.mean(), abs=2e-6)
        assert ours.covariance() == pytest.approx(rows.covariance(), abs=2e-6)


def test_the_examples_rows_have_the_papers_density():
    rng = np.random.default_rng(0)
    rows = np.concatenate([designs.draw_example(rng)[:, 0] for _ in range(40)])
    assert stats.kstest(rows, stats.truncnorm(-2, 2, scale=0.5).cdf).pvalue > 0.001


def test_printed_numbers_are_looked_up_in_the_right_cell():
    assert printed.type_1_error("uniform", "asymptotic", 10, 1.0, 100_000) == 0.428
    assert printed.type_1_error("uniform", "bootstrap", 30, 0.1, 100) == 0.04
    assert printed.type_1_error("toeplitz", "bootstrap", 30, 1.0, 10_000) == 0.039


@pytest.mark.parametrize(
    ("rate", "theirs", "differs"),
    [
        (Rate(197, 1000), 0.428, True),
        (Rate(45, 1000), 0.068, False),
        (Rate(1000, 1000), 1.0, False),
        (Rate(19, 20), 0.999, False),
    ],
)
def test_a_cell_is_marked_only_beyond_monte_carlo_error(rate, theirs, differs):
    assert comparison.compare(rate, theirs)["differs"] == differs


def test_the_size_for_a_power_is_where_the_curve_stays_above_it():
    curve = {n: Rate(round(1e6 * stats.norm.cdf(n / 100 - 2)), 10**6) for n in (100, 250, 500)}
    assert comparison.size_for_power(curve, 0.8) == 280
    assert comparison.size_for_power(curve | {50: Rate(9, 10)}, 0.8) == 280
    assert comparison.size_for_power(curve, 0.9999) is None


def test_a_seed_fixes_a_task():
    assert experiment.run_example((0, 1, 5)) == experiment.run_example((0, 1, 5))
    assert experiment.run_example((0, 1, 5)) != experiment.run_example((1, 1, 5))


@pytest.mark.slow
def test_the_command_writes_every_table_and_figure(tmp_path, monkeypatch):
    monkeypatch.setattr(experiment, "_COARSE_SIZES", (100, 100_000))
    folder = tmp_path / "new" / "folder"
    outcome = dphot("reproduce", "-o", folder, "--runs", 1, "--curve-runs", 1, "--workers", 1)
    results = json.loads((folder / "results.json").read_text())
    assert len(results["type_1_error"]) == 48 + 48 + 24
    assert len(results["power"]) == 2 * (12 + 6)
    # Outcomes that are all but certain, so that one run shows the cells to be wired rightly.
    for cell in results["type_1_error"]:
        if (cell["rule"], cell["d"], cell["n"]) == ("asymptotic", 30, 100):
            assert cell["ours"] == 1
    assert np.mean([c["ours"] for c in results["type_1_error"] if c["rule"] == "bootstrap"]) < 0.3
    assert all(curve["points"][-1]["ours"] for curve in results["power"] if curve["epsilon"] > 0.1)

    tables = (folder / "tables.md").read_text("utf-8")
    assert "(0.428)" in tables
    assert "(0.428)" in outcome.out
    for name in ("quantiles.png", "power.png", "power-toeplitz.png"):
        assert f"({name})" in tables
        assert (folder / name).read_bytes().startswith(b"\x89PNG")


def test_an_unusable_folder_is_refused_before_anything_runs(tmp_path):
    (tmp_path / "file").touch()
    outcome = dphot("reproduce", "-o", tmp_path / "file")
    assert outcome.status == 2
    assert outcome.err.startswith("error: ")
