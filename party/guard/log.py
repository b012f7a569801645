"""The node's log: one line of JSON for each event."""

import json
import logging
import traceback
from pathlib import Path
from typing import Any

from dphot.storage.database import now

_LOGGER = logging.getLogger("dphot.party")
_LOGGER.addHandler(logging.NullHandler())


def log_event(event: str, level: int = logging.INFO, **facts: Any) -> None:
    """JSON escapes line ends and control characters, so no name can forge a line."""
    severity = logging.getLevelName(level).lower()
    _LOGGER.log(level, json.dumps({"time": now(), "level": severity, "event": event, **facts}))


def describe_fault(error: BaseException) -> str:
    """Only the type and the place: the message might hold a value."""
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__} at {Path(frame.filename).name}:{frame.lineno}"


def log_to_stderr() -> None:
    _LOGGER.addHandler(logging.StreamHandler())
    _LOGGER.setLevel(logging.INFO)
    # Otherwise Python prints what libraries log. SQLAlchemy logs a failed rollback with the errors
    # before it, which can quote a cell.
    logging.getLogger().addHandler(logging.NullHandler())
