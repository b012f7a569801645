"""Rows of text, stored in a file or in a database."""

from pathlib import Path

import pytest

from party.data.files import decoding
from party.data.read import summarise
from tests.party.data.helpers import STUDY, make_layout


@pytest.fixture(params=["file", "sqlite", "postgres"])
def source(request, tmp_path, monkeypatch):
    """Store rows of text, and give the `[data]` keys that reach them."""
    monkeypatch.setattr(decoding, "BLOCK", 128)

    def store(header, *rows):
        if request.param != "file":
            database = request.getfixturevalue(request.param)
            rows = [row.split(",") for row in rows]
            table = database.create(dict.fromkeys(header.split(","), "TEXT"), rows)
            return database.keys | {"table": table}
        (tmp_path / "north.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
        return {"path": str(tmp_path / "north.csv")}

    return store


def contribute(keys, study=STUDY, **settings):
    return summarise(study, make_layout(study, **keys, **settings), Path())
