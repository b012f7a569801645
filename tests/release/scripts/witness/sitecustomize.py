"""Python loads this at start-up. At exit it notes where the process found dphot's modules."""

import atexit
import json
import os
import sys
from pathlib import Path


@atexit.register
def note():
    files = [
        module.__file__
        for name, module in sys.modules.copy().items()
        if name.partition(".")[0] in ("dphot", "party", "aggregator")
    ]
    Path(os.environ["DPHOT_TEST_WITNESS"], f"{os.getpid()}.json").write_text(json.dumps(files))
