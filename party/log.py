"""The node's log: one line of JSON for each event."""

import json
import logging
from typing import Any

from dphot.database import now

_LOGGER = logging.getLogger("dphot.party")
_LOGGER.addHandler(logging.NullHandler())


def log_event(event: str, level: int = logging.INFO, **facts: Any) -> None:
    """JSON escapes line ends and control characters, so no name can forge a line."""
    severity = logging.getLevelName(level).lower()
    _LOGGER.log(level, json.dumps({"time": now(), "level": severity, "event": event, **facts}))


def log_to_stderr() -> None:
    _LOGGER.addHandler(logging.StreamHandler())
    _LOGGER.setLevel(logging.INFO)
