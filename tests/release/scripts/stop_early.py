"""stop_early.py FOLDER STUDY…: begin each study, and stop where the end of its name says.

This runs only under the first release. The imports are its modules, and never follow a move.
"""

import sys
from pathlib import Path
from unittest.mock import patch

from aggregator.conduct import RemoteFederation
from aggregator.store import Store

from aggregator.commands.studies import run


class StoppedError(Exception):
    pass


def before(owner, name, condition):
    original = getattr(owner, name)

    def stop(self, *arguments):
        if condition(*arguments):
            raise StoppedError
        return original(self, *arguments)

    return patch.object(owner, name, stop)


STOPS = {
    # The sites have answered, and the aggregator has stored nothing that has noise.
    "summed": before(Store, "keep_release", lambda _study, _number, query, _sum: query.epsilon),
    # The differences are stored, and the last round has not begun.
    "between-rounds": before(RemoteFederation, "ask", lambda query, *_: query.kind == "spread"),
    # Every round is done, and the result is not stored.
    "before-result": before(Store, "keep_result", lambda _result: True),
}

folder, *studies = map(Path, sys.argv[1:])
for study in studies:
    try:
        with STOPS[study.stem.partition("-")[2]]:
            run(study, folder=folder, timeout=120)
    except StoppedError:
        continue
    sys.exit(f"{study.stem} ran to its end")
