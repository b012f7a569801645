"""`dphot-party check`: what the site's data would contribute to a study."""

from pathlib import Path

from dphot.terminal import JsonFlag, say_json


def check(study: Path, file: Path, as_json: JsonFlag = False) -> None:
    """Show what your data would contribute to a study. Nothing leaves this machine."""
    from dphot.study import read_study
    from party.data.config import Layout
    from party.data.read import summarise

    question = read_study(study)
    found = summarise(question, Layout.for_file(file, question), Path())
    say_json({"format": 1, "n": found.summary.n, "incomplete": found.incomplete})
