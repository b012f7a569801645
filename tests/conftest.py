import os
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

# Tests run side by side, and idle BLAS threads would spin against each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

ROOT = Path(__file__).parent.parent


def pytest_runtest_setup(item):
    if item.get_closest_marker("slow") and os.environ.get("DPHOT_TEST_SLOW") != "1":
        pytest.skip("set DPHOT_TEST_SLOW=1 to run the slowest tests too")


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data sets whose licences keep them out of this repository."""
    folder = Path(os.environ.get("DPHOT_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the reference data sets are absent; set DPHOT_TEST_DATA to their folder")
    return folder


@pytest.fixture
def make_network(tmp_path):
    """Makes one federation, not yet started, and stops it after the test."""
    from tests.support.network import Network

    with ExitStack() as stack:
        yield lambda *args, **kwargs: stack.enter_context(
            closing(Network(tmp_path, *args, **kwargs))
        )


@pytest.fixture
def network(make_network):
    """Three running sites, each with a budget of 10, that allow exact totals."""
    return make_network().start()
