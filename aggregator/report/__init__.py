"""A result as one HTML page that needs no network and no script."""

from pathlib import Path

import jinja2

from aggregator.report import manuscript, plots, prose
from dphot.results import design, wording
from dphot.results.onlookers import who_learned
from dphot.results.result import Result
from dphot.storage.files import write_file


def render_report(result: Result) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    bars = [
        plots.forest_bar(interval, ranked=wording.is_ranked(result))
        for interval in result.difference.values()
    ]
    return environment.get_template("page.html").render(
        result=result,
        wording=wording,
        prose=prose,
        manuscript=manuscript,
        design=design,
        onlookers=who_learned(result),
        forest=zip(wording.rows(result), bars, strict=True),
        null=plots.null_plot(result),
    )


def write_report(result: Result, path: Path) -> None:
    write_file(path, render_report(result))
