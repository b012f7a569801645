"""The plain values that every kind of result stores."""

import json
from collections.abc import Mapping
from typing import Any

from dphot.results.outcome import Released

FORMAT = 1


def as_plain(result: Released, values: Mapping[str, Any]) -> dict[str, Any]:
    """The released `values`, between the study's settings and the record of its run."""
    data = {
        "format": FORMAT,
        "study": result.study,
        "method": result.method,
        "epsilon": result.epsilon,
        "alpha": result.alpha,
        "sites": list(result.sites),
        "absent": list(result.absent),
        **values,
        "spent": dict(result.spent),
        "private": result.private,
        "federated": result.federated,
        "version": result.version,
        "digest": result.definition.digest,
        "definition": json.loads(result.definition.to_json()),
    }
    known = {"local": result.local, "date": result.date}
    return data | {key: value for key, value in known.items() if value is not None}
