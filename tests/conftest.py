import os
from pathlib import Path

import pytest

# Tests run side by side, and idle BLAS threads would spin against each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data sets whose licences keep them out of this repository."""
    folder = Path(os.environ.get("DPHOT_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the reference data sets are absent; set DPHOT_TEST_DATA to their folder")
    return folder
