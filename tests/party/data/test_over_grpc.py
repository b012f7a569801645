"""Studies with private counts, from each site's own database to the result."""

import numpy as np
import pytest
import tomli_w
from scipy.stats import mannwhitneyu

from dphot.storage.files import read_toml
from tests.support.studies import make_study

COLUMNS = dict.fromkeys(["arm", "sex"], "TEXT") | dict.fromkeys(["v0", "age"], "DOUBLE PRECISION")


@pytest.mark.parametrize(
    "method", [{"method": "ranks"}, {"method": "contrast", "counts": "private"}]
)
@pytest.mark.slow
def test_a_stratified_study_of_three_databases_gives_the_weighted_difference(
    database, make_network, method
):
    network = make_network(d=1, budget="unlimited", max_epsilon="unlimited", exact_counts=False)
    rng, differences, weights, sizes = np.random.default_rng(0), [], [], np.zeros(2, int)
    for site in network.cards:
        arm, sex = rng.choice(["yes", "no"], 90), rng.choice(["f", "m"], 90)
        age, value = rng.uniform(0, 90, 90), (rng.integers(-4, 4, 90) + (arm == "yes")) / 4
        rows = zip(arm.tolist(), sex.tolist(), value.tolist(), age.tolist(), strict=True)
        settings = read_toml(network.site_file(site)) | {
            "data": database.keys | {"table": database.create(COLUMNS, rows)},
            "variables": {"v0": {}, "age": {}},
            "groups": {"arm": {}, "sex": {}},
        }
        network.site_file(site).write_text(tomli_w.dumps(settings))
        for level in "fm":
            x, y = (value[(sex == level) & (age >= 18) & (arm == k)] for k in ("yes", "no"))
            theta = 2 * mannwhitneyu(x, y).statistic / (len(x) * len(y)) - 1
            differences.append(theta if method["method"] == "ranks" else x.mean() - y.mean())
            weights.append(min(len(x), len(y)))
            sizes += len(x), len(y)
    network.start(from_file=True)

    study = make_study(1, epsilon=10**6, **method, strata={"sex": {"levels": ["f", "m"]}})
    result = network.run(study.changed(include={"age": {"min": 18}}))
    assert list(result.n) == sizes.tolist()
    truth = np.average(differences, weights=weights)
    assert result.difference["v0"].estimate == pytest.approx(truth, abs=1e-3)
    assert network.run(study.changed(name="nobody", include={"age": {"min": 200}})).n == (0, 0)
    assert network.charged(2 * 10**6)
