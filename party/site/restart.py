"""Whether the site file still says what the node read when it started."""

import hashlib
import json
import sqlite3
from contextlib import closing
from pathlib import Path

from party.data.config import Layout
from party.site.settings import ledger_path

_LAST_START = """
    SELECT entry FROM audit WHERE json_extract(entry, '$.event') = 'start'
    ORDER BY number DESC LIMIT 1
"""


def settings_digest(site: Layout) -> str:
    """Of the settings, so that comments, layout and a later release's new keys do not count."""
    settings = site.model_dump(mode="json", exclude_defaults=True)
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()


def restart_notice(site_file: Path, site: Layout) -> str | None:
    """Only peeks at the ledger, which other commands verify and upgrade."""
    uri = f"{ledger_path(site_file).absolute().as_uri()}?mode=ro"
    try:
        with closing(sqlite3.connect(uri, timeout=1, uri=True)) as db:
            row = db.execute(_LAST_START).fetchone()
    except sqlite3.Error:
        return None
    started_with = json.loads(row[0])["details"].get("settings") if row else None
    if started_with in (None, settings_digest(site)):
        return None
    return f"{site_file} has changed since the node last started. Restart the node to use it."
