"""One study has one release, however often and however it is run."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from fractions import Fraction

import numpy as np
import pytest

from aggregator.run.store import Store
from dphot.errors import InputError, RefusedError
from dphot.privacy.queries.query import Query
from tests.support.commands import dphot
from tests.support.marks import slow_except
from tests.support.studies import make_study, write_study

KINDS = [{}, {"method": "contrast"}, {"method": "contrast", "noise": "aggregator"}]


@pytest.mark.parametrize("kind", KINDS)
def test_the_same_study_again_is_the_same_result_with_no_site_asked(network, kind):
    first = network.run(make_study(**kind))
    network.close()
    assert network.run(make_study(**kind)) == first
    assert first.private and first.federated
    assert network.charged(1)


@pytest.mark.parametrize("kind", slow_except(KINDS, KINDS[2]))
def test_runs_at_the_same_time_give_one_release(network, kind):
    with ThreadPoolExecutor(3) as pool:
        first, *others = pool.map(network.run, [make_study(**kind)] * 3)
    assert others == [first, first]
    assert network.charged(1)


def test_of_a_round_that_is_stored_in_part_the_stored_release_stands(tmp_path):
    study, batch = make_study(), [Query(kind, Fraction(1, 4)) for kind in ("contrast", "moments")]
    with closing(Store(tmp_path / "results.db", create=True)) as store:
        store.keep_releases(study, 1, batch[:1], [np.array([1])])
        assert store.releases(study, 1, batch) is None
        for drawn in ([[2], [3]], [[4], [5]]):
            assert np.array_equal(store.keep_releases(study, 1, batch, np.array(drawn)), [[1], [3]])


def test_a_changed_study_under_a_used_name_is_refused(network):
    network.run(make_study())
    with pytest.raises(InputError, match="used for a study with other settings"):
        network.run(make_study(alpha=0.1))
    assert network.charged(1)


def test_a_refused_study_does_not_use_up_its_name(network):
    with pytest.raises(RefusedError):
        network.run(make_study(epsilon=2))
    assert network.run(make_study(epsilon=1)).study == "trial"


def test_an_aggregator_that_forgets_cannot_redraw_the_sites_noise(network):
    first = network.run(make_study(method="contrast"))
    network.analyst.store_file.unlink()
    assert "never starts it afresh" in dphot("results", "--dir", network.analyst.folder).err
    Store(network.analyst.store_file, create=True).close()
    assert network.run(make_study(method="contrast")) == first
    assert network.charged(1)


def test_exact_totals_are_never_stored(network):
    study = make_study()
    network.run(study)
    total = sum(network.summarise(name, study).to_vector() for name in "abc")
    stored = network.analyst.store_file.read_bytes()
    assert not any(str(value).encode() in stored for value in total if abs(value) > 10**9)
    assert (abs(total) > 10**9).any()


def test_results_lists_and_shows_what_run_stored(network, tmp_path):
    folder = ("--dir", network.analyst.folder)
    assert dphot("results", *folder).out == "No study has been run.\n"
    study = write_study(tmp_path / "study.toml", name="[bold]$x$ <b>")
    ran = dphot("run", study, "--json", "--report", tmp_path / "r.html", *folder).json()
    assert "[bold]$x$ <b>" in dphot("results", *folder).out
    assert dphot("results", "[bold]$x$ <b>", "--json", *folder).json() == ran
    assert dphot("results", "--json", *folder).json()["studies"][0]["result"] == ran
    assert "Did you mean" in dphot("results", "[bold]$x$", *folder).err
    assert (tmp_path / "r.html").stat().st_size


def test_a_report_that_cannot_be_written_is_found_before_any_charge(network, tmp_path):
    study = write_study(tmp_path / "study.toml")
    outcome = dphot(
        "run", study, "--report", tmp_path / "no/r.html", "--dir", network.analyst.folder
    )
    assert outcome.status == 2 and network.charged(0)
